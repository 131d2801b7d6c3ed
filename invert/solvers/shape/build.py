"""Build one block by decimation: settle the smallest open bins, rewire the rest to win back the shape, and repeat.

Small bins go first because they have the fewest ways to reach their needs. The largest are left for `finish`.
The numbers are empirical.
"""

import logging

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.solvers.kernel import in_calls
from invert.solvers.shape.cliques import link_cliques
from invert.solvers.shape.exact_sums import close_exact_bins, peel
from invert.solvers.shape.network import fix_edges, new_network, placed_edges
from invert.solvers.shape.rewire import list_vacancies, place_free_shares, rewire
from invert.solvers.shape.settle import new_market, settle
from invert.solvers.shape.split import Block
from invert.solvers.shape.undirected.decimation import Decimation
from invert.solvers.shape.undirected.pairing import pair_free_shares

log = logging.getLogger(__name__)

# At a search effort of 1. More of any gives a better shape, and costs time.
_FIRST_ROUNDS, _STAGES, _PROPOSALS, _TRADES, _SAMPLE, _EXACT_STEPS = 3, 5, 1.0, 256, 96, 3e8
_MOST_PROPOSALS = 2.0  # for each edge and round; beyond this, more rounds help more
_HUB_ROUNDS, _HUB_PROPOSALS, _LEAST_HUB = 2, 4.0, 20  # a hub's few out-edges close the triangles of all who link to it
_TIGHT, _MOST_TIGHTNESS = 2e-5, 64  # under this slack fewer trades fit, so more are tried
_PATIENCE, _LEAST_PATIENT = 2, 5000  # fruitless searches for each node; a small block can afford more
_STUCK = 0.1  # of the patience
_BATCHES = 8  # in a stage; free shares are placed after each, while their owners' peers are still open
_CANDIDATES = 6  # bins for a free share
_FEWEST_LEFT, _BINS_PER_LEFT = 12, 400  # open at the end, to take what the others leave
_RIGID, _LEAST_RIGID = 0.5, 20  # a bin that needs this part of its community's owners goes first, while they are free
_NEED_WEIGHT, _IN_DEGREE_WEIGHT, _GUESSED_WEIGHT, _SHAPE_WEIGHT = 4.0, 1.0, 0.1, 0.4  # see `energy`
_UNDIRECTED_STIFFNESS = 4  # a swap changes a bin only by the difference of two weights, so bins must end nearer
# Three figures: reciprocity, the fraction of inner edges, and mean clustering.
_WEIGHTS = ("mutual_weight", "inner_weight", "clustering_weight")
_REWARDS = ("mutual_reward", "inner_reward", "clustering_reward")
_FIRST_REWARDS = np.array([1, 3, 100])  # times the wanted figure squared
_MOST_REWARDS, _LEAST_REWARD = np.array([16, 20, 60]), -20  # more would buy shape that settling takes away again
_OVERSHOOT = np.array([0.12, 0.04, 0.12])  # settling loses shape, so aim this much higher at first
_BLOCK_SURPLUS = 0.1  # times clustering squared; where that is high some blocks fall short, and the others make up
_UNDIRECTED_OVERSHOOT = np.array([0, 0.01, 0.15])
_GAIN, _LARGEST_STEP, _LEAST_FIGURE = 4, 0.7, 0.01  # of the control of the rewards
_SMALL_REWARD = 2  # steps grow with a reward, and this keeps one near 0 from standing still
_SLOWING, _QUICKENING = 0.4, 1.15  # of a reward's steps, as in Rprop; a figure that is easy to move would swing
_MOST_BUILDS, _NEAR_ENOUGH, _SEARCH_GROWTH, _STRESS_GROWTH = 3, 0.03, 1.5, 2.5  # see `build`
_MOST_WORK = 500_000  # edges times search, for building again
_ON_TARGET = 0.01  # the first rounds end early once every figure is this near its aim


def build(block: Block) -> Ints:
    """Return the edges as keys. A few bins may be off, and a few shares left out.

    A small block that falls short of a figure is built again, with more search and more stress on that figure.
    """
    rng, stress, edges = np.random.default_rng(block.seed), np.ones(3), block.nodes["shares"].sum()
    best, least, search = np.empty(0, np.int64), np.inf, block.effort.search
    for _ in range(_MOST_BUILDS):
        builder = _Builder(block, search, stress, rng)
        keys, shortfall = builder.build()
        log.info("built %d edges; reciprocity, inner edges and clustering lack %s", edges, shortfall.round(3))
        if np.abs(shortfall).max() < least:
            best, least = keys, np.abs(shortfall).max()
        search *= _SEARCH_GROWTH
        if shortfall.max() <= _NEAR_ENOUGH or edges * search > _MOST_WORK or builder.is_stuck():
            break
        stress *= np.where(shortfall > _NEAR_ENOUGH, _STRESS_GROWTH, 1)
    return best


class _Builder:
    def __init__(self, block: Block, search: float, stress: Floats, rng: np.random.Generator) -> None:
        self._block, self._search, self._stress = block, search, stress
        self._net = new_network(block.nodes.copy(), rng)
        nodes, aims, state = self._net.nodes, block.aims, self._net.state
        self._has_aim = np.array([aims.reciprocity, aims.communities, aims.clustering])
        self._wanted = self._figures(nodes["wanted_mutual"], nodes["wanted_inner"], nodes["wanted_clustering"])
        if not nodes["is_bin"][1:].all():
            self._wanted[-1] += _BLOCK_SURPLUS * self._wanted[-1] ** 2
        self._overshoot = _OVERSHOOT * stress if block.effort.settles else np.zeros(3)
        self._pace, self._last_shortfall = np.ones(3), np.zeros(3)
        owners = np.flatnonzero(nodes["shares"])
        self._owners = owners[np.lexsort((-owners, nodes["community"][owners]))]  # heavy shares have fewer bins
        self._hubs = self._owners[(nodes["wanted_in"] > np.maximum(_LEAST_HUB, 2 * nodes["shares"]))[self._owners]]
        self._by_weight = owners[np.argsort(nodes["weight"][owners], kind="stable")]
        tightness = min(_TIGHT / np.min(nodes["slack"][1:], initial=_TIGHT), _MOST_TIGHTNESS)
        self._trades = int(_TRADES * self._search * tightness**0.5)
        state["undirected"], state["sample"] = aims.undirected, _SAMPLE * self._search
        state["patience"] = self._patience = _PATIENCE * self._trades * max(len(nodes), _LEAST_PATIENT)
        state["need_weight"] = _NEED_WEIGHT * block.effort.stiffness * (_UNDIRECTED_STIFFNESS if aims.undirected else 1)
        state["in_degree_weight"] = _IN_DEGREE_WEIGHT if aims.in_degrees else _GUESSED_WEIGHT
        self._set(_WEIGHTS, np.full(3, _SHAPE_WEIGHT))
        self._set(_REWARDS, np.minimum(_FIRST_REWARDS * self._wanted**2, _MOST_REWARDS))

    def build(self) -> tuple[Ints, Floats]:
        """Return the edges, and how far each figure is under the wanted one."""
        net = self._net
        self._start()
        if self._block.effort.settles and self._block.aims.undirected:
            Decimation(net, self._rewire_undirected).run(self._search)
        elif self._block.effort.settles:
            self._decimate()
        self._overshoot = np.zeros(3)
        return placed_edges(net), self._shortfall()

    def is_stuck(self) -> bool:
        """Whether the scores are the trouble, so that another build for the shape's sake would be in vain."""
        return bool(self._block.aims.undirected or self._net.state["patience"][0] < _STUCK * self._patience)

    def _start(self) -> None:
        """Place every share, for the shape and roughly for the needs."""
        net = self._net
        fix_edges(net, self._block.fixed_sources, self._block.fixed_targets)
        if self._block.aims.in_degrees:
            link_cliques(net)
            must_peel = self._block.aims.undirected and self._block.effort.settles
            (peel if must_peel else close_exact_bins)(net, _EXACT_STEPS * self._search)
        net.state["building"] = True
        self._place_free_shares()
        net.state["building"] = False
        for round_ in range(round(_FIRST_ROUNDS * self._search)):
            if round_ >= _FIRST_ROUNDS and np.abs(self._shortfall()).max() < _ON_TARGET:
                break
            self._rewire()

    def _decimate(self) -> None:
        net, nodes = self._net, self._net.nodes
        order = np.lexsort((nodes["need"], nodes["wanted_in"]))
        order = order[nodes["wanted_in"][order] > 0]
        owners = np.bincount(nodes["community"], nodes["shares"] > 0)[nodes["community"]]
        is_rigid = (nodes["wanted_in"] > np.maximum(_RIGID * owners, _LEAST_RIGID))[order]
        order = np.append(order[is_rigid][::-1], order[~is_rigid])
        order = order[: -max(_FEWEST_LEFT, int(net.is_open.sum()) // _BINS_PER_LEFT)]
        if not len(order):
            return
        work = np.cumsum(np.sqrt(nodes["wanted_in"][order]) * net.is_open[order], dtype=float)
        for stop in np.searchsorted(work, np.linspace(0, work[-1], round(_STAGES * self._search) + 1)[1:], "right"):
            self._settle(order[:stop])  # with those that failed or were reopened
            self._overshoot = _OVERSHOOT * self._stress * np.sqrt(1 - stop / len(order))
            self._rewire()
        self._settle(order)

    def _rewire_undirected(self, part_left: float) -> None:
        self._overshoot = _UNDIRECTED_OVERSHOOT * np.sqrt(part_left)
        self._rewire()

    def _settle(self, bins: Ints) -> None:
        market = new_market(self._net, self._by_weight)
        for batch in np.array_split(bins[self._net.is_open[bins]], _BATCHES):
            if len(batch):
                for some in in_calls(batch):
                    settle(self._net, market, some, self._trades)
                self._place_free_shares()

    def _place_free_shares(self) -> None:
        net = self._net
        free = self._owners[(net.nodes["placed"] < net.nodes["shares"])[self._owners]]
        if len(free) and net.is_open.any():
            place_free_shares(net, free, list_vacancies(net), _CANDIDATES)
            if self._block.aims.undirected:
                pair_free_shares(net)

    def _rewire(self) -> None:
        """Move each reward towards what would close its figure's gap, and take one round."""
        net = self._net
        if not net.is_open.any():
            return
        rewards = np.array([net.state[name][0] for name in _REWARDS])
        shortfall = self._shortfall()
        step = _GAIN * shortfall / np.sqrt(np.maximum(self._wanted, _LEAST_FIGURE))
        has_swung = (shortfall * self._last_shortfall < 0) & (np.abs(shortfall) > _ON_TARGET)
        self._pace = np.minimum(self._pace * np.where(has_swung, _SLOWING, _QUICKENING), 1)
        self._last_shortfall = shortfall
        rewards += self._pace * np.clip(step, -_LARGEST_STEP, _LARGEST_STEP) * (_SMALL_REWARD + np.abs(rewards))
        self._set(_REWARDS, np.clip(rewards, _LEAST_REWARD, _MOST_REWARDS * self._stress))
        log.debug("%d bins are open, and the figures are short of their aims by %s", net.is_open.sum(), shortfall)
        vacancies = list_vacancies(net)
        if shortfall[-1] > _ON_TARGET:  # of clustering
            for _ in range(_HUB_ROUNDS):
                for hubs in in_calls(self._hubs):
                    rewire(net, hubs, vacancies, _HUB_PROPOSALS)
        for owners in in_calls(self._owners):
            rewire(net, owners, vacancies, min(_PROPOSALS * self._search, _MOST_PROPOSALS))

    def _shortfall(self) -> Floats:
        nodes = self._net.nodes
        pairs = np.maximum(nodes["degree"] * (nodes["degree"] - 1.0) / 2, 1)
        found = self._figures(nodes["mutual"], nodes["inner"], nodes["triangles"] / pairs)
        shortfall: Floats = (self._wanted * (1 + self._overshoot) - found) * self._has_aim
        return shortfall

    def _figures(self, mutual: Floats, inner: Floats, clustering: Floats) -> Floats:
        edges, is_bin = max(len(self._net.target), 1), self._net.nodes["is_bin"] > 0
        figures = mutual.sum(dtype=float) / edges, inner.sum(dtype=float) / edges, clustering[is_bin].mean(dtype=float)
        return np.array(figures)

    def _set(self, names: tuple[str, ...], values: Floats) -> None:
        for name, value in zip(names, values * self._has_aim, strict=True):
            self._net.state[name] = value
