"""The base case: find a part's graph with an SMT solver, or prove that it has none."""

from invert.memo.entry import Entry, Links, Part, Status, reachable
from invert.solvers.exact.choices import Choices, all_choices, is_hopeless, narrowed
from invert.solvers.exact.encoding import cut, edge_variables, pagerank_constraints
from invert.solvers.exact.solvers import new_solver

_MOST_VARIABLES = 4000  # at a budget of 1; past this solvers get nowhere
_MOST_NODES_TO_EXHAUST = 6
_MOST_CUT_ROUNDS = 50


def prinv(part: Part, solver: str, budget: float) -> Entry:
    choices = all_choices(part)
    if is_hopeless(part, choices):
        return Entry(part, Status.IMPOSSIBLE, "screen")
    fractional = any(option.weight.denominator > 1 for options in choices for option in options)
    for some in (*narrowed(part, choices), choices):
        if some is choices and part.flows and len(part.scores) > _MOST_NODES_TO_EXHAUST * max(budget, 1) and fractional:
            return Entry(part, Status.UNKNOWN, solver, budget=budget)  # another split is cheaper
        status, edges = search(part, some, solver, budget)
        if status == Status.SOLVED:
            return Entry(part, status, solver, edges)
    # Only the last search had every choice, so only its refusal is a proof.
    return Entry(part, status, solver, budget=budget if status == Status.UNKNOWN else 0)


def search(part: Part, choices: Choices, solver_name: str, budget: float) -> tuple[Status, Links]:
    variables = edge_variables(choices)
    if len(variables) > _MOST_VARIABLES * max(budget, 1):
        return Status.UNKNOWN, ()
    solver = new_solver(solver_name, len(variables), budget)
    solver.add(pagerank_constraints(part, choices))
    for _ in range(int(_MOST_CUT_ROUNDS * max(budget, 1))):
        if not (satisfied := solver.check()):
            return Status.UNKNOWN if satisfied is None else Status.IMPOSSIBLE, ()
        edges = tuple(sorted(variables[name] for name in solver.ones(variables)))
        traps = {frozenset(reachable(edges, node)) for node in range(len(choices))} - {frozenset(range(len(choices)))}
        if not traps:
            return Status.SOLVED, edges
        solver.add("\n".join(cut(choices, set(trap)) for trap in sorted(traps, key=sorted)))
    return Status.UNKNOWN, ()
