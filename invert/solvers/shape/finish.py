"""Join the blocks' edges, and settle the bins that they left off, by packing or shedding, which pay no heed to shape.

A node's error is its own miss plus what flows in from the errors of others, so a settled bin can be off too. Some may
still be afterwards. ``widest`` is always the miss of each bin that the tolerance allows.
"""

import logging

import numpy as np
import scipy.sparse as sp

from invert.model.arrays import Flags, Floats, Ints
from invert.model.graph import Edges, edge_keys, edges_from_keys
from invert.model.problem import PageRank
from invert.solvers.packing.block import Bins
from invert.solvers.packing.fill import refill
from invert.solvers.shape.exact_sums import ROUNDING
from invert.solvers.shape.level import level
from invert.solvers.shape.network import NODE, Records, link_all, new_network, placed_edges
from invert.solvers.shape.undirected.shed import shed_misses

log = logging.getLogger(__name__)

_PARTNERS = (4, 4, 16, 16, 64)  # settled bins that may help each bin that is off, round by round
_FEW, _HOPELESS = 16, 0.2  # bins; if this part of all is still off, the plan is at fault
_STEPS_PER_BIN = 20_000  # packing's usual budget
_ALLOWED, _AIMED = 0.96, 0.7  # of the tolerance; what flows in is estimated, and changes as bins are settled
_SHEDDINGS, _SHED_TO, _BORNE = 10, 0.88, 0.5  # small steps, as a community multiplies what all its bins take on
_FAR = 10  # tolerances; a bin so far off has to be mended itself, as no error that flows in makes up for it
_ERROR_LEFT, _MOST_STEPS = 0.03, 200  # of the tolerance, at any bin; of the iteration for the errors


def finish(nodes: Records, keys: Ints, widest: Floats, pagerank: PageRank, rng: np.random.Generator) -> Edges:
    """``keys`` are the edges of all blocks."""
    sources, targets, _ = level(nodes, keys)
    edges, need, n = Edges(sources, targets, nodes["weight"][sources]), nodes["need"], len(nodes)
    is_off = (need > 0) & (np.abs(need - np.bincount(targets, edges.weights, n)) > nodes["slack"])
    _repack(edges, is_off, need, nodes["slack"], rng, sweep_first=True)
    for partners in _PARTNERS:
        residual = need - np.bincount(targets, edges.weights, n)
        error = _inflowing_error(edges, residual * (np.abs(residual) <= _FAR * widest), widest, pagerank)
        is_off = (need > 0) & (np.abs(residual - error) > _ALLOWED * widest)
        log.info("%d bins are off", is_off.sum())
        if not 0 < is_off.sum() <= max(_HOPELESS * n, _FEW):
            break
        # Large bins are the likeliest to be drawn, and lose least by helping.
        is_off[targets[rng.integers(len(targets), size=partners * max(is_off.sum(), _PARTNERS[0]))]] = True
        _repack(edges, is_off, need - error, _AIMED * widest, rng, sweep_first=False)
    return edges_from_keys(edge_keys(sources, targets))


def _repack(
    edges: Edges, is_chosen: Flags, need: Floats, slack: Floats, rng: np.random.Generator, *, sweep_first: bool
) -> None:
    """Move the edges into some bins among these, in place."""
    sources, targets, weights = edges
    assert weights is not None
    group, moved = np.flatnonzero(is_chosen), np.flatnonzero(is_chosen[targets])
    if len(moved):
        group = group[np.argsort(need[group], kind="stable")].astype(np.int32)
        moved = moved[np.argsort(weights[moved], kind="stable")]
        bins, start = Bins(group, need[group], slack[group]), Edges(sources[moved], targets[moved], weights[moved])
        targets[moved] = refill(bins, start, _STEPS_PER_BIN, int(rng.integers(2**63)), sweep_first=sweep_first)


def finish_undirected(
    nodes: Records, keys: Ints, widest: Floats, pagerank: PageRank, rng: np.random.Generator
) -> Edges:
    order = np.lexsort((nodes["weight"], nodes["community"]))
    net, place = new_network(np.append(np.zeros(1, NODE), nodes[order]), rng), np.argsort(order) + 1
    sources, targets, _ = edges_from_keys(keys)
    link_all(net, place[sources], place[targets])
    best, least = Edges(sources, targets), np.inf
    for _ in range(_SHEDDINGS):
        shed_misses(net)
        is_stuck = (np.abs(net.nodes["residual"]) > net.nodes["slack"])[place]
        edges = edges_from_keys(placed_edges(net))
        residual = nodes["need"] - np.bincount(edges.targets, nodes["weight"][edges.sources], len(nodes))
        residual -= _inflowing_error(edges, residual, widest, pagerank)
        miss = np.abs(residual) / widest
        log.info("%d bins are off", np.count_nonzero(miss > _ALLOWED))
        if miss.max() < least:
            best, least = edges, miss.max()
        if not _ALLOWED < miss.max() < _FAR:
            break
        slack = np.where(miss > _ALLOWED, _SHED_TO, np.maximum(_BORNE, miss))
        helpers = edges.sources[is_stuck[edges.targets]]  # what they are off by flows into a bin that cannot shed
        slack[helpers] = np.minimum(slack[helpers], np.maximum(_AIMED * miss[helpers], _BORNE))
        net.nodes["residual"][place], net.nodes["slack"][place] = residual, slack * widest * (1 + ROUNDING)
    return best


def _inflowing_error(edges: Edges, residual: Floats, widest: Floats, pagerank: PageRank) -> Floats:
    """What each bin receives beyond its shares' weights, because their owners' scores are off. Sources ascend."""
    n, degree = len(residual), np.bincount(edges.sources, minlength=len(residual))
    starts = np.append(0, np.cumsum(degree))
    follow = sp.csc_array((pagerank.damping / degree[edges.sources], edges.targets, starts), (n, n))
    term, total = -residual, np.zeros(n)
    for _ in range(_MOST_STEPS):
        term = follow @ term
        total += term
        if np.abs(term / widest).max() <= _ERROR_LEFT * pagerank.restart:
            break
    return total
