"""Classes of nodes with equal scores as owners and bins, so that the search does not grow with the nodes.

It looks for an equitable partition: all nodes of a class have as many edges to each class, and as many from it. Every
graph has one in the orbits of its symmetries, and stars, wheels, complete bipartite graphs and full trees have few
orbits. Any graph with those counts has the same scores, so the edges are then dealt out at random.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.sparse.csgraph import connected_components

from invert.model.arrays import Flags, Ints
from invert.model.defaults import MEAN_DEGREE
from invert.model.graph import Edges, edge_keys, edges_from_keys
from invert.model.problem import PageRank
from invert.solvers.connect import connect
from invert.solvers.small.beam import OPEN, PRECISE, BeamLimits, Options, Search
from invert.solvers.small.ties import Ties

_LOW_DEGREES, _FEW_EDGES = 8, 4  # every degree up to the first is tried, and so many edges beside those to a class
_EDGES_OVER_ASKED, _EDGES_IF_NEED_BE = 3, 1_000_000  # for one class
_COST_OF_DENSITY = 0.2  # high degrees that fit the classes' sizes are few, and so nearly as likely as low ones
_COST_OF_SINK = 1  # beyond that of an edge, which is such that a bin is likely to have few
_LONGEST_LIST, _STEPS, _STEPS_PER_CLASS = 1 << 12, 3_000_000, 400_000  # more find more graphs, and give up later
_ALL_BUT_TIED = 1e-9  # relative; scores or weights this close can stand in for each other
_PLACES = 2048  # the beam's width times the classes
_FEW_CLASSES, _NOISY_WIDTH, _NOISY_LENGTH = 24, 64, 1 << 10  # among more classes, accidents crowd out the beam
_GRAPHS_TRIED = 3  # for each search


def class_graphs(ties: Ties, pagerank: PageRank, tolerance: float, mean_degree: float, seed: int) -> Iterator[Edges]:
    """Yield graphs that are likely to be within the tolerance. Teleporting must be uniform."""
    rng, search, ties = np.random.default_rng(seed), Search(), _with_sinks_apart(ties, pagerank)
    count, sparse = len(ties.sizes), _EDGES_OVER_ASKED * max(mean_degree, MEAN_DEGREE) * len(ties.nodes)
    dense, window = max(sparse, _EDGES_IF_NEED_BE), tolerance / pagerank.damping
    searches = [(sparse, PRECISE), (dense, PRECISE), (dense, window)] if count <= _FEW_CLASSES else [(sparse, PRECISE)]
    for most_edges, window in searches:
        classes = _Classes(ties, pagerank, mean_degree, most_edges, window)
        if window == PRECISE:
            beam = search.precise(classes, _LONGEST_LIST, _STEPS + _STEPS_PER_CLASS * count, _PLACES // count)
        else:
            beam = search.within(classes, np.arange(count), BeamLimits(window, _NOISY_WIDTH, _NOISY_LENGTH))
        if beam is not None:
            yield from (classes.graph(shares, rng) for shares in islice(beam.graphs(), _GRAPHS_TRIED))


def _with_sinks_apart(ties: Ties, pagerank: PageRank) -> Ties:
    """Scores converge along a chain, so its sink may hide in the largest class. The need of its first node tells."""
    largest = int(ties.sizes.argmax())
    sinks = float(len(ties.nodes) * pagerank.need(ties.scores, pagerank.restart)[0] / ties.scores[largest])
    is_whole = abs(sinks - round(sinks)) <= PRECISE * len(ties.nodes)
    return ties.with_some_apart(round(sinks)) if is_whole and 0 < round(sinks) < ties.sizes[largest] / 2 else ties


class _Classes:
    """A `beam.Model`. Degrees and shares are those of one node of a class, and a sink has the degree n."""

    def __init__(self, ties: Ties, pagerank: PageRank, mean_degree: float, most_edges: float, window: float) -> None:
        self.scores, self.sizes, self._nodes = ties.scores, ties.sizes, ties.nodes
        self.need = pagerank.need(self.scores, pagerank.restart)
        self._capacity, self._may_sink = self.need + window * self.scores, pagerank.damping < 1
        n, self._mean_degree = len(ties.nodes), mean_degree
        # By owner and bin. The edges between two classes divide evenly among both, so they come in steps.
        self._step = self.sizes // np.gcd.outer(self.sizes, self.sizes)
        self._most = self.sizes - np.eye(len(self.sizes), dtype=np.int64)
        degrees = [self._likely_degrees(owner, min(n - 1, most_edges / size)) for owner, size in enumerate(self.sizes)]
        self._degrees = np.zeros((len(degrees), max(map(len, degrees))), np.int64)
        for row, likely in zip(self._degrees, degrees, strict=True):
            row[: len(likely)] = likely

    def _likely_degrees(self, owner: int, most: float) -> Ints:
        """Low ones, and those of a node with edges to all of a class, or to its part of one, or to all others."""
        n, size = len(self._nodes), self.sizes[owner]
        large = np.unique([self._step[owner], 2 * self._step[owner], self._most[owner]])
        near = large[:, None] + np.arange(_FEW_EDGES + 1)
        degrees = np.unique([*range(1, _LOW_DEGREES + 1), *near.ravel(), n - 1, n - size, *(n - 1 - self.sizes)])
        return degrees[(degrees > 0) & (degrees <= most)]

    def kinds(self, bin_: int, waiting: Flags) -> Ints:
        return np.arange(len(waiting))

    def options(self, owner: Ints, degree: Ints, left: Ints, bin_: int, waiting: Flags) -> Options:
        n, is_open, of_edge = len(self._nodes), degree == OPEN, np.log(2 * len(waiting))
        # By state, degree, and count of shares. A known degree stands in the first place.
        degrees = self._degrees[owner] * is_open[:, None]
        degrees[:, 0] += degree * (degree < n)
        available = np.where(is_open[:, None], degrees, left[:, None])[:, :, None]
        step, most = self._step[owner, bin_, None, None], self._most[owner, bin_, None, None]
        few = np.broadcast_to(step * np.arange(_FEW_EDGES + 1), (*degrees.shape, _FEW_EDGES + 1))
        given = np.concatenate([few, np.minimum(available, most)], axis=2)
        allowed = (degrees > 0)[:, :, None] & (given <= np.minimum(available, most)) & (given % step == 0)
        allowed[:, :, -1] &= given[:, :, -1] > given[:, :, -2]
        allowed[is_open, :, 0] = False
        least = self._step.min(axis=1, where=waiting, initial=n)[owner, None, None]
        ahead = (self._most @ waiting)[owner]
        allowed &= (given == available) | ((available - given >= least) & (available - given <= ahead[:, None, None]))
        menu, place, _ = np.nonzero(allowed)
        k, given, u = degrees[menu, place], given[allowed], owner[menu]
        weight = self.scores[u] * self.sizes[u] / self.sizes[bin_] * given / k
        steps = np.minimum(given // step[menu, 0, 0], _FEW_EDGES)
        of_degree = np.log(np.minimum(k, _LOW_DEGREES)) + _COST_OF_DENSITY * np.log(k)
        cost = of_degree * is_open[menu] + np.log1p(steps) + of_edge * (given > 0)
        edges = menu, weight, cost, cost, k, available[menu, place, 0] - given

        menu = np.flatnonzero(is_open & (ahead > 0))
        waits = menu, *np.zeros((3, len(menu))), degree[menu], left[menu]
        menu = np.flatnonzero((degree == n) | (self._may_sink and np.count_nonzero(~waiting) == 1))
        cost = (of_edge + _COST_OF_SINK) * is_open[menu]
        sinks = menu, (self.scores * self.sizes / n)[owner[menu]], cost, cost, *np.full((2, len(menu)), n)
        options = Options._make(np.concatenate(parts) for parts in zip(edges, waits, sinks, strict=True))
        fitting = np.flatnonzero(options.weight <= self._capacity[bin_])
        fitting = fitting[np.argsort(options.menu[fitting], kind="stable")]
        return Options._make(field[fitting] for field in options)

    def graph(self, shares: Ints, rng: np.random.Generator) -> Edges:
        """Any multiple of an owner's shares gives the same scores. Take that nearest the degree asked."""
        shares = shares // np.maximum(np.gcd.reduce(shares // self._step, axis=1), 1)[:, None]
        members = self._merged(shares)
        sizes = np.array([len(nodes) for nodes in members])
        multiples = (sizes - np.eye(len(sizes), dtype=np.int64)) // np.maximum(shares, 1)
        most = multiples.min(axis=1, where=shares > 0, initial=len(self._nodes))
        wanted = np.clip(np.rint(self._mean_degree / np.maximum(shares.sum(axis=1), 1)).astype(np.int64), 1, most)
        edges, components = self._dealt(shares * wanted[:, None], members, rng)
        # Components are joined through edges of equal weight, which unlike multiples take away.
        for times in range(1, _FEW_EDGES + 1):
            multiple = np.minimum(np.where(sizes == sizes.max(), times, 1), most)[:, None]
            if components > 1 and (other := self._dealt(shares * multiple, members, rng))[1] < components:
                edges, components = other
        return edges

    def _merged(self, shares: Ints) -> list[Ints]:
        """Each class's nodes. Classes that all but tie with the largest and link to no others join it in one ring."""
        members, largest = np.split(self._nodes, np.cumsum(self.sizes)[:-1]), int(self.sizes.argmax())
        label = connected_components(shares)[1]
        differs = (np.abs(self.scores / self.scores[largest] - 1) > _ALL_BUT_TIED) | ~shares.any(axis=1)
        flat = np.flatnonzero(~np.isin(label, label[differs])).tolist()
        if len(flat) > 1:
            ring = np.concatenate([members[each] for each in flat])
            for each in flat:
                members[each], shares[each] = ring[:0], 0
            members[flat[0]], shares[flat[0], flat[0]] = ring, 1
        return members

    def _dealt(self, shares: Ints, members: list[Ints], rng: np.random.Generator) -> tuple[Edges, int]:
        weights = self.scores / np.maximum(shares.sum(axis=1), 1)
        ranked = np.sort(weights)
        weight_id = np.cumsum(np.diff(ranked, prepend=0) > _ALL_BUT_TIED * ranked)[np.searchsorted(ranked, weights)]
        parts = [np.empty((3, 0), np.int64)]
        for owner, bin_ in zip(*np.nonzero(shares), strict=True):
            sources, count = rng.permutation(members[owner]), shares[owner, bin_]
            if owner == bin_:
                offsets = 1 + rng.choice(len(sources) - 1, count, replace=False)
                targets = sources[(np.arange(len(sources))[:, None] + offsets).ravel() % len(sources)]
            else:
                targets = np.resize(rng.permutation(members[bin_]), len(sources) * count)
            parts.append(np.stack([np.repeat(sources, count), targets, np.full(len(targets), weight_id[owner])]))
        sources, targets, weight_id = np.concatenate(parts, axis=1)
        components = connect(sources, targets, weight_id, len(self._nodes), rng)
        return edges_from_keys(edge_keys(sources, targets)), components
