"""Bring the bins that the blocks left far off near their needs, by moving as few edges as can be: first fit decreasing.

Every edge that moves loses its triangles, and packing would fill a large gap with hundreds of light shares.
"""

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.model.graph import Edges, edge_keys, edges_from_keys
from invert.solvers.shape.network import Records

_COST_OF_MUTUAL, _COST_OF_INNER = 2.0, 1.0  # of moving such an edge, on top of 1 for any
_LARGE_BINS = 64  # to choose from, for a free share that no bin lacks


def level(nodes: Records, keys: Ints) -> Edges:
    """Also places the shares that no block placed. The edges are returned by ascending source."""
    leveller = _Leveller(nodes, np.sort(keys))
    leveller.place_free_shares()
    leveller.drain_overfull_bins()
    return leveller.edges()


class _Leveller:
    def __init__(self, nodes: Records, keys: Ints) -> None:
        self._nodes, self._keys = nodes, keys
        self._weight, self._community = nodes["weight"].copy(), nodes["community"].copy()
        self._sources, self._targets, _ = edges_from_keys(keys.copy())
        received = np.bincount(self._targets, self._weight[self._sources], len(nodes))
        self._residual: Floats = nodes["need"] - received
        self._lacking = np.flatnonzero(self._residual > nodes["slack"])
        self._is_kept = np.ones(len(keys), bool)
        self._added: dict[int, list[int]] = {}

    def edges(self) -> Edges:
        added = [owner << 32 | np.array(bins, np.int64) for owner, bins in self._added.items()]
        return edges_from_keys(np.concatenate([self._keys[self._is_kept], *added]))

    def place_free_shares(self) -> None:
        """Those that no bin lacks go to large bins of their community, which can best pass weight on."""
        free = self._nodes["shares"] - np.bincount(self._sources, minlength=len(self._nodes))
        owners = np.flatnonzero(free)
        by_need = np.argsort(-self._nodes["need"], kind="stable")[: np.count_nonzero(self._nodes["need"])]
        for owner in owners[np.argsort(-self._weight[owners], kind="stable")].tolist():
            while free[owner] and self._give_to_lacking(owner):
                free[owner] -= 1
            offered = by_need[: self._nodes["shares"][owner] + _LARGE_BINS]
            offered = offered[self._may_link(owner, offered)]
            is_settled = np.abs(self._residual[offered]) <= self._nodes["slack"][offered]
            ranked = offered[np.lexsort((self._community[offered] != self._community[owner], is_settled))]
            for bin_ in ranked[: free[owner]].tolist():
                self._link(owner, bin_)

    def drain_overfull_bins(self) -> None:
        """Edges go in the order of the weight they carry for the shape they cost."""
        edges = np.flatnonzero(self._residual[self._targets] <= -self._weight[self._sources])
        sources, targets = self._sources[edges], self._targets[edges]
        cost = 1 + _COST_OF_INNER * (self._community[sources] == self._community[targets])
        cost += _COST_OF_MUTUAL * self._exist(edge_keys(targets, sources))
        order = np.argsort(-self._weight[sources] / cost, kind="stable")
        for edge, owner, bin_ in zip(*(part[order].tolist() for part in (edges, sources, targets)), strict=True):
            if self._residual[bin_] <= -self._weight[owner] and self._give_to_lacking(owner):
                self._is_kept[edge] = False
                self._residual[bin_] += self._weight[owner]

    def _give_to_lacking(self, owner: int) -> bool:
        """To the bin that lacks most, in the owner's community if any there has room."""
        bins = self._lacking[self._residual[self._lacking] >= self._weight[owner]]
        bins = bins[self._may_link(owner, bins)] if len(bins) else bins
        if not len(bins):
            return False
        at_home = bins[self._community[bins] == self._community[owner]]
        bins = at_home if len(at_home) else bins
        self._link(owner, int(bins[self._residual[bins].argmax()]))
        return True

    def _link(self, owner: int, bin_: int) -> None:
        self._added.setdefault(owner, []).append(bin_)
        self._residual[bin_] -= self._weight[owner]

    def _may_link(self, owner: int, bins: Ints) -> Flags:
        is_new: Flags = ~self._exist(owner << 32 | bins) & (bins != owner)
        return is_new & ~np.isin(bins, self._added[owner]) if owner in self._added else is_new

    def _exist(self, keys: Ints) -> Flags:
        """Among the blocks' edges."""
        return np.asarray(np.searchsorted(self._keys, keys, "right") > np.searchsorted(self._keys, keys))
