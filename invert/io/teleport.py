"""Read the teleport vector of personalised PageRank, and put it in the order of a graph's nodes."""

import os
import re
from typing import Any

import numpy as np
import pyarrow as pa

from invert.io.graphs.ids import MISSING, NodeIndex
from invert.io.scores import ScoreSource, read_scores, read_scores_or_zeros
from invert.io.table import excerpt, is_instance
from invert.model.arrays import Floats, Ints
from invert.model.errors import InputError
from invert.model.scores import Scores

_ROWS = "Give the header id,weight and under it rows such as: a,1"  # a lone row of two numbers would be two weights
_NO_FLAGS = " The flags for reading do not apply to it, so give it just those columns, under that header."


def read_scores_for(source: ScoreSource, teleport: ScoreSource | None) -> Scores:
    """Only personalised scores may be 0."""
    return read_scores(source) if teleport is None else read_scores_or_zeros(source)


def read_teleport(source: ScoreSource, ids: pa.Array | NodeIndex, damping: float, notes: list[str]) -> Floats:
    """Return each node's chance that the walk restarts there. Nodes that ``source`` leaves out have 0."""
    if damping == 1:
        raise InputError("At damping 1 the walk never restarts. Lower --damping, or leave out --teleport.")
    try:
        given = read_scores_or_zeros(source, keep_lines=True)
    except InputError as error:
        caveat = _NO_FLAGS if " --" in str(error) else ""
        raise InputError(f"--teleport takes rows of id,weight.{caveat} {error}") from error
    is_file = isinstance(source, str | os.PathLike)
    name = given.source if is_file else f"--teleport ({given.source})"
    notes += (f"--teleport: {note}" for note in filter(None, map(_without_flags, given.notes)))
    index = ids if isinstance(ids, NodeIndex) else NodeIndex(ids)
    nodes = index.positions(given.ids)
    if _has_no_ids(source, given):
        if len(given) != len(ids):
            way_out = _ROWS if is_file else "Give a dict of id to weight."
            raise InputError(f"{name} has {len(given):,} numbers without ids, for {len(ids):,} nodes. {way_out}")
        if MISSING in nodes:
            nodes = np.arange(len(ids))
            notes.append(f"{name} holds no ids, so its weights were paired with the nodes in order.")
    _check_nodes(nodes, given, name, index.ids)
    vector = np.zeros(len(ids))
    vector[nodes] = given.normalised()
    return vector


def _has_no_ids(source: Any, given: Scores) -> bool:
    """A bare list of node numbers would otherwise pass for the weights of nodes 0, 1, 2 and so on."""
    if is_instance(source, "pandas", "Series") and is_instance(source.index, "pandas", "RangeIndex"):
        return bool(source.index.start == 0 and source.index.name is None)
    return given._numbered


def _without_flags(note: str) -> str:
    """The flags for reading apply to --scores alone."""
    return " ".join(sentence for sentence in re.split(r"(?<=\.) (?=[A-Z])", note) if " --" not in sentence)


def _check_nodes(nodes: Ints, given: Scores, name: str, ids: pa.Array) -> None:
    place = given._place or (lambda row: f"{name}, entry {row + 1:,}")
    if MISSING in nodes:
        row, examples = int(nodes.argmin()), ", ".join(map(excerpt, ids[:3]))
        raise InputError(
            f"{place(row)}: {excerpt(given.ids[row])} is not among the nodes ({examples}, ...). "
            "Remove it, or check that both use the same ids."
        )
    if (counts := np.bincount(nodes)).max() > 1:
        first, second = np.flatnonzero(nodes == counts.argmax())[:2].tolist()
        raise InputError(
            f"{place(second)}: {excerpt(given.ids[second])} is the same node as "
            f"{excerpt(given.ids[first])}. Keep one of them."
        )
