"""The main job's step before solving: make whole scores from a top list or a histogram, or for another size."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from invert.actors.local import memory_bytes
from invert.io.buffers import as_text, concatenated, from_numpy, matches, to_numpy
from invert.io.disk_space import in_units
from invert.io.small_tables.histogram import read_histogram
from invert.io.table import MAX_NODES
from invert.model.arrays import Floats
from invert.model.errors import InputError
from invert.model.problem import PageRank, Problem
from invert.model.scores import Scores
from invert.model.shape import NodeColumns
from invert.solvers.completion.histogram import fill_bins
from invert.solvers.completion.scaled_table import scaled_table
from invert.solvers.completion.scaling import scaled_scores
from invert.solvers.completion.top_list import continue_list

_WHOLE_NUMBER = r"^\d{1,18}$"  # with room to count on in 64 bits
_BYTES_PER_NODE = 100  # that the coordinator holds at least, also when the edges stay on a cluster
_NEW_ID = "node-"


def from_top_list(given: Scores, nodes: int, pagerank: PageRank, notes: list[str]) -> Scores:
    """The given rows come first, unchanged."""
    if not len(given) <= nodes <= MAX_NODES:
        raise InputError(
            f"--nodes is {nodes:,}, but {given.source} has {len(given):,} scores. Give the node count of the whole "
            f"graph, from that up to {MAX_NODES:,}."
        )
    if nodes == len(given):
        return given
    _check_memory(nodes, "Lower --nodes")
    tail, ids = continue_list(given.values, nodes, pagerank), _new_ids(given.ids, nodes - len(given))
    values = np.append(given.values, tail.scores)
    kept = (
        "The given scores fit as probabilities, and keep their values."
        if tail.are_probabilities
        else f"The given scores do not fit as probabilities of {nodes:,} nodes, so they keep their ratios: "
        f"PageRank is the score over {values.sum():.9g}."
    )
    notes.append(f"{kept} Lower scores were made up for {len(ids):,} more, with ids from {ids[0].as_py()!r} on.")
    return Scores(
        ids=pa.concat_arrays([given.ids if given.ids.type == ids.type else as_text(given.ids), ids]),
        values=values,
        source=given.source,
        notes=given.notes,
        _keys=None if given._keys is None else [*given._keys, *ids.to_pylist()],
        _origin=given._origin,
        _doubt=given._doubt,
    )


def _new_ids(ids: pa.Array, count: int) -> pa.Array:
    """Numbers after the largest id if all are numbers, and else text with a start that no id has."""
    text, numbers = as_text(ids), np.arange(1, count + 1)
    if matches(text, _WHOLE_NUMBER).all():
        following = from_numpy(numbers + to_numpy(text.cast(pa.int64()), np.int64).max())
        return following if ids.type == pa.int64() else as_text(following)
    start = _NEW_ID
    while matches(text, f"(?i)^{start}").any():
        start = f"new-{start}"
    return concatenated(start, as_text(from_numpy(numbers)))


def from_histogram(source: object, pagerank: PageRank, tolerance: float, notes: list[str]) -> Scores:
    histogram = read_histogram(source)
    _check_memory(int(histogram.count.sum()), f"Lower the counts of {histogram.source}")
    values, total = fill_bins(histogram, pagerank, tolerance)
    notes += histogram.notes
    if total != 1:
        scale = f"the node count, {len(values):,}" if total else f"{values.sum():.9g}"
        notes.append(f"The bins do not fit probabilities, so they count PageRank times {scale}.")
    return _numbered(values.copy(), histogram.source)


def scaled(
    problem: Problem,
    scale: float,
    seed: int,
    notes: list[str],
    columns: NodeColumns | None = None,
    undirected: bool = False,
) -> tuple[Problem, NodeColumns]:
    """The problem for ``scale`` times the nodes, and the matched columns for it."""
    given, nodes = problem.scores, round(scale * problem.node_count)
    if not 2 <= nodes <= MAX_NODES:
        raise InputError(
            f"--scale {scale:g} times the {len(given):,} nodes of {given.source} is {nodes:,}. "
            f"Choose one that gives from 2 to {MAX_NODES:,}."
        )
    _check_memory(nodes, "Lower --scale")
    if columns is None:
        values, columns = scaled_scores(problem.target, nodes), NodeColumns()
    else:
        rng = np.random.default_rng(seed)
        values, columns = scaled_table(problem.target, columns, nodes, problem.pagerank, undirected, rng)
    notes.append(f"The {len(given):,} nodes were scaled to {nodes:,} new ones, numbered from 0.")
    scores = replace(_numbered(values, given.source), notes=given.notes, _origin=given._origin, _doubt=given._doubt)
    return replace(problem, scores=scores, is_whole=True), columns


def _check_memory(nodes: int, way_out: str) -> None:
    if nodes * _BYTES_PER_NODE > (memory := memory_bytes()):
        raise InputError(
            f"{nodes:,} nodes take over {in_units(nodes * _BYTES_PER_NODE)} of memory, and this machine has "
            f"{in_units(memory)}. {way_out}, or see the generate command for larger graphs."
        )


def _numbered(values: Floats, source: str) -> Scores:
    return Scores(ids=from_numpy(np.arange(len(values))), values=values, source=source)
