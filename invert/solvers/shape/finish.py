"""Join the blocks' edges, and settle the bins that they left off by packing, which pays no heed to shape."""

import logging

import numpy as np
import scipy.sparse as sp

from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges, edge_keys, edges_from_keys
from invert.model.problem import PageRank
from invert.solvers.packing.block import Bins
from invert.solvers.packing.fill import refill
from invert.solvers.shape.network import Records

log = logging.getLogger(__name__)

_PARTNERS = (0, 4, 4, 16, 16, 64)  # settled bins that may help each bin that is off, round by round
_STEPS_PER_BIN = 20_000
_HOPELESS = 0.2  # of all bins; if so many are still off, the plan is at fault
_ALLOWED, _AIMED = 0.96, 0.7  # of the tolerance; what flows in is estimated, and changes as bins are settled
_ERROR_LEFT, _MOST_STEPS = 0.01, 200  # of the iteration for the errors


def finish(nodes: Records, keys: Ints, widest: Floats, pagerank: PageRank, rng: np.random.Generator) -> Edges:
    """``keys`` are the edges of all blocks, and ``widest`` is the miss of each bin that the tolerance allows.

    A node's error is its own miss plus what flows in from the errors of others, so a settled bin can be off too.
    Some may still be afterwards.
    """
    sources, targets, _ = edges_from_keys(_with_free_shares(nodes, keys))
    weights, is_bin, n = nodes["weight"][sources], nodes["need"] > 0, len(nodes)
    for partners in _PARTNERS:
        residual = nodes["need"] - np.bincount(targets, weights, n)
        is_settled = np.abs(residual) <= (_ALLOWED * widest if partners else nodes["slack"])
        error = _inflowing_error(sources, targets, residual * is_settled, pagerank) if partners else np.zeros(n)
        is_off = is_bin & (np.abs(residual - error) > _ALLOWED * widest if partners else ~is_settled)
        log.info("%d bins are off", is_off.sum())
        if partners and not 0 < is_off.sum() <= max(_HOPELESS * n, _PARTNERS[-1] // 4):
            break
        # Large bins are the likeliest to be drawn, and lose least by helping.
        is_off[targets[rng.integers(len(targets), size=partners * max(is_off.sum(), _PARTNERS[1]))]] = True
        group, edges = np.flatnonzero(is_off), np.flatnonzero(is_off[targets])
        group = group[np.argsort(nodes["need"][group], kind="stable")].astype(np.int32)
        edges = edges[np.argsort(weights[edges], kind="stable")]
        slack = _AIMED * widest if partners else nodes["slack"]
        bins = Bins(group, (nodes["need"] - error)[group], slack[group])
        start = Edges(sources[edges], targets[edges], weights[edges])
        if len(edges):
            targets[edges] = refill(bins, start, _STEPS_PER_BIN, int(rng.integers(2**63)), sweep_first=not partners)
    return edges_from_keys(edge_keys(sources, targets))


def _inflowing_error(sources: Ints, targets: Ints, residual: Floats, pagerank: PageRank) -> Floats:
    """What each bin receives beyond its shares' weights, because their owners' scores are off. Sources ascend."""
    n, degree = len(residual), np.bincount(sources, minlength=len(residual))
    follow = sp.csc_array((pagerank.damping / degree[sources], targets, np.append(0, np.cumsum(degree))), (n, n))
    term, total = -residual, np.zeros(n)
    for _ in range(_MOST_STEPS):
        term = follow @ term
        total += term
        if np.abs(term).sum() <= _ERROR_LEFT * pagerank.restart * np.abs(residual).sum():
            break
    return total


def _with_free_shares(nodes: Records, keys: Ints) -> Ints:
    """Put each share that no block placed in a bin that lacks much, or else in a large one."""
    sources, targets = keys >> 32, keys.astype(np.int32)
    free = nodes["shares"] - np.bincount(sources, minlength=len(nodes))
    if not free.any():
        return keys
    keys = np.sort(keys)
    residual = nodes["need"] - np.bincount(targets, nodes["weight"][sources], len(nodes))
    is_off = np.abs(residual) > nodes["slack"]
    ranked = np.lexsort((-nodes["need"], np.where(is_off, -residual, 0), ~is_off))
    ranked, added = ranked[nodes["need"][ranked] > 0], [keys]
    for owner in np.flatnonzero(free).tolist():
        first, stop = np.searchsorted(keys, [owner << 32, (owner + 1) << 32])
        offered = ranked[: nodes["shares"][owner] + 1]
        offered = offered[~np.isin(offered, keys[first:stop].astype(np.int32)) & (offered != owner)]
        added.append(owner << 32 | offered[: free[owner]])
    return np.concatenate(added)
