"""A node table for more or fewer nodes: whole copies of its rows, and an even sample of them for the rest.

Each whole copy has communities of its own, so their sizes and the mixing stay; the sample joins those of the first. The
copies of a hub are made larger and smaller along the power law of the ranks. That extends the tail and keeps every
total, so with a whole number of copies all other nodes need just what they did. Scores have mean 1 here.
"""

from dataclasses import fields
from typing import Any

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.model.problem import PageRank
from invert.model.shape import NodeColumns
from invert.solvers.completion.scaling import tail_exponent

_MOST_HUBS, _NODES_PER_HUB = 32, 20  # at later ranks the power law hardly changes from one node to the next
_LEAST_HUB = 3.0  # times the mean; smaller copies of other nodes would fall to the floor
_MOST_REACH = 0.5  # of the nodes that send or that receive edges, for a degree in a smaller graph
_LEAST_NEED, _ROUNDING = 3.0, 1e-9  # lightest shares; a sample may lack the one that fed a node
_DEGREES = ("out_degree", "in_degree", "mutual_degree", "community_degree")


def scaled_table(
    scores: Floats, columns: NodeColumns, nodes: int, pagerank: PageRank, undirected: bool, rng: np.random.Generator
) -> tuple[Floats, NodeColumns]:
    """The scores sum to 1, before and after."""
    n, scores = len(scores), scores * len(scores)
    copies = nodes // n
    rows = np.append(np.tile(np.arange(n), copies), _even_sample(scores, columns, nodes % n))
    given = {field.name: getattr(columns, field.name) for field in fields(columns)}
    table: dict[str, Any] = {name: values[rows] for name, values in given.items() if values is not None}
    if columns.community is not None:
        label = table["community"] + np.arange(nodes) // n % max(copies, 1) * (columns.community.max() + 1)
        table["community"] = np.unique(label, return_inverse=True)[1]
    table["score"] = scores[rows]
    if copies > 1:
        _extend_tails(table, scores, columns.out_degree, copies, undirected, rng)
    _make_consistent(table, undirected, is_smaller=copies == 0)
    score = table.pop("score")
    if nodes % n:
        score = _rebalanced(score, _teleport(scores, columns.out_degree, pagerank), table.get("out_degree"), pagerank)
    return score / score.sum(), NodeColumns(**table)


def _even_sample(scores: Floats, columns: NodeColumns, size: int) -> Ints:
    """Rows at equal steps in the order of scores, and of out-degrees where those tie."""
    order = np.lexsort([scores] if columns.out_degree is None else [columns.out_degree, scores])
    return np.sort(order[((np.arange(size) + 0.5) * len(scores) / max(size, 1)).astype(np.int64)])


def _extend_tails(
    table: dict[str, Any],
    scores: Floats,
    out_degree: Ints | None,
    copies: int,
    undirected: bool,
    rng: np.random.Generator,
) -> None:
    """Hubs by score grow in every column. Other hubs by out-degree grow only in their out-edges."""
    hubs = _hub_factors(scores, copies, rng)
    senders = {} if out_degree is None or undirected else _hub_factors(out_degree.astype(float), copies, rng)
    for hub, factor in (senders | hubs).items():
        rows = hub + len(scores) * np.arange(copies)
        for name in table.keys() & (_DEGREES if hub in hubs else ("out_degree", "community_degree")):
            table[name][rows] = np.diff(np.rint(np.cumsum(factor * table[name][rows])), prepend=0)
        if hub in hubs:
            if out_degree is not None and out_degree[hub] and (grown := table["out_degree"][rows]).all():
                table["score"][rows] *= grown / grown.mean()  # so that its shares keep their weight
            else:
                table["score"][rows] *= factor
        if "clustering" in table:
            table["clustering"][rows] /= np.maximum(factor, 1)  # it falls with the degree


def _hub_factors(values: Floats, copies: int, rng: np.random.Generator) -> dict[int, Floats]:
    """For each of the highest nodes, a factor for each of its copies. Their mean is 1."""
    order = np.argsort(-values, kind="stable")[: np.count_nonzero(values)]
    hubs = order[: min(_MOST_HUBS, len(values) // _NODES_PER_HUB)]
    hubs, factors = hubs[values[hubs] >= _LEAST_HUB * values.mean()], {}
    for rank, hub in enumerate(hubs.tolist()):
        factor = (rank + (rng.permutation(copies) + 0.5) / copies) ** -tail_exponent(values[order])
        factors[hub] = factor / factor.mean()
    return factors


def _make_consistent(table: dict[str, Any], undirected: bool, *, is_smaller: bool) -> None:
    """Cap the degrees by the nodes there are, and restore the totals that a graph has equal or even."""
    nodes = len(table["score"])
    partners = min(np.count_nonzero(table.get(name, table["score"])) for name in ("out_degree", "in_degree"))
    most = min(max(int(_MOST_REACH * partners), 1), nodes - 1) if is_smaller else nodes - 1
    for name in table.keys() & _DEGREES:
        table[name] = np.minimum(table[name], most)
    if not undirected and {"out_degree", "in_degree"} <= table.keys():
        smaller, larger = sorted(("out_degree", "in_degree"), key=lambda name: table[name].sum())
        table[larger] = _lowered(table[larger], int(table[smaller].sum()))
    if undirected and "out_degree" in table:
        table["out_degree"] = table["in_degree"] = table["mutual_degree"] = _made_even(table["out_degree"])
    elif "mutual_degree" in table:
        limits = [table[name] for name in ("mutual_degree", "out_degree", "in_degree") if name in table]
        table["mutual_degree"] = _made_even(np.min(limits, axis=0))
    if "community_degree" in table:
        _fit_communities(table, undirected)


def _fit_communities(table: dict[str, Any], undirected: bool) -> None:
    community, size = table["community"], np.bincount(table["community"])
    inner = np.min([table["community_degree"], size[community] - 1, table.get("out_degree", size[community])], axis=0)
    most = total = np.bincount(community, inner).astype(np.int64)
    if "in_degree" in table:
        most = np.minimum(total, np.bincount(community, table["in_degree"]).astype(np.int64))
    if undirected:
        most = most - most % 2
    order, stop = np.argsort(community, kind="stable"), np.cumsum(size)
    for label in np.flatnonzero(most < total).tolist():
        members = order[stop[label] - size[label] : stop[label]]
        inner[members] = _lowered(inner[members], most[label])
    table["community_degree"] = inner


def _lowered(degree: Ints, total: int) -> Ints:
    """In proportion, and with no node losing its last edge if that can be."""
    spare = np.maximum(degree - 1, 0) if np.count_nonzero(degree) <= total else degree
    taken = np.rint(np.cumsum(spare) * (degree.sum() - total) / max(spare.sum(), 1))
    return np.asarray(degree - np.diff(taken, prepend=0).astype(np.int64))


def _made_even(degree: Ints) -> Ints:
    degree[degree.argmax()] -= degree.sum() % 2
    return degree


def _teleport(scores: Floats, out_degree: Ints | None, pagerank: PageRank) -> float:
    if out_degree is None:
        return float(scores.min())
    return min(pagerank.teleport(1, scores[out_degree == 0].sum() / len(scores)), float(scores.min()))


def _restore_teleport(carried: Floats, is_sink: Flags, teleport: float, pagerank: PageRank) -> None:
    """Give the sinks that part of what edges carry which leaves the teleport term as it was, if any part does."""
    in_sinks = (teleport - pagerank.restart) / pagerank.damping
    wanted, found = (in_sinks - teleport * is_sink.mean()) / (1 - teleport), carried[is_sink].sum() / len(carried)
    if 0 < wanted < 1 and 0 < found < 1:
        carried *= np.where(is_sink, wanted / found, (1 - wanted) / (1 - found))


def _rebalanced(scores: Floats, teleport: float, out_degree: Ints | None, pagerank: PageRank) -> Floats:
    """A sample has another mean and other sinks. Scale what its edges carry, above the teleport term that results."""
    carried = np.maximum(scores - teleport, 0)
    if not carried.any():
        return scores
    if out_degree is not None and out_degree.any():
        lightest = np.min(scores[out_degree > 0] / out_degree[out_degree > 0])
        is_fed = carried > _ROUNDING
        carried[is_fed] = np.maximum(carried[is_fed], _LEAST_NEED * lightest)
    carried /= carried.mean()
    if out_degree is not None:
        _restore_teleport(carried, out_degree == 0, teleport, pagerank)
        sinks, in_sinks = np.mean(out_degree == 0), carried[out_degree == 0].sum() / len(scores)
        teleport = pagerank.teleport(1, in_sinks) / (1 - pagerank.damping * (sinks - in_sinks))
    return np.asarray(teleport + (1 - teleport) * carried)
