"""PRINV, PageRank inversion of one part, as SMT-LIB 2 text: the encoding that allows every out-degree.

It is pseudo-Boolean: ``k_u_d`` is 1 if node u has out-degree d, and ``e_u_v_d`` if it then links to v. Each edge has
a known weight, so each node's equation is a subset sum, linear in 0-1 integers. (Real-valued edge weights leave
solvers guessing.) Bounds first rule out most out-degrees, and often the whole part.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from invert.memo.entry import Part

LOGIC = "QF_LIA"
LARGEST_PART = 40  # nodes; the encoding grows with their cube


class Option(NamedTuple):
    """One out-degree for a node, the weight its edges would have, and the nodes that could take one."""

    degree: int
    weight: Fraction
    targets: tuple[int, ...]


Choices = list[list[Option]]  # by node, and then by ascending degree


def needs(part: Part) -> list[Fraction]:
    """The weight that each node's in-edges must sum to."""
    teleport = part.teleport
    return [(value - teleport) / part.damping for value in part.values]


def all_choices(part: Part) -> Choices:
    """Each out-degree k for which k other nodes need at least one edge's weight."""
    need, real = needs(part), len(part.scores)
    choices: Choices = []
    for node, value in enumerate(part.values):
        # A virtual node has one edge, to a real node.
        others = [other for other in range(len(need) if node < real else real) if other != node]
        ranked = sorted((need[other] for other in others), reverse=True)
        most = len(others) if node < real else 1
        weights = {k: Fraction(value, k) for k in range(1, most + 1) if value <= k * ranked[k - 1]}
        choices.append([Option(k, w, tuple(v for v in others if w <= need[v])) for k, w in weights.items()])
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
    for some, wider in ((lightest, whole), (whole, choices)):
        if part.damping == 1 and some != wider and not is_hopeless(part, some):
            yield some


def edge_variables(choices: Choices) -> dict[str, tuple[int, int]]:
    return {
        f"e_{source}_{target}_{option.degree}": (source, target)
        for source, options in enumerate(choices)
        for option in options
        for target in option.targets
    }


def pagerank_constraints(part: Part, choices: Choices) -> str:
    """Everything but connectivity."""
    need = needs(part)
    scale = lcm(*(value.denominator for value in need), *(o.weight.denominator for each in choices for o in each))
    inflow: list[list[str]] = [[] for _ in need]
    lines = []
    for source, options in enumerate(choices):
        for degree, weight, targets in options:
            chosen, edges = f"k_{source}_{degree}", [f"e_{source}_{target}_{degree}" for target in targets]
            lines += [f"(declare-const {name} Int) (assert (<= 0 {name} 1))" for name in (chosen, *edges)]
            lines.append(f"(assert (= {sum_of(edges)} (* {degree} {chosen})))")
            for target, edge in zip(targets, edges, strict=True):
                inflow[target].append(f"(* {weight * scale} {edge})")
        lines.append(f"(assert (= {sum_of(f'k_{source}_{option.degree}' for option in options)} 1))")
    for terms, value in zip(inflow, need, strict=True):
        lines.append(f"(assert (= {sum_of(terms)} {number(int(value * scale))}))")
    return "\n".join(lines)


def cut_constraint(choices: Choices, inside: frozenset[int]) -> str:
    """Some edge must leave these nodes."""
    leaving = [name for name, (u, v) in edge_variables(choices).items() if u in inside and v not in inside]
    return f"(assert (>= {sum_of(leaving)} 1))"


def script(part: Part) -> str:
    """The whole problem for any solver: satisfiable exactly if a strongly connected graph has the scores."""
    choices = all_choices(part)
    lines = [
        "(set-option :produce-models true)",
        f"(set-logic {LOGIC})",
        f"; PageRank inversion at damping {part.damping}. Nodes count from 0, with the scores:",
        f"; {' '.join(map(str, part.values))}",
        "; e_u_v_d = 1 is an edge from u to v, where u has out-degree d.",
        pagerank_constraints(part, choices),
        *_connectivity(choices),
        "(check-sat)",
        # SMT-LIB cannot ask for a model only if there is one.
        '(echo "If a graph exists, each e_u_v_d that is 1 below is an edge from u to v. If not, there is no model.")',
        "(get-model)",
    ]
    return "\n".join(lines) + "\n"


def _connectivity(choices: Choices) -> Iterator[str]:
    """Every node but 0 has an in-edge from, and an out-edge to, a node on a lower level.

    `prinv` adds cuts as they are needed instead, which solves faster but takes a dialogue.
    """
    variables = edge_variables(choices)
    for level, end in (("from_root", 1), ("to_root", 0)):
        yield from (f"(declare-const {level}_{node} Int)" for node in range(len(choices)))
        ways: list[list[str]] = [[] for _ in choices]
        for name, edge in variables.items():
            ways[edge[end]].append(f"(and (= {name} 1) (< {level}_{edge[1 - end]} {level}_{edge[end]}))")
        yield from (f"(assert {_apply('or', terms, 'false')})" for terms in ways[1:])


def sum_of(terms: Iterable[str]) -> str:
    return _apply("+", list(terms), "0")


def _apply(operator: str, terms: list[str], neutral: str) -> str:
    return f"({operator} {' '.join(terms)})" if len(terms) > 1 else "".join(terms) or neutral


def number(value: int) -> str:
    return str(value) if value >= 0 else f"(- {-value})"
