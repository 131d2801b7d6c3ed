"""Packing in stripes: each is planned alone, and then shares are exchanged so that every stripe has what it needs.

A hub is cut into equal *pieces*, the paper's virtual nodes, in different stripes. As a bin, a piece is filled from
its stripe's own owners before any share leaves, so no owner links to a hub twice. As an owner, a piece has the same
degree in every stripe, and its shares stay there.

The `flows` between stripes follow from three sums for each. A stripe `deal`s its shares by them, and `receive`s those
of its senders, which makes it an ordinary block.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.model.problem import PageRank
from invert.model.stripes import Stripes
from invert.native.radix import ascending
from invert.solvers.packing.block import Bins, Block, Packed, SearchLimits, Shares, combine
from invert.solvers.packing.bounded_sum import Bounds, in_proportion, total_weight
from invert.solvers.packing.degrees import Degrees
from invert.solvers.packing.plan import Attempt, Plan, Planner
from invert.solvers.packing.split import cut_precision, fill_largest, with_counts

_LIGHT_STAYING = 0.01  # of the weight; the lightest shares may have been made for a rare, tiny bin
_SPARE_NEED = 1.5  # over the hubs' score, in the bins that their shares fit
_BINS_FOR_TRAVEL = 1 / 64  # a share that fewer bins could hold may have been made for one of them


@dataclass(frozen=True, eq=False, kw_only=True)
class Outline:
    """What every stripe is told of the whole problem. Scores have mean 1."""

    stripes: Stripes
    pagerank: PageRank
    mean_degree: float
    seed: int
    lowest: float
    hub_scores: Floats

    @cached_property
    def piece_counts(self) -> Ints:
        wanted = np.ceil(self.hub_scores / (self.stripes.hub_score * self.stripes.node_count)).astype(np.int64)
        return np.minimum(wanted, self.stripes.count)

    def hubs_in(self, stripe: int) -> Ints:
        """The hubs that have a piece there. Pieces go round the stripes."""
        first = np.cumsum(self.piece_counts) - self.piece_counts
        return np.flatnonzero((stripe - first) % self.stripes.count < self.piece_counts)


class Balance(NamedTuple):
    """Total weights of one stripe."""

    need: float
    supply: float
    movable: float


class StripePlan(NamedTuple):
    block: Block  # with shares that do not yet sum to the need
    fixed: Packed
    limits: SearchLimits
    isolated: int

    @property
    def edge_count(self) -> int:
        return int(self.block.shares.count.sum()) + len(self.fixed.keys)

    def without_shares(self) -> "StripePlan":
        return self._replace(block=self.block._replace(shares=Shares._make(column[:0] for column in self.block.shares)))


class StripePlanner(Planner):
    """``target`` is the stripe's part of scores that sum to 1. Nodes are numbered within the stripe's view."""

    def __init__(self, target: Floats, outline: Outline, stripe: int) -> None:
        n, self._outline = outline.stripes.node_count, outline
        seed = int(np.random.SeedSequence([outline.seed, stripe]).generate_state(1, np.uint64)[0])
        super().__init__(target * (n / len(target)), outline.pagerank, outline.mean_degree, seed)
        self._served, self._hubs = n / outline.stripes.count, outline.hubs_in(stripe)
        self._hub_nodes = (outline.stripes.view_starts(stripe)[-1] + self._hubs).astype(np.int32)
        self._piece_scores = outline.hub_scores / outline.piece_counts
        self._part = self._scores.sum() / (n - outline.hub_scores.sum())  # of all score outside the hubs
        self._hub_edges = 0.0

    def piece_degrees(self, attempt: Attempt) -> Ints | None:
        """The degree of each hub's pieces, if all have one. One stripe's bins stand for those of all."""
        is_sink, miss, rng = self._begin(attempt)
        bins, hubs = self._own_bins(is_sink, miss)[0], np.arange(len(self._piece_scores))
        if not len(hubs) or not len(bins.node):
            return np.ones(len(hubs), np.int32)
        degrees = Degrees(hubs, self._piece_scores, bins, attempt.effort, rng, None)
        degrees.spread(self._all_edges(attempt) * self._piece_scores.sum() / self._outline.stripes.node_count)
        # Hubs do not link to hubs, so their shares must be light enough for bins that can take them all.
        taken = _SPARE_NEED * self._outline.hub_scores.sum() / self._outline.stripes.count
        smallest = bins.need.take(np.searchsorted(degrees.need_below, degrees.need_below[-1] - taken), mode="clip")
        degrees.lighten_all(float(smallest))
        degrees.fit_heavy_shares()
        return degrees.degree.astype(np.int32) if degrees.can_place_all() else None

    def plan_stripe(self, attempt: Attempt, piece_degrees: Ints) -> StripePlan | None:
        self._hub_edges = float(piece_degrees @ self._outline.piece_counts)
        if (plan := self.plan(attempt)) is None:
            return None
        block, filled = self._fill_pieces(plan)
        if filled.worst > plan.limits.give_up_at or not len(block.bins.node):
            return None
        degrees = piece_degrees[self._hubs]
        of_hubs = Shares(self._hub_nodes, self._piece_scores[self._hubs] / degrees, degrees)
        block = block._replace(shares=_merged([block.shares, of_hubs]))
        return StripePlan(block, combine([plan.fixed, filled]), plan.limits, plan.isolated)

    def edges_of_all(self, plan: StripePlan) -> int:
        """An estimate of the edges that all stripes will plan."""
        of_hubs = plan.block.shares.count.sum(where=plan.block.shares.owner >= self.node_count)
        return int((plan.edge_count - of_hubs) / self._part + self._hub_edges)

    def _fill_pieces(self, plan: Plan) -> tuple[Block, Packed]:
        bins, shares, seed = plan.block
        rng, precision, filled = np.random.default_rng([seed, 1]), cut_precision(bins, plan.limits), []
        for place in np.flatnonzero(bins.node >= self.node_count)[::-1].tolist():
            others = np.delete(np.arange(len(bins.node)), place)
            last = bins.select(np.append(others, place))
            edges, shares = fill_largest(last, shares, min(precision, last.slack[-1]), rng)
            bins = last.select(slice(-1))
            filled.append(edges)
        return Block(bins, with_counts(shares, shares.count), seed), combine(filled)

    def _all_edges(self, attempt: Attempt) -> float:
        asked = self._outline.mean_degree * self._outline.stripes.node_count
        return super()._edges(attempt._replace(least_edges=max(asked, attempt.least_edges)))

    def _edges(self, attempt: Attempt) -> float:
        return float(max((self._all_edges(attempt) - self._hub_edges) * self._part, 1))

    def _lowest_ceiling(self) -> float:
        return self._outline.lowest

    def _find_bins(self, is_sink: Flags, miss: float) -> tuple[Bins, float]:
        own, unmet = self._own_bins(is_sink, miss)
        scores, counts = self._outline.hub_scores[self._hubs], self._outline.piece_counts[self._hubs]
        order = np.argsort(need := self._need(scores, is_sink) / counts, kind="stable")
        pieces = Bins(self._hub_nodes, need, scores / counts * (miss / self._pagerank.damping)).select(order)
        places = np.searchsorted(own.need, pieces.need)
        return Bins(*(np.insert(ours, places, theirs) for ours, theirs in zip(own, pieces, strict=True))), unmet


def balance(plan: StripePlan, own_nodes: int) -> Balance:
    shares = plan.block.shares
    movable = total_weight(shares.weight, _movable(plan.block, own_nodes))
    return Balance(float(plan.block.bins.need.sum()), total_weight(shares.weight, shares.count), movable)


def flows(stripes: Stripes, balances: Sequence[Balance]) -> tuple[Floats, float] | None:
    """Return the weight that each stripe sends to each receiver but itself, and a factor for all needs.

    Equal flows mix the graph. To them comes the electrical flow that evens out supply and need, which an FFT solves
    for, as the stripes form a circulant graph. None if a stripe would have to send more than it can.
    """
    need, supply, movable = np.array(balances).T
    scale, offsets = float(supply.sum() / need.sum()), np.array(stripes.offsets[1:])
    lack, everyone = need * scale - supply, np.arange(stripes.count)
    receivers = (everyone[:, None] + offsets) % stripes.count
    spectrum = (2 - 2 * np.cos(2 * np.pi / stripes.count * np.outer(everyone, offsets))).sum(axis=1)
    spectrum[0] = np.inf
    potential = np.fft.ifft(np.fft.fft(lack) / spectrum).real
    # Tied scores have only some sums, and whole ones are among them. The fractions go round the ring of offset 1.
    sent = np.rint(movable.min() / len(stripes.offsets) + potential[receivers] - potential[:, None])
    lack += sent.sum(axis=1) - np.bincount(receivers.ravel(), sent.ravel())
    sent[:, 0] -= np.cumsum(lack)
    return (sent, scale) if (sent > 0).all() and (sent.sum(axis=1) < movable).all() else None


def deal(plan: StripePlan, own_nodes: int, flows: Floats) -> list[Shares]:
    """The shares for each receiver, the stripe itself first. Each gets about the same part of every owner's."""
    bins, shares, seed = plan.block.copy()
    rng, precision = np.random.default_rng([seed, 2]), cut_precision(bins, plan.limits)
    movable, kept, dealt = _movable(plan.block, own_nodes), shares.count.copy(), []
    for flow in flows.tolist():
        bounds = Bounds(shares.weight, np.zeros_like(movable), movable)
        taken = in_proportion(bounds, movable, flow / total_weight(shares.weight, movable), precision, rng)
        dealt.append(with_counts(shares, taken))
        movable -= taken
        kept -= taken
    return [with_counts(shares, kept), *dealt]


def receive(plan: StripePlan, dealt: Sequence[Shares], view_starts: Ints, need_scale: float) -> Block:
    """The stripe's bins, with the shares that its senders dealt it."""
    starts = view_starts[:-1].tolist()
    shares = _merged([part._replace(owner=part.owner + start) for part, start in zip(dealt, starts, strict=True)])
    bins = plan.block.bins
    return Block(Bins(bins.node.copy(), bins.need * need_scale, bins.slack.copy()), shares, plan.block.seed)


def _movable(block: Block, own_nodes: int) -> Ints:
    """How many of each owner's shares may leave the stripe."""
    shares, need = block.shares, block.bins.need
    lighter = np.cumsum(shares.weight * shares.count)
    count = np.where(shares.owner < own_nodes, shares.count, np.int32(0))
    count[: np.searchsorted(lighter, _LIGHT_STAYING * lighter[-1])] = 0
    count[np.searchsorted(shares.weight, need[int((1 - _BINS_FOR_TRAVEL) * (len(need) - 1))], "right") :] = 0
    return count


def _merged(parts: Sequence[Shares]) -> Shares:
    owner, weight, count = map(np.concatenate, zip(*parts, strict=True))
    order = ascending(weight)
    return Shares(owner[order], weight[order], count[order])
