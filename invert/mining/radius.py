"""Each node's radius, the hops to the farthest node it can reach, whatever the edges' direction.

Flajolet-Martin sketches give the hop plot and a first lower bound. They seldom notice the last few nodes to
come within reach, so the same statements then run from the nodes that seem farthest out, with a bit for each.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from invert.io.buffers import numpy_table, to_numpy
from invert.mining.components import find_components
from invert.mining.job import Answer, Job, distribution
from invert.model.arrays import Floats, Ints

_COLUMNS = 8
_BITS = 30
_BIAS = 0.77351
_SWEEPS = 2
_EFFECTIVE_SHARE = 0.9


def run(job: Job) -> Answer:
    database, random = job.database, np.random.default_rng(job.seed)
    database.store("simple_arc", "loading.simple_arcs")
    job.load_per_node("initial_sketch", **{f"b{at}": _two_sketches(random, job.node_count) for at in range(_COLUMNS)})
    pairs = np.array([database.row("radius.pairs", columns=_COLUMNS, bias=_BIAS)[0] for _ in _hops(job, _COLUMNS)])
    pairs[0] = job.node_count  # known, and sketches overrate a set of one
    database.store("lower_bound", "radius.first_bounds")
    exact = _sweep_from_landmarks(job, random)
    if not exact:
        job.notes.append("Radii and the diameter are estimates that can be too low, never too high.")
    rows = job.with_ids(database.table("radius.radii"), "id")
    radii = to_numpy(rows["radius"], np.int64)
    summary = {
        "diameter": int(radii.max()),
        "mean_radius": float(radii.mean()),
        "exact": exact,
        "estimated_effective_diameter": _effective_diameter(pairs),
    }
    hop_plot = numpy_table({"hops": np.arange(len(pairs)), "pairs": pairs})
    return Answer(summary, rows, {"radius": distribution(rows, "radius"), "hops": hop_plot})


def _two_sketches(random: np.random.Generator, nodes: int) -> Ints:
    """Set bit i of each half with probability 2^-(i + 1)."""
    low, high = 1 << (np.minimum(random.geometric(0.5, (2, nodes)), _BITS) - 1)
    return np.asarray(low | high << 32, np.int64)


def _hops(job: Job, columns: int) -> Iterator[int]:
    """Spread the bits in ``initial_sketch``, and yield each hop that changes ``sketch``, from 0."""
    job.database.store("sketch", "radius.start")
    job.database.store("frontier", "radius.first_frontier")
    for hop in count(1):
        yield hop - 1
        job.progress("spreading sketches", hop, 0)
        if not job.database.store("frontier", "radius.spread", columns=columns):
            return
        job.database.run("radius.absorb", columns=columns, hop=hop)


def _sweep_from_landmarks(job: Job, random: np.random.Generator) -> bool:
    """Raise the bounds. Return whether every node was a landmark, which makes them exact."""
    find_components(job)
    job.load_per_node("tie_break", shuffled=random.permutation(job.node_count))
    for _ in range(_SWEEPS):
        job.database.store("initial_sketch", "radius.landmarks")
        list(_hops(job, 1))
        job.database.store("lower_bound", "radius.raise_bounds")
        if not job.database.row("radius.unknown")[0]:
            return True
    return False


def _effective_diameter(pairs: Floats) -> float:
    """The hops, interpolated, within which nine in ten connected pairs lie."""
    return float(np.interp(_EFFECTIVE_SHARE * pairs[-1], pairs, np.arange(len(pairs))))
