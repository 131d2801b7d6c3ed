"""PRINV as SMT-LIB 2 text, the one encoding that every solver reads.

It is pseudo-Boolean: ``k_u_d`` is 1 if node u has out-degree d, and ``e_u_v_d`` if it then links to v. Each edge
has a known weight, so PageRank is linear in 0-1 integers. (Real-valued edge weights leave solvers guessing.)
"""

from collections.abc import Iterable, Iterator
from math import lcm

from invert.memo.entry import Part
from invert.solvers.exact.choices import Choices, all_choices, needs

LOGIC = "QF_LIA"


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
            lines.append(f"(assert (= {_sum(edges)} (* {degree} {chosen})))")
            for target, edge in zip(targets, edges, strict=True):
                inflow[target].append(f"(* {weight * scale} {edge})")
        lines.append(f"(assert (= {_sum(f'k_{source}_{option.degree}' for option in options)} 1))")
    lines += [
        f"(assert (= {_sum(terms)} {_number(int(value * scale))}))" for terms, value in zip(inflow, need, strict=True)
    ]
    return "\n".join(lines)


def cut(choices: Choices, inside: set[int]) -> str:
    """Some edge must leave these nodes."""
    leaving = [name for name, (u, v) in edge_variables(choices).items() if u in inside and v not in inside]
    return f"(assert (>= {_sum(leaving)} 1))"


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


def _sum(terms: Iterable[str]) -> str:
    return _apply("+", list(terms), "0")


def _apply(operator: str, terms: list[str], neutral: str) -> str:
    return f"({operator} {' '.join(terms)})" if len(terms) > 1 else "".join(terms) or neutral


def _number(value: int) -> str:
    return str(value) if value >= 0 else f"(- {-value})"
