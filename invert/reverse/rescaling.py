"""Queries that divide by a total. They are PageRank only without sinks, and at a total that they keep."""

from invert.reverse.formula import REACHED, SUMMED, Atom, Kind, old_value
from invert.reverse.polynomial import ONE, Polynomial

LINKED = Kind(has_in=True, has_out=True)
NODE_COUNT = Polynomial.atom(Atom("all", (), ONE, REACHED["all"]))
TOTALS = Polynomial.number(1), NODE_COUNT  # the usual ones


def at_total(value: Polynomial, total: Polynomial, flow: Polynomial) -> Polynomial:
    """Simplify for scores that sum to ``total``, where all nodes have in- and out-edges. Raises ArithmeticError.

    ``flow`` is the inflow of the variable that sums run over. Without sinks it sums to what the scores do.
    """
    result = Polynomial()
    for monomial, coefficient in value.terms.items():
        term = Polynomial.number(coefficient)
        for atom, power in monomial:
            term *= _simplified(atom, total, flow) ** Polynomial.number(power)
        result += term
    return result


def _simplified(atom: Atom, total: Polynomial, flow: Polynomial) -> Polynomial:
    if atom.stands_for is not None:
        return at_total(atom.stands_for, total, flow)
    if atom.name == "all" and LINKED not in atom.kinds:
        return Polynomial()
    if atom.name == "all" and atom.summand == ONE:
        return NODE_COUNT
    if atom.name == "all" and atom.summand in (*old_value(SUMMED).terms, *flow.terms):
        return total
    return Polynomial.atom(atom)
