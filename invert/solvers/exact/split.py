"""For scores that `bisection` cannot take: a backtracking search for a chain of parts with edges of any weight.

Each cut takes off one part that holds the largest score left, as hubs are the hardest to place, and recurses on
the rest. Working on counts of equal scores, a part is taken as many times over as they allow. Where the rest then
fails, the search backs up to another count, part or flow.

Solved parts are tried oldest first, before any new one. A second run on the same memo therefore makes the same
choices, and calls no solver.
"""

import logging
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from invert.memo.entry import Entry, Part, Status
from invert.solvers.exact.encoding import LARGEST_PART, all_choices, is_hopeless
from invert.solvers.exact.joint_degrees import is_digraphic

log = logging.getLogger(__name__)

# The numbers are empirical: larger ones search more widely, and give up later.
_STEPS, _STEPS_PER_SCORE = 30, 5  # batches and dead ends allowed at a budget of 1, by distinct scores
_PARTS_PER_BATCH = 4  # fixed, so that the graph does not depend on the number of workers
_BATCHES_PER_CUT, _PARTS_PER_CUT = 3, 3
_DRAWS_PER_BATCH, _DRAWS_PER_RAMP = 60, 30  # over a ramp, parts grow from the largest score to twice that in nodes
_DRAWS_PER_FLOW = 16  # the first batch alternates between the best flow and a random one
_SPARE_NODES, _SPARE_RECEIVERS = 6, 3  # beyond those that the largest score takes; they leave the solver a choice


class Piece(NamedTuple):
    """Copies of a solved part, in a row. ``inner`` is the flow towards earlier pieces, ``outer`` towards later."""

    entry: Entry
    scores: tuple[int, ...]  # on the scale of the whole problem, descending
    inner: int | None
    outer: int | None
    copies: int = 1


class Cut(NamedTuple):
    """A part on the scale of the whole problem, with its flows as in `Piece`."""

    scores: tuple[int, ...]
    inner: int | None
    outer: int | None

    @property
    def part(self) -> Part:
        return Part.of(self.scores, [flow for flow in (self.inner, self.outer) if flow])


class Splitter:
    """``settle`` answers parts, and ``solved`` lists those the memo holds, oldest first.

    Problems of up to ``whole`` nodes are first tried uncut: by default, those too small to cut off their largest score.
    """

    def __init__(
        self,
        settle: Callable[[Iterable[Part]], list[Entry]],
        solved: Sequence[Part],
        seed: int,
        budget: float,
        whole: int | None = None,
    ) -> None:
        self._settle, self._seed, self._budget, self._whole = settle, seed, budget, whole
        self._steps_left = 0.0
        # By the flow a part can continue, over its largest score; None for parts that begin a chain.
        self._solved: dict[Fraction | None, dict[Part, None]] = defaultdict(dict)
        self._remember(solved)

    def chain(self, counts: Counter[int]) -> list[Piece] | None:
        """Pieces that use up ``counts`` of each score, or None if none were found within the budget."""
        self._steps_left = self._budget * (_STEPS + _STEPS_PER_SCORE * len(counts))
        pieces: list[Piece] = []
        trail = [self._next_pieces(counts, None)]
        while trail and self._steps_left > 0:
            step = next(trail[-1], None)
            del pieces[len(trail) - 1 :]
            if step is None:
                log.debug("dead end after %d pieces; backing up", len(pieces))
                trail.pop()
                self._steps_left -= 1
                continue
            piece, rest = step
            pieces.append(piece)
            if not rest:
                log.info("split into a chain of %d parts", sum(piece.copies for piece in pieces))
                return pieces
            trail.append(self._next_pieces(rest, piece.outer))
        log.info("found no chain of parts: %s", "the budget is spent" if trail else "every cut tried is a dead end")
        return None

    def _next_pieces(self, counts: Counter[int], inner: int | None) -> Iterator[tuple[Piece, Counter[int]]]:
        whole = self._whole or min(2 * max(counts) + _SPARE_NODES, LARGEST_PART)
        uncut_first = counts.total() <= whole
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
            cut = Cut(tuple(sorted(counts.elements(), reverse=True)), inner, None)
            (entry,) = self._settle([cut.part])
            if entry.status == Status.SOLVED:
                yield Piece(entry, *cut), Counter()

    def _cuts(self, counts: Counter[int], inner: int | None) -> Iterator[Cut]:
        """Solved parts that fit, then new ones as they are solved."""
        seen: set[Cut] = set()
        rng = random.Random(repr((self._seed, sorted(counts.items()), inner)))
        for batch in range(_BATCHES_PER_CUT + 1):
            if batch:
                self._steps_left -= 1
                entries = self._settle(_new_parts(counts, inner, batch, rng))
                solved = [entry.part for entry in entries if entry.status == Status.SOLVED]
                log.info("batch %d for score %d: %d of %d parts solved", batch, max(counts), len(solved), len(entries))
                self._remember(solved)
            for part in list(self._solved[Fraction(inner, max(counts)) if inner else None]):
                cut = _scaled(part, max(counts), inner)
                if cut and cut not in seen and cut.outer in _flows(counts, inner) and _most_copies(counts, cut):
                    seen.add(cut)
                    yield cut

    def _remember(self, parts: Iterable[Part]) -> None:
        for part in parts:
            if len(part.flows) == 1:
                self._solved[None][part] = None
            elif len(part.flows) == 2:
                for flow in part.flows:
                    self._solved[Fraction(flow, part.scores[0])][part] = None


def _flows(counts: Counter[int], inner: int | None) -> list[int]:
    """The flows to offer the rest, best first: keeping the flow lets a part be repeated."""
    return list(dict.fromkeys([inner or 1, 1, min(counts), 2]))


def _scaled(part: Part, largest: int, inner: int | None) -> Cut | None:
    factor, remainder = divmod(largest, part.scores[0])
    if remainder:
        return None
    flows = [flow * factor for flow in part.flows]
    if inner:
        flows.remove(inner)
    return Cut(tuple(score * factor for score in part.scores), inner, flows[0])


def _new_parts(counts: Counter[int], inner: int | None, batch: int, rng: random.Random) -> list[Part]:
    """Draw companions for the largest score in proportion to what is left, so that all run out together."""
    largest, parts = max(counts), dict[Part, None]()
    others = counts - Counter([largest])
    flows = _flows(counts, inner)
    if others.total() < 2:
        return []
    for draw in range(_DRAWS_PER_BATCH):
        # As many receivers as the score allows weights of 1, which solvers find at once. Fewer are a gamble.
        ramp = draw % _DRAWS_PER_RAMP * largest // _DRAWS_PER_RAMP
        easy = min(largest + rng.randint(0, 2) + ramp, LARGEST_PART - 1, others.total() - 1)
        only_easy = batch == 1 and draw < _DRAWS_PER_RAMP
        size = easy if only_easy else rng.randint(min(2, easy), easy)
        scores = (largest, *rng.sample(sorted(others), size, counts=[others[score] for score in sorted(others)]))
        best_flow = batch == 1 and draw // _DRAWS_PER_FLOW % 2 == 0
        cut = Cut(scores, inner, flows[0] if best_flow else rng.choice(flows))
        if only_easy and not is_digraphic(Counter(filter(None, (*scores, inner, cut.outer)))):
            continue
        if cut.part not in parts and _most_copies(counts, cut) and not is_hopeless(cut.part, all_choices(cut.part)):
            parts[cut.part] = None
            if len(parts) == _PARTS_PER_BATCH:
                break
    return list(parts)


def _most_copies(counts: Counter[int], cut: Cut) -> int:
    """How often a cut can be made and leave a rest that is not plainly hopeless."""
    most = min(counts[score] // count for score, count in Counter(cut.scores).items())
    most = min(most, 1) if cut.inner != cut.outer else most
    for copies in range(most, max(most - LARGEST_PART, 0), -1):
        rest = _without(counts, cut.scores, copies)
        # One cut may leave a tight rest. Repeats stop in time to leave the largest score enough receivers.
        mass = sum(score * count for score, count in rest.items()) + (cut.outer or 0)
        if not rest or 2 * max(rest) > mass:
            continue
        if copies == 1 or rest.total() >= min(max(rest) + _SPARE_RECEIVERS, LARGEST_PART // 2):
            return copies
    return 0


def _without(counts: Counter[int], scores: tuple[int, ...], copies: int) -> Counter[int]:
    return counts - Counter({score: count * copies for score, count in Counter(scores).items()})
