"""Laurent polynomials with rational coefficients: the normal form in which two spellings of a formula are equal."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from typing import Any

Monomial = frozenset[tuple[Any, int]]  # atoms and their powers
ONE: Monomial = frozenset()
_MOST_TERMS = 100_000  # products of sums grow exponentially
_HIGHEST_POWER = 8


class Polynomial:
    """A sum of products of atoms, which are any hashable values. What has no such form raises ArithmeticError."""

    def __init__(self, terms: Iterable[tuple[Monomial, Fraction]] = ()) -> None:
        merged: dict[Monomial, Fraction] = {}
        for monomial, coefficient in terms:
            merged[monomial] = merged[monomial] + coefficient if monomial in merged else coefficient
        self.terms = {monomial: coefficient for monomial, coefficient in merged.items() if coefficient}

    @classmethod
    def number(cls, value: Fraction | int) -> Polynomial:
        return cls([(ONE, Fraction(value))])

    @classmethod
    def atom(cls, atom: Hashable) -> Polynomial:
        return cls([(frozenset({(atom, 1)}), Fraction(1))])

    @property
    def atoms(self) -> set[Any]:
        return {atom for monomial in self.terms for atom, _ in monomial}

    @property
    def constant(self) -> Fraction | None:
        """The value, if it is a number."""
        return None if self.atoms else self.terms.get(ONE, Fraction(0))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self.terms))

    def __add__(self, other: Polynomial) -> Polynomial:
        return Polynomial([*self.terms.items(), *other.terms.items()])

    def __neg__(self) -> Polynomial:
        return Polynomial((monomial, -coefficient) for monomial, coefficient in self.terms.items())

    def __sub__(self, other: Polynomial) -> Polynomial:
        return self + -other

    def __mul__(self, other: Polynomial) -> Polynomial:
        if len(self.terms) * len(other.terms) > _MOST_TERMS:
            raise OverflowError
        pairs = ((left, right) for left in self.terms.items() for right in other.terms.items())
        return Polynomial((product([*a, *b]), x * y) for (a, x), (b, y) in pairs)

    def __truediv__(self, other: Polynomial) -> Polynomial:
        if len(other.terms) != 1:
            raise ArithmeticError
        ((monomial, coefficient),) = other.terms.items()
        return self * Polynomial([(product((atom, -power) for atom, power in monomial), 1 / coefficient)])

    def __pow__(self, other: Polynomial) -> Polynomial:
        power = other.constant
        if power is None or power.denominator != 1 or abs(power) > _HIGHEST_POWER:
            raise ArithmeticError
        result = Polynomial.number(1)
        for _ in range(abs(int(power))):
            result = result * self if power > 0 else result / self
        return result

    def with_atoms(self, change: Callable[[Any], Hashable]) -> Polynomial:
        terms = self.terms.items()
        return Polynomial((product((change(atom), power) for atom, power in monomial), c) for monomial, c in terms)

    def text(self, name: Callable[[Any], str]) -> str:
        shown = sorted(
            (c < 0, sum(power > 0 for _, power in m), term_text(m, name, abs(c))) for m, c in self.terms.items()
        )
        text = "".join(f" {'-' if negative else '+'} {term}" for negative, _, term in shown)
        return text.removeprefix(" + ").strip() or "0"


def product(factors: Iterable[tuple[Any, int]]) -> Monomial:
    powers: Counter[Any] = Counter()
    for atom, power in factors:
        powers[atom] += power
    return frozenset((atom, power) for atom, power in powers.items() if power)


def term_text(monomial: Monomial, name: Callable[[Any], str], coefficient: Fraction = Fraction(1)) -> str:
    factors = sorted((name(atom) + (f"^{abs(power)}" if abs(power) > 1 else ""), power) for atom, power in monomial)
    above = [text for text, power in factors if power > 0]
    if coefficient != 1 or not above:
        above.insert(0, f"{float(coefficient):.12g}")
    return " / ".join([" * ".join(above), *(text for text, power in factors if power < 0)])


def parse_number(text: str) -> Polynomial:
    """Go through a float, as a huge exponent would make a huge fraction."""
    try:
        return Polynomial.number(Fraction(repr(float(text))))
    except ValueError:
        raise ArithmeticError from None
