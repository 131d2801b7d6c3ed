"""The inner loop of a product B ⊗ C: write one copy of C's edges for each edge of B.

Plain ids are C's own plus a shift. Scrambled ids come from a direct-mapped cache, whose row for a vertex of B holds
the ids of its copy of C's vertices. So an id is scrambled once for many edges. Where C lists one vertex or
consecutive ones in a row, as a star does, the cache is read in runs, which is vectorised.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from invert.model.arrays import Ints
from invert.native.jit import jit
from invert.solvers.kronecker.scramble import Scramble, permute

_SHORTEST_MEAN_RUN = 12  # with shorter runs, looking up each entry is faster
_CACHE_BYTES = 1 << 23  # stays in the processor's last-level cache


class Side(NamedTuple):
    """The sources or the targets of C. In run i, from ``bounds[i]`` to ``bounds[i + 1]``, they rise by ``steps[i]``."""

    ends: Ints
    bounds: Ints
    steps: Ints  # each 0 or 1; there are none if the runs are too short to be worth it

    @classmethod
    def of(cls, ends: Ints) -> "Side":
        steps = np.diff(ends, append=ends[-1])
        is_step = (steps == 0) | (steps == 1)
        is_last = ~is_step
        is_last[1:] |= is_step[:-1] & (steps[1:] != steps[:-1])
        is_last[-1] = True
        if np.count_nonzero(is_last) * _SHORTEST_MEAN_RUN > len(ends):
            is_last[:] = False
        bounds = np.append(0, np.flatnonzero(is_last) + 1)
        return cls(ends, bounds, (steps[bounds[:-1]] == 1).astype(np.int64))


class IdCache(NamedTuple):
    scramble: Scramble
    rows: Ints
    shifts: Ints  # of the copy that each row holds, or -1

    @classmethod
    def empty(cls, scramble: Scramble, c_nodes: int) -> "IdCache":
        dtype = np.dtype(np.int32 if scramble.size <= 2**31 else np.int64)
        count = min(_CACHE_BYTES // (c_nodes * dtype.itemsize) + 1, scramble.size // c_nodes)
        return cls(scramble, np.empty((count, c_nodes), dtype), np.full(count, -1))


@jit
def shifted_copies(sources: Ints, targets: Ints, shifts: Ints, c: Ints, skipped: int) -> None:
    """Write C shifted by each column of ``shifts`` in turn, less the first ``skipped`` edges, until full."""
    copy, start = divmod(skipped, c.shape[1])
    at = 0
    while at < len(sources):
        end = min(len(sources), at + c.shape[1] - start)
        _add(sources[at:end], c[0, start:], shifts[0, copy])
        _add(targets[at:end], c[1, start:], shifts[1, copy])
        at, copy, start = end, copy + 1, 0


@jit
def scrambled_copies(out: Ints, shifts: Ints, side: Side, cache: IdCache, skipped: int) -> None:
    """The same for one end of the edges, scrambled."""
    copy, start = divmod(skipped, len(side.ends))
    at = 0
    while at < len(out):
        end = min(len(out), at + len(side.ends) - start)
        ids = _cached_ids(cache, shifts[copy])
        if len(side.steps):
            _look_up_runs(out[at:end], ids, side, start)
        else:
            _look_up(out[at:end], ids, side.ends[start:])
        at, copy, start = end, copy + 1, 0


@njit
def _cached_ids(cache: IdCache, shift: int) -> Ints:
    count, c_nodes = cache.rows.shape
    row = shift // c_nodes % count
    ids: Ints = cache.rows[row]
    if cache.shifts[row] != shift:
        cache.shifts[row], fresh = shift, np.empty(c_nodes, np.int64)
        for at in range(c_nodes):
            fresh[at] = shift + at
        permute(fresh, cache.scramble.size, cache.scramble.bits, cache.scramble.rounds)
        for at in range(c_nodes):
            ids[at] = fresh[at]
    return ids


@njit(inline="always")
def _add(out: Ints, values: Ints, shift: int) -> None:
    for at in range(len(out)):
        out[at] = values[at] + shift


@njit(inline="always")
def _look_up(out: Ints, table: Ints, values: Ints) -> None:
    for at in range(len(out)):
        out[at] = table[np.uint64(values[at])]


@njit
def _look_up_runs(out: Ints, table: Ints, side: Side, start: int) -> None:
    """Unsigned indices need no test for being negative, which lets the loops be vectorised."""
    values, bounds, steps = side
    run, done = np.searchsorted(bounds, start, side="right") - 1, 0
    while done < len(out):
        end = min(bounds[run + 1] - start, len(out))
        place, first = np.uint64(done), np.uint64(values[start + done])
        if steps[run]:
            for at in range(np.uint64(end - done)):
                out[place + at] = table[first + at]
        else:
            value = table[first]
            for at in range(np.uint64(end - done)):
                out[place + at] = value
        run, done = run + 1, end
