"""Bring all bins near their needs by the method of multipliers, and then close them, those with least freedom first.

A swap needs four open bins, so a bin can be settled only while it has open neighbours, and near its need. Squared
residuals alone leave hubs and tight groups far off, as the shape pulls them all one way. Each bin therefore has a
price, which is added to its residual and grows while the bin stays off. The numbers are empirical.
"""

import logging
from collections.abc import Callable

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.solvers.kernel import in_calls
from invert.solvers.shape.network import Network, owner_of_shares
from invert.solvers.shape.undirected.swaps import Exchange, balance, new_exchange, settle

log = logging.getLogger(__name__)

_FIRST_ROUNDS, _TEMPERATURE = 10, 7.0  # at a search effort of 1; annealing finds a tenth more triangles than descent
_FIRST_STIFFENING, _STIFFENING = 3.0, 30.0  # of the need's weight, in the first round and from the last on
_LAST_ROUNDS, _LAST_STIFFENING = 10, 1e5  # for the bins that are left, since shedding a miss costs more shape
_PRICE_STEP, _LEAST_STRAIN = 0.3, 1.6  # of the residual, in each round; the energy of a bin that is worth balancing
_SWAPS_TO_BALANCE, _SWAPS_TO_SETTLE = 32, 192
_BATCHES, _BATCHES_PER_STAGE = 100, 8  # the first batch is one of so many parts, and later ones are smaller
_LEFT_OPEN, _MOST_FAILURES, _MOST_STAGES = 100, 4, 75  # bins may reopen each other for ever
_SPARE_STRANGERS = 2  # new partners that other communities are worth
_EXTREME, _LEAST_MARGIN = 0.02, 0.005  # the quantile of the open bins' weights; the part of their range


class Decimation:
    def __init__(self, net: Network, rewire: Callable[[float], None]) -> None:
        """``rewire`` takes a round for the shape, and is told what part of the bins is still to be settled."""
        self._net, self._rewire = net, rewire
        self._prices, self._need_weight = np.zeros(len(net.nodes)), float(net.state["need_weight"][0])
        self._failures = np.zeros(len(net.nodes), np.int64)

    def run(self, search: float) -> None:
        """A few bins stay open."""
        net = self._net
        self._anneal(np.geomspace(_FIRST_STIFFENING, _STIFFENING, round(_FIRST_ROUNDS * search)))
        self._settle_all()
        log.info("%d bins are left open", net.is_open.sum())
        net.nodes["residual"] -= self._prices
        for stiffening in np.geomspace(_STIFFENING, _LAST_STIFFENING, _LAST_ROUNDS):
            self._balance(stiffening, price_step=0)

    def _anneal(self, stiffenings: Floats) -> None:
        for stiffening, temperature in zip(stiffenings, np.linspace(_TEMPERATURE, 0, len(stiffenings)), strict=True):
            self._net.state["temperature"] = temperature
            self._balance(stiffening)
            self._rewire(1.0)

    def _settle_all(self) -> None:
        total = len(self._waiting())
        for _ in range(_MOST_STAGES):
            if len(self._waiting()) <= _LEFT_OPEN:
                return
            for _ in range(_BATCHES_PER_STAGE):
                self._settle_batch(total)
            self._rewire(self._net.is_open.sum() / total)
            self._balance(_STIFFENING)

    def _waiting(self) -> Ints:
        return np.flatnonzero(self._net.is_open & (self._failures < _MOST_FAILURES))

    def _balance(self, stiffening: float, price_step: float = _PRICE_STEP) -> None:
        net, nodes, bins = self._net, self._net.nodes, np.flatnonzero(self._net.is_open)
        net.state["need_weight"] = weight = self._need_weight * stiffening
        exchange = new_exchange(net, _SWAPS_TO_BALANCE if price_step else _SWAPS_TO_SETTLE)
        step = price_step * (nodes["residual"] - self._prices)[bins]
        self._prices[bins] += step
        nodes["residual"][bins] += step
        strain = weight * nodes["stiffness"][bins] * (nodes["residual"][bins] / nodes["typical_share"][bins]) ** 2
        for some in in_calls(bins[np.argsort(-strain, kind="stable")[: np.count_nonzero(strain >= _LEAST_STRAIN)]]):
            balance(net, exchange, some)

    def _settle_batch(self, total: int) -> None:
        bins = self._waiting()
        if len(bins) > _LEFT_OPEN:
            exchange = new_exchange(self._net, _SWAPS_TO_SETTLE)
            bins = bins[np.argsort(self._freedom(exchange, bins), kind="stable")]
            batch = bins[: int(np.sqrt(total * len(bins))) // _BATCHES + 1]
            for some in in_calls(batch):
                settle(self._net, exchange, some, self._prices)
            self._failures[batch] += self._net.is_open[batch]

    def _freedom(self, exchange: Exchange, bins: Ints) -> Floats:
        """How far a bin could move its sum: little with few open edges or strangers, or if it needs extreme weights."""
        net, weight, open_degree = self._net, self._net.nodes["weight"], exchange.open_degree[bins]
        is_movable = net.is_open[net.target]
        carried = np.bincount(owner_of_shares(net)[is_movable], weight[net.target[is_movable]], len(weight))
        wanted = (carried + net.nodes["residual"] - self._prices)[bins] / np.maximum(open_degree, 1)
        low, high = np.quantile(weight[bins], [_EXTREME, 1 - _EXTREME])
        margin = np.maximum(np.minimum(wanted - low, high - wanted), 0) + _LEAST_MARGIN * (high - low)
        community = net.nodes["community"]
        strangers = np.maximum(np.bincount(community, net.is_open)[community[bins]] - open_degree, 0) + _SPARE_STRANGERS
        return np.asarray(np.minimum(open_degree, strangers) * margin)
