"""The out-degrees worth trying for each node of a part, and cheap proofs that none will do."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from invert.memo.entry import Part


class Option(NamedTuple):
    """One out-degree for a node, the weight its edges would have, and the nodes that could take one."""

    degree: int
    weight: Fraction
    targets: tuple[int, ...]


Choices = list[list[Option]]


def needs(part: Part) -> list[Fraction]:
    """The weight that each node's in-edges must sum to."""
    teleport = (1 - part.damping) * Fraction(sum(part.values), len(part.values))
    return [(value - teleport) / part.damping for value in part.values]


def all_choices(part: Part) -> Choices:
    need, real = needs(part), len(part.scores)
    choices: Choices = []
    for node, value in enumerate(part.values):
        others = [other for other in range(len(need) if node < real else real) if other != node]
        ranked = sorted((need[other] for other in others), reverse=True)
        degrees = [k for k in range(1, len(others) + 1 if node < real else 2) if value <= k * ranked[k - 1]]
        weights = [Fraction(value, degree) for degree in degrees]
        choices.append(
            [Option(k, w, tuple(v for v in others if w <= need[v])) for k, w in zip(degrees, weights, strict=True)]
        )
    return choices


def is_hopeless(part: Part, choices: Choices) -> bool:
    """True proves that these choices give no strongly connected graph."""
    if not all(choices):
        return True
    most = [Fraction(0)] * len(choices)
    for options in choices:
        heaviest = {target: option.weight for option in reversed(options) for target in option.targets}
        for target, weight in heaviest.items():
            most[target] += weight
    return any(not 0 < need <= offered for need, offered in zip(needs(part), most, strict=True))


def narrowed(part: Part, choices: Choices) -> Iterator[Choices]:
    """Smaller searches to try first: only each node's lightest whole weight, then any whole weight."""
    whole = [[option for option in options if option.weight.denominator == 1] for options in choices]
    lightest = [options[-1:] for options in whole]
    if part.damping == 1:
        yield from (
            some
            for some, wider in ((lightest, whole), (whole, choices))
            if some != wider and not is_hopeless(part, some)
        )
