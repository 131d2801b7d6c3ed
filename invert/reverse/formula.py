"""Rows and values that stand for those of any graph, and sums over them.

A `Row` stands for all the rows that one pattern of nodes and edges gives. Its nodes are variables. Outer joins and
NULL tell nodes apart only by whether they have in-edges and out-edges, so there is a row for each such `Kind`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from sqlglot import exp

from invert.reverse.polynomial import ONE, Monomial, Polynomial, product, term_text

SUMMED = -1  # the variable that a sum runs over
_LETTERS = "vuwxyz"


class Kind(NamedTuple):
    has_in: bool
    has_out: bool


KINDS = frozenset(Kind(has_in, has_out) for has_in in (True, False) for has_out in (True, False))
# A sum runs over a node's in-edges, its out-edges or all nodes, and can meet these kinds.
REACHED = {
    "in": frozenset(kind for kind in KINDS if kind.has_out),
    "out": frozenset(kind for kind in KINDS if kind.has_in),
    "all": KINDS,
}


class Atom(NamedTuple):
    """A named quantity of some nodes, or a sum of ``summand`` over the ``kinds`` that `REACHED` has for its name."""

    name: str
    nodes: tuple[int, ...] = ()
    summand: Monomial | None = None
    kinds: frozenset[Kind] = frozenset()
    stands_for: Polynomial | None = None  # a divisor of several terms, the same for all nodes

    @property
    def is_partial(self) -> bool:
        return self.summand is not None and self.kinds != REACHED[self.name]

    @property
    def may_be_empty(self) -> bool:
        """A graph is taken to have some edge, so some node is a source and some a target."""
        return self.is_partial and not (self.name == "all" and any(ends <= self.kinds for ends in REACHED.values()))


@dataclass(frozen=True)
class Id:
    node: int


@dataclass(frozen=True)
class SumOrNull:
    """A sum that may have no terms. SQL then gives NULL, where ``total`` is 0."""

    total: Polynomial


@dataclass(frozen=True)
class Unknown:
    """The value of a clause that has no formula. That matters only if the result depends on it."""

    clause: exp.Expr
    reason: str


Value = Id | Polynomial | SumOrNull | Unknown | bool | None


class Row(NamedTuple):
    """``cells`` are keyed by a table's alias and a column's name."""

    kinds: dict[int, Kind]
    edges: frozenset[tuple[int, int]]
    cells: dict[tuple[str, str], Value]

    def beside(self, other: Row) -> Row:
        return Row(self.kinds | other.kinds, self.edges | other.edges, self.cells | other.cells)

    def renamed(self, names: Mapping[int, int]) -> Row:
        return Row(
            {names.get(node, node): kind for node, kind in self.kinds.items()},
            frozenset((names.get(source, source), names.get(target, target)) for source, target in self.edges),
            {column: renamed(value, names) for column, value in self.cells.items()},
        )


def renamed(value: Value, names: Mapping[int, int]) -> Value:
    if isinstance(value, Id):
        return Id(names.get(value.node, value.node))
    if isinstance(value, SumOrNull):
        return SumOrNull(_renamed(value.total, names))
    return _renamed(value, names) if isinstance(value, Polynomial) else value


def _renamed(value: Polynomial, names: Mapping[int, int]) -> Polynomial:
    if nodes_of(value).isdisjoint(names):
        return value
    return value.with_atoms(lambda atom: atom._replace(nodes=tuple(names.get(node, node) for node in atom.nodes)))


def nodes_of(value: Value) -> set[int]:
    if isinstance(value, SumOrNull):
        value = value.total
    if isinstance(value, Polynomial):
        return {node for atom in value.atoms for node in atom.nodes}
    return {value.node} if isinstance(value, Id) else set()


def old_value(node: int) -> Polynomial:
    return Polynomial.atom(Atom("value", (node,)))


def weight(source: int, target: int) -> Polynomial:
    return Polynomial.atom(Atom("weight", (source, target)))


def out_total(node: int, *, weighted: bool) -> Polynomial:
    summand = frozenset({(Atom("weight"), 1)}) if weighted else ONE
    return Polynomial.atom(Atom("out", (node,), summand, REACHED["out"]))


def inflow(node: int, *, weighted: bool, normalised: bool) -> Polynomial:
    """PageRank's sum over a node's in-edges. ``normalised`` weights already sum to 1 at each source."""
    share = old_value(SUMMED) * Polynomial.atom(Atom("weight")) if weighted else old_value(SUMMED)
    (summand,) = (share if normalised else share / out_total(SUMMED, weighted=weighted)).terms
    return Polynomial.atom(Atom("in", (node,), summand, REACHED["in"]))


def total(terms: Iterable[tuple[Row, Polynomial]], kept: Collection[int]) -> Polynomial:
    """Sum over all nodes but the ``kept``, by variable elimination. A cycle of edges raises ArithmeticError."""
    Pattern = tuple[frozenset[tuple[int, Kind]], frozenset[tuple[int, int]]]
    pending = [((frozenset(row.kinds.items()), row.edges), value) for row, value in terms]
    result = Polynomial()
    while pending:
        smaller: dict[Pattern, Polynomial] = defaultdict(Polynomial)
        for (kinds, edges), value in pending:
            free = [(node, kind) for node, kind in kinds if node not in kept]
            leaves = [(node, kind) for node, kind in free if sum(node in edge for edge in edges) < 2]
            if not free:
                result += value
            elif not leaves:
                raise ArithmeticError
            else:
                node, kind = max(leaves)
                edge = next((edge for edge in edges if node in edge), None)
                smaller[kinds - {(node, kind)}, edges - {edge}] += _summed(value, node, kind, edge)
        pending = [(pattern, _kinds_joined(value)) for pattern, value in smaller.items()]
    return _kinds_joined(result)


def _summed(value: Polynomial, node: int, kind: Kind, edge: tuple[int, int] | None) -> Polynomial:
    name, anchor = ("all", ()) if edge is None else ("in", edge[1:]) if edge[0] == node else ("out", edge[:1])
    terms = []
    for monomial, coefficient in value.terms.items():
        inside = {(atom, power) for atom, power in monomial if node in atom.nodes}
        summand = frozenset((a._replace(nodes=() if a.name == "weight" else (SUMMED,)), p) for a, p in inside)
        terms.append((product([*monomial - inside, (Atom(name, anchor, summand, frozenset({kind})), 1)]), coefficient))
    return Polynomial(terms)


def _kinds_joined(value: Polynomial) -> Polynomial:
    """Make one sum of those that differ only in the kinds that they run over."""
    seen: dict[tuple[Monomial, Fraction, Atom], tuple[Monomial, Atom]] = {}
    for monomial, coefficient in value.terms.items():
        for atom in (atom for atom, power in monomial if power == 1 and atom.is_partial):
            rest = monomial - {(atom, 1)}
            twin, other = seen.setdefault((rest, coefficient, atom._replace(kinds=frozenset())), (monomial, atom))
            if atom.kinds.isdisjoint(other.kinds):
                joined = product([*rest, (atom._replace(kinds=atom.kinds | other.kinds), 1)])
                change = [(monomial, -coefficient), (twin, -coefficient), (joined, coefficient)]
                return _kinds_joined(value + Polynomial(change))
    return value


def signs(value: Polynomial) -> set[int]:
    """The signs that a value may have. Scores and weights are positive, and a count of edges is at least 1."""
    if (number := value.constant) is not None:
        return {(number > 0) - (number < 0)}
    for side, terms in ((1, value.terms), (-1, (-value).terms)):
        if all(_is_positive(atom) for atom in value.atoms) and all(c > 0 for m, c in terms.items() if m):
            counts = all(atom.summand == ONE and power > 0 for monomial in terms for atom, power in monomial)
            if terms.get(ONE, 0) >= 0 or (counts and sum(terms.values()) > 0):
                return {side}
            if counts and sum(terms.values()) == 0:
                return {0, side}
    return {-1, 0, 1}


def _is_positive(atom: Atom) -> bool:
    if atom.summand is None:
        return atom.name in ("value", "weight")
    return not atom.may_be_empty and all(_is_positive(inner) for inner, _ in atom.summand)


def kinds_text(kinds: Collection[Kind]) -> str:
    """As in "nodes without in-edges"."""
    for at, edges in enumerate(("in-edges", "out-edges")):
        for has, word in ((True, "with"), (False, "without")):
            if set(kinds) == {kind for kind in KINDS if kind[at] == has}:
                return f"{word} {edges}"
    if set(kinds) == KINDS - {Kind(has_in=False, has_out=False)}:
        return "with edges"
    words = ("without edges", "with only out-edges", "with only in-edges", "with in-edges and out-edges")
    return " or ".join(words[2 * kind.has_in + kind.has_out] for kind in sorted(kinds))


def formula_text(value: Polynomial, column: str) -> str:
    """Write a value of the node v, with ``column`` for the old result's values."""

    def name(atom: Atom, depth: int = 0, edge: str = "") -> str:
        here, there = _LETTERS[depth % len(_LETTERS)], _LETTERS[(depth + 1) % len(_LETTERS)]
        if atom.summand is None:
            return {"value": f"{column}[{here}]", "weight": f"weight[{edge}]"}.get(atom.name, atom.name)
        if atom.summand == ONE and not atom.is_partial:
            return "node_count" if atom.name == "all" else f"{atom.name}_degree[{here}]"
        over = {"in": f"{there} -> {here}", "out": f"{here} -> {there}", "all": there}[atom.name]
        summand = term_text(atom.summand, lambda inner: name(inner, depth + 1, over))
        if atom.is_partial:
            return f"sum({summand} for {over}{'' if over == there else ', ' + there} {kinds_text(atom.kinds)})"
        return f"sum({summand} for {'all ' if over == there else ''}{over})"

    return value.text(name)
