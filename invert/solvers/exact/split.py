"""Algorithm 1: cut the scores into a chain of parts that meet at virtual nodes.

Each cut takes off one part that holds the largest score left, as hubs are the hardest to place, and recurses on
the rest. Working on counts of equal scores, a part is taken as many times over as they allow. Where the rest then
fails, the search backs up to another count, part or flow.

Solved parts are tried oldest first, before any new one. A second run on the same memo therefore makes the same
choices, and calls no solver.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from invert.memo.entry import Entry, Part, Status
from invert.solvers.exact.choices import all_choices, is_hopeless

LARGEST_PART = 40
_PARTS_PER_BATCH = 4  # fixed, so that the graph does not depend on the number of workers
_BATCHES_PER_CUT = 3
_PARTS_PER_CUT = 3
_DRAWS_PER_BATCH = 60


class Piece(NamedTuple):
    """Copies of a solved part, in a row. ``inner`` is the flow towards earlier pieces, ``outer`` towards later."""

    entry: Entry
    scores: tuple[int, ...]  # on the scale of the whole problem, descending
    inner: int | None
    outer: int | None
    copies: int = 1


class _Cut(NamedTuple):
    scores: tuple[int, ...]
    inner: int | None
    outer: int | None

    @property
    def part(self) -> Part:
        return Part.of(self.scores, [flow for flow in (self.inner, self.outer) if flow])


class Splitter:
    """``settle`` answers parts, and ``solved`` lists those the memo holds, oldest first.

    Problems of up to ``whole`` nodes, or too few to dilute their largest score, are first tried uncut.
    """

    def __init__(
        self,
        settle: Callable[[Iterable[Part]], list[Entry]],
        solved: Sequence[Part],
        seed: int,
        budget: float,
        whole: int = 8,
    ) -> None:
        self._settle, self._seed, self._budget, self._whole = settle, seed, budget, whole
        self._steps_left = 0.0
        # By the flow a part can continue, over its largest score; None for parts that begin a chain.
        self._solved: dict[Fraction | None, dict[Part, None]] = defaultdict(dict)
        self._remember(solved)

    def chain(self, counts: Counter[int]) -> list[Piece] | None:
        """Pieces that use up ``counts`` of each score, or None if none were found within the budget."""
        self._steps_left = self._budget * (30 + 5 * len(counts))
        pieces: list[Piece] = []
        trail = [self._next_pieces(counts, None)]
        while trail and self._steps_left > 0:
            step = next(trail[-1], None)
            del pieces[len(trail) - 1 :]
            if step is None:
                trail.pop()
                self._steps_left -= 1
                continue
            piece, rest = step
            pieces.append(piece)
            if not rest:
                return pieces
            trail.append(self._next_pieces(rest, piece.outer))
        return None

    def _next_pieces(self, counts: Counter[int], inner: int | None) -> Iterator[tuple[Piece, Counter[int]]]:
        size = counts.total()
        uncut_first = size <= max(self._whole, _room_for(counts) if self._whole > 4 else 0)
        if uncut_first:
            yield from self._uncut(counts, inner)
        for cut in islice(self._cuts(counts, inner), _PARTS_PER_CUT):
            (entry,) = self._settle([cut.part])
            most = _most_copies(counts, cut)
            for copies in sorted({most, max(most - 2, 1)}, reverse=True):
                yield Piece(entry, *cut, copies), _without(counts, cut.scores, copies)
        if not uncut_first:
            yield from self._uncut(counts, inner)

    def _uncut(self, counts: Counter[int], inner: int | None) -> Iterator[tuple[Piece, Counter[int]]]:
        if counts.total() <= LARGEST_PART:
            cut = _Cut(tuple(sorted(counts.elements(), reverse=True)), inner, None)
            (entry,) = self._settle([cut.part])
            if entry.status == Status.SOLVED:
                yield Piece(entry, *cut), Counter()

    def _cuts(self, counts: Counter[int], inner: int | None) -> Iterator[_Cut]:
        """Solved parts that fit, then new ones as they are solved."""
        seen: set[_Cut] = set()
        rng = random.Random(repr((self._seed, sorted(counts.items()), inner)))
        for batch in range(_BATCHES_PER_CUT + 1):
            if batch:
                self._steps_left -= 1
                entries = self._settle(_new_parts(counts, inner, batch, rng))
                self._remember(entry.part for entry in entries if entry.status == Status.SOLVED)
            for part in list(self._solved[Fraction(inner, max(counts)) if inner else None]):
                cut = _scaled(part, max(counts), inner)
                if cut and cut not in seen and cut.outer in _flows(counts, inner) and _most_copies(counts, cut):
                    seen.add(cut)
                    yield cut

    def _remember(self, parts: Iterable[Part]) -> None:
        for part in parts:
            if len(part.flows) == 1:
                self._solved[None][part] = None
            for flow in part.flows if len(part.flows) == 2 else ():
                self._solved[Fraction(flow, part.scores[0])][part] = None


def _room_for(counts: Counter[int]) -> int:
    """How many nodes it takes to cut off the largest score with enough others to receive it."""
    return min(2 * max(counts) + 6, LARGEST_PART)


def _flows(counts: Counter[int], inner: int | None) -> list[int]:
    """The flows to offer the rest, best first: keeping the flow lets a part be repeated."""
    return list(dict.fromkeys([inner or 1, 1, min(counts), 2]))


def _scaled(part: Part, largest: int, inner: int | None) -> _Cut | None:
    factor, remainder = divmod(largest, part.scores[0])
    if remainder:
        return None
    flows = [flow * factor for flow in part.flows]
    if inner:
        flows.remove(inner)
    return _Cut(tuple(score * factor for score in part.scores), inner, flows[0])


def _new_parts(counts: Counter[int], inner: int | None, batch: int, rng: random.Random) -> list[Part]:
    """Draw companions for the largest score in proportion to what is left, so that all run out together."""
    largest, parts = max(counts), dict[Part, None]()
    others = counts - Counter([largest])
    flows = _flows(counts, inner)
    for draw in range(_DRAWS_PER_BATCH if others.total() > 1 else 0):
        # As many receivers as the score allows weights of 1, which solvers find at once. Fewer are a gamble.
        easy = min(largest + rng.randint(0, 2) + draw % 30 * largest // 30, LARGEST_PART - 1, others.total() - 1)
        size = easy if batch == 1 and draw < _DRAWS_PER_BATCH // 2 else rng.randint(min(2, easy), easy)
        scores = (largest, *rng.sample(sorted(others), size, counts=[others[score] for score in sorted(others)]))
        cut = _Cut(scores, inner, flows[0] if batch == 1 and not draw & 16 else rng.choice(flows))
        if batch == 1 and draw < _DRAWS_PER_BATCH // 2 and not _is_digraphic(cut):
            continue
        if cut.part not in parts and _most_copies(counts, cut) and not is_hopeless(cut.part, all_choices(cut.part)):
            parts[cut.part] = None
            if len(parts) == _PARTS_PER_BATCH:
                break
    return list(parts)


def _is_digraphic(cut: _Cut) -> bool:
    """Fulkerson's test for a graph in which each node has as many in- and out-edges as its score."""
    degrees = sorted((*cut.scores, *filter(None, (cut.inner, cut.outer))), reverse=True)
    return all(
        sum(degrees[:k]) <= sum(min(degree, k - (place < k)) for place, degree in enumerate(degrees))
        for k in range(1, len(degrees) + 1)
    )


def _most_copies(counts: Counter[int], cut: _Cut) -> int:
    """How often a cut can be made and leave a rest that is not plainly hopeless."""
    most = min(counts[score] // count for score, count in Counter(cut.scores).items())
    most = min(most, 1) if cut.inner != cut.outer else most
    for copies in range(most, max(most - LARGEST_PART, 0), -1):
        rest = _without(counts, cut.scores, copies)
        # One cut may leave a tight rest. Repeats stop in time to leave the largest score enough receivers.
        mass = sum(score * count for score, count in rest.items()) + (cut.outer or 0)
        if rest and 2 * max(rest) <= mass and (copies == 1 or rest.total() >= min(max(rest) + 3, LARGEST_PART // 2)):
            return copies
    return 0


def _without(counts: Counter[int], scores: tuple[int, ...], copies: int) -> Counter[int]:
    return counts - Counter({score: count * copies for score, count in Counter(scores).items()})
