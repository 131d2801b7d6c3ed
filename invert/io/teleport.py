"""Read the teleport vector of personalised PageRank, and put it in the order of a graph's nodes."""

import os
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from invert.io.buffers import to_numpy
from invert.io.graphs.ids import MISSING, NodeIndex
from invert.io.scores import ScoreSource, read_scores, read_scores_or_zeros
from invert.io.table import excerpt
from invert.model.arrays import Floats, Ints
from invert.model.errors import InputError
from invert.model.scores import Scores

_ROWS = "Give rows of id,weight, such as: a,1"


def read_scores_for(source: ScoreSource, teleport: ScoreSource | None) -> Scores:
    """Only personalised scores may be 0."""
    return read_scores(source) if teleport is None else read_scores_or_zeros(source)


def read_teleport(source: ScoreSource, ids: pa.Array, damping: float, notes: list[str]) -> Floats:
    """Return each node's chance that the walk restarts there. Nodes that ``source`` leaves out have 0."""
    if damping == 1:
        raise InputError("At damping 1 the walk never restarts. Lower --damping, or leave out --teleport.")
    try:
        given = read_scores_or_zeros(source)
    except InputError as error:
        # The reader's advice may name a flag that applies to --scores alone.
        raise InputError(f"--teleport takes rows of id,weight. {error}") from error
    name = given.source if isinstance(source, str | os.PathLike) else f"--teleport ({given.source})"
    notes += (f"--teleport: {note}" for note in given.notes)
    nodes = NodeIndex(ids).positions(given.ids)
    if _has_no_ids(source, given):
        if len(given) != len(ids):
            raise InputError(f"{name} has {len(given):,} numbers without ids, for {len(ids):,} nodes. {_ROWS}")
        if MISSING in nodes:
            nodes = np.arange(len(ids))
            notes.append(f"{name} holds no ids, so its weights were paired with the nodes in order.")
    _check_nodes(nodes, given, name, ids)
    vector = np.zeros(len(ids))
    vector[nodes] = given.normalised()
    return vector


def _has_no_ids(source: ScoreSource, given: Scores) -> bool:
    """A bare list of node numbers would otherwise pass for the weights of nodes 0, 1, 2 and so on."""
    if not isinstance(source, os.PathLike | Sequence | np.ndarray) or given.ids.type != pa.int64():
        return False
    return np.array_equal(to_numpy(given.ids, np.int64), np.arange(len(given)))


def _check_nodes(nodes: Ints, given: Scores, name: str, ids: pa.Array) -> None:
    if MISSING in nodes:
        row, examples = int(nodes.argmin()), ", ".join(map(excerpt, ids[:3]))
        raise InputError(
            f"{name}, entry {row + 1:,}: {excerpt(given.ids[row])} is not among the nodes ({examples}, ...). "
            "Remove it, or check that both use the same ids."
        )
    if (counts := np.bincount(nodes)).max() > 1:
        first, second = np.flatnonzero(nodes == counts.argmax())[:2].tolist()
        raise InputError(
            f"{name}, entry {second + 1:,}: {excerpt(given.ids[second])} is the same node as "
            f"{excerpt(given.ids[first])}. Keep one of them."
        )
