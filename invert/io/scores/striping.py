"""Deal scores into stripes: from this process, or from batches of rows that workers hold."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from invert.actors.engine import Engine, Ref
from invert.actors.exchange import exchange
from invert.actors.striped import ByNode, Extent, StripedScores
from invert.io.buffers import first_repeat, from_numpy, id_hashes
from invert.model.arrays import Floats, Ints
from invert.model.scores import Scores
from invert.model.stripes import Stripes, stripe_count


class Rows(NamedTuple):
    ids: pa.Array | None  # None where the rows are numbered
    values: Floats


class Repeat(NamedTuple):
    """An id, and two of the rows that have it."""

    id: str | int
    rows: tuple[int, int]


class _Mail(NamedTuple):
    """Nodes on their way to the stripe in ``to``."""

    to: Ints
    nodes: Ints
    ids: pa.Array
    values: Floats

    def sorted_into(self, firsts: Sequence[int]) -> list["_Mail"]:
        """A mail for the stripes from each of ``firsts`` up to the next."""
        box = (np.searchsorted(firsts, np.arange(self.to.max(initial=0) + 1), "right") - 1).astype(np.uint8)[self.to]
        order, ends = np.argsort(box, kind="stable"), np.bincount(box, minlength=len(firsts)).cumsum()
        return [self.take(rows) for rows in np.split(order, ends[:-1])]

    def take(self, rows: Ints) -> "_Mail":
        values = self.values[rows] if len(self.values) else self.values
        return _Mail(self.to[rows], self.nodes[rows], self.ids.take(from_numpy(rows)), values)


class _Message(NamedTuple):
    """Each row travels twice: to its stripe, and without its score to where equal ids meet."""

    home: _Mail
    by_id: _Mail


def stripe_scores(scores: Scores, engine: Engine) -> StripedScores:
    stripes, ids, values = Stripes(len(scores), stripe_count(len(scores))), [], []
    for nodes in map(stripes.nodes, range(stripes.count)):
        ids.append(engine.hold(scores.ids.take(from_numpy(nodes))))
        values.append(engine.hold(scores.values[nodes]))
    (extents,) = engine.spread_in_order(Extent.of, zip(values), name="sum scores")
    return _without_hubs(scores, engine, stripes, ids, values, Extent.merged(extents))


def stripe_rows(described: Scores, engine: Engine, batches: list[Ref], counts: list[int]) -> StripedScores | Repeat:
    """``batches`` are held `Rows`, in the input's order, with so many rows each."""
    stripes = Stripes(sum(counts), stripe_count(sum(counts)))
    inputs = [(batch, first, stripes) for batch, first in zip(batches, accumulate(counts, initial=0), strict=False)]
    arrived = exchange(engine, _post, inputs, _forward, stripes.count, "deal rows")
    summaries, ids, values = engine.spread_in_order(_unpack, arrived, 2, "deal rows")
    del arrived
    repeats: list[Repeat] = [repeat for _, repeat in summaries if repeat]
    if repeats:
        return min(repeats, key=lambda repeat: repeat.rows[1])
    return _without_hubs(described, engine, stripes, ids, values, Extent.merged([extent for extent, _ in summaries]))


def _post(firsts: Sequence[int], rows: Rows, first: int, stripes: Stripes) -> list[_Message]:
    nodes = np.arange(first, first + len(rows.values))
    ids = from_numpy(nodes) if rows.ids is None else rows.ids
    meeting = (id_hashes(ids) >> np.uint64(32)) * np.uint64(stripes.count) >> np.uint64(32)
    home = _Mail(stripes.stripe_of(nodes).astype(np.int16), nodes.astype(np.int32), ids, rows.values)
    return _forward(firsts, _Message(home, home._replace(to=meeting.astype(np.int16), values=np.empty(0))))


def _forward(firsts: Sequence[int], *messages: _Message) -> list[_Message]:
    home, by_id = (_joined(mails).sorted_into(firsts) for mails in zip(*messages, strict=True))
    return list(map(_Message, home, by_id))


def _joined(mails: Sequence[_Mail]) -> _Mail:
    to, nodes, ids, values = zip(*mails, strict=True)
    return _Mail(np.concatenate(to), np.concatenate(nodes), pa.concat_arrays(ids), np.concatenate(values))


def _unpack(*messages: _Message) -> tuple[tuple[Extent, Repeat | None], pa.Array, Floats]:
    """The exchange keeps the order of the rows."""
    home, by_id = (_joined(mails) for mails in zip(*messages, strict=True))
    repeat = None
    if rows := first_repeat(by_id.ids):
        repeat = Repeat(by_id.ids[rows[0]].as_py(), (int(by_id.nodes[rows[0]]), int(by_id.nodes[rows[1]])))
    return (Extent.of(home.values), repeat), home.ids, home.values


def _without_hubs(
    described: Scores, engine: Engine, stripes: Stripes, ids: list[Ref], values: list[Ref], extent: Extent
) -> StripedScores:
    calls = ((values[stripe], ids[stripe], stripes, stripe, extent) for stripe in range(stripes.count))
    hubs, ids, values, target = engine.spread_in_order(_take_out_hubs, calls, 3, "find hubs")
    nodes, hub_ids, hub_values = zip(*hubs, strict=True)
    of_hubs = np.concatenate(hub_values)
    return StripedScores(
        described=described,
        engine=engine,
        stripes=replace(stripes, hubs=np.concatenate(nodes)),
        ids=ByNode(ids, pa.concat_arrays(hub_ids)),
        values=ByNode(values, of_hubs),
        target=ByNode(target, extent.normalised(of_hubs)),
        lowest=extent.normalised(extent.lowest),
        highest=extent.normalised(extent.highest),
    )


def _take_out_hubs(values: Floats, ids: pa.Array, stripes: Stripes, stripe: int, extent: Extent) -> tuple[Any, ...]:
    target = extent.normalised(values)
    is_hub = target > stripes.hub_score
    rows = np.flatnonzero(is_hub)
    hubs = stripes.nodes(stripe)[rows], ids.take(from_numpy(rows)), values[rows]
    if len(rows):
        ids, values, target = ids.filter(from_numpy(~is_hub)), values[~is_hub], target[~is_hub]
    return hubs, ids, values, target
