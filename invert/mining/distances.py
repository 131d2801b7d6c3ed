"""Distances: from one node to all, and from each node to the farthest. Both take a round for each hop."""

import logging
from collections.abc import Iterator
from itertools import count

import numpy as np

from invert.io.buffers import from_strings, numpy_table
from invert.io.graphs.ids import MISSING
from invert.io.table import excerpt
from invert.mining.distributions import distributions, value_counts
from invert.mining.structure import find_components
from invert.mining.workspace import Answer, Workspace, check_total_weight
from invert.model.arrays import Ints
from invert.model.errors import InputError

log = logging.getLogger(__name__)

_SKETCH_COLUMNS = 8  # each holds two sketches, one in each half of 64 bits
_SKETCH_BITS = 30  # so that adding 1 never carries into the other half or the sign
_SKETCH_BIAS = 0.77351  # Flajolet and Martin's correction
_LANDMARK_SWEEPS = 2
_EFFECTIVE_QUANTILE = 0.9  # of connected pairs lie within the effective diameter


def paths(work: Workspace, source: object = None) -> Answer:
    """Single-source shortest paths by Bellman-Ford, relaxing only the edges of the frontier."""
    database, start = work.database, _start(work, source)
    database.store("distance", "paths.start", source=start)
    database.store("frontier", "paths.first_frontier", source=start)
    while database.store("frontier", "paths.relax"):
        work.progress("relaxing edges", 0, 0)
        database.run("paths.improve")
    database.store("result", "paths.distances")
    reached, farthest = database.row("paths.reach")
    if reached < work.node_count:  # a distance that overflowed would pass for a node out of reach
        check_total_weight(farthest + database.row("paths.heaviest")[0])
    summary = {"source": work.ids.names([start])[0], "reached": reached, "max_distance": farthest}
    return Answer(summary, distributions(work, "distance"))


def _start(work: Workspace, source: object) -> int:
    first = excerpt(work.ids.names([0])[0])
    if source is None:
        work.notes.append(f"Paths start at the first node, {first}. Choose another with --source.")
        return 0
    position = int(work.ids.positions(from_strings([str(source)]))[0])
    if position == MISSING:
        raise InputError(f"--source {excerpt(source)} is not a node of the graph. Name one, such as {first}.")
    return position


def radius(work: Workspace) -> Answer:
    """A lower bound on each node's eccentricity: the hops to the farthest node it can reach, in either direction.

    Flajolet-Martin sketches give the hop plot and a first bound. They seldom notice the last few nodes to come
    within reach, so the same statements then run from the nodes that seem farthest out, with a bit for each.
    """
    database, random = work.database, np.random.default_rng(work.seed)
    database.store("simple_arc", "loading.simple_arcs")
    sketches = {f"b{at}": _two_sketches(random, work.node_count) for at in range(_SKETCH_COLUMNS)}
    work.load_per_node("initial_sketch", **sketches)
    hops = _spread_bits(work, _SKETCH_COLUMNS)
    pairs = np.array([database.row("radius.pairs", columns=_SKETCH_COLUMNS, bias=_SKETCH_BIAS)[0] for _ in hops])
    pairs[0] = work.node_count  # known, and sketches overrate a set of one
    database.store("lower_bound", "radius.first_bounds")
    exact = _sweep_from_landmarks(work, random)
    if not exact:
        work.notes.append("Radii and the diameter are estimates that can be too low, never too high.")
    database.store("result", "radius.radii")
    (diameter, total), hop_counts = database.row("radius.totals"), np.arange(len(pairs))
    summary = {
        "diameter": diameter,
        "mean_radius": total / work.node_count,
        "exact": exact,
        "estimated_effective_diameter": float(np.interp(_EFFECTIVE_QUANTILE * pairs[-1], pairs, hop_counts)),
    }
    hop_plot = numpy_table({"hops": hop_counts, "pairs": pairs})
    return Answer(summary, {"radius": value_counts(work, "radius"), "hops": hop_plot})


def _two_sketches(random: np.random.Generator, nodes: int) -> Ints:
    """Set bit i of each half with probability 2^-(i + 1)."""
    low, high = 1 << (np.minimum(random.geometric(0.5, (2, nodes)), _SKETCH_BITS) - 1)
    return np.asarray(low | high << 32, np.int64)


def _spread_bits(work: Workspace, columns: int) -> Iterator[int]:
    """Spread the bits in ``initial_sketch``, and yield each hop that changes ``sketch``, from 0."""
    work.database.store("sketch", "radius.start")
    work.database.store("frontier", "radius.first_frontier")
    for hop in count(1):
        yield hop - 1
        work.progress("spreading sketches", hop, 0)
        if not work.database.store("frontier", "radius.spread", columns=columns):
            return
        work.database.run("radius.absorb", columns=columns, hop=hop)


def _sweep_from_landmarks(work: Workspace, random: np.random.Generator) -> bool:
    """Raise the bounds. Return whether every node was a landmark, which makes them exact."""
    find_components(work)
    work.load_per_node("tie_break", shuffled=random.permutation(work.node_count))
    for _ in range(_LANDMARK_SWEEPS):
        work.database.store("initial_sketch", "radius.landmarks")
        hops = max(_spread_bits(work, columns=1))
        work.database.store("lower_bound", "radius.raise_bounds")
        (unknown,) = work.database.row("radius.unknown")
        log.info("the landmarks' search took %d hops; %d radii are still only bounds", hops, unknown)
        if not unknown:
            return True
    return False
