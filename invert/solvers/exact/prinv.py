"""The base case: find a part's graph with an SMT solver, or prove that it has none.

Connectivity is added by lazy cuts, as in subtour elimination for the travelling salesman. Z3 and CVC5 are limited by
a count of their steps, not by the clock, so runs repeat.
"""

import logging
from collections import Counter
from collections.abc import Iterable
from typing import Protocol

from invert.memo.entry import Entry, Links, Part, Status, reachable
from invert.model.cancellation import current_scope, raise_if_cancelled
from invert.solvers.exact import encoding, joint_degrees

log = logging.getLogger(__name__)

# Each limit is for a budget of 1.
_MOST_VARIABLES = 4000  # past this solvers get nowhere
_MOST_NODES_TO_EXHAUST = 6  # for a larger part with fractional weights, another split is cheaper
_MOST_CUT_ROUNDS = 50
_Z3_STEPS, _Z3_STEPS_PER_VARIABLE = 2_000_000, 2000  # empirical; more settle more parts, and give up later
_CVC5_STEPS, _CVC5_STEPS_PER_VARIABLE = 40_000, 150  # the same in CVC5's units


def prinv(part: Part, solver: str, budget: float) -> Entry:
    large = len(part.scores) > encoding.LARGEST_PART
    if (part.flows or large) and (edges := _search_joint_degrees(part, solver, budget)):
        return Entry(part, Status.SOLVED, solver, edges)
    if large:
        return Entry(part, Status.UNKNOWN, solver, budget=budget)
    choices = encoding.all_choices(part)
    if encoding.is_hopeless(part, choices):
        return Entry(part, Status.IMPOSSIBLE, "screen")
    searches = list(encoding.narrowed(part, choices))
    fractional = any(option.weight.denominator > 1 for options in choices for option in options)
    if not (part.flows and fractional and len(part.scores) > _MOST_NODES_TO_EXHAUST * max(budget, 1)):
        searches.append(choices)
    for some in searches:
        status, edges = _search(part, some, solver, budget)
        log.debug("%s on part %s, with %d out-degrees allowed: %s", solver, part.key, sum(map(len, some)), status)
        # Only a search with every choice can prove that there is no graph.
        if status == Status.SOLVED or (status == Status.IMPOSSIBLE and some is choices):
            return Entry(part, status, solver, edges)
    return Entry(part, Status.UNKNOWN, solver, budget=budget)


def _search_joint_degrees(part: Part, solver_name: str, budget: float) -> Links:
    """A graph whose edges all have weight 1, or no edges if none was found."""
    unit_flows = part.damping == 1 and set(part.flows) <= {1}
    if not unit_flows or not joint_degrees.has_unit_graph(Counter(part.scores), len(part.flows)):
        return ()
    groups = joint_degrees.groups_of(part)
    variables, matrix = joint_degrees.variables(groups), joint_degrees.starting_matrix(groups)
    solver = new_solver(solver_name, len(variables), budget)
    solver.add(joint_degrees.constraints(groups, matrix))
    satisfied = solver.check()
    outcome = Status.SOLVED if satisfied else Status.UNKNOWN
    log.debug("%s on a part of %d nodes, with %d variables: %s", solver_name, len(part.scores), len(variables), outcome)
    if not satisfied:
        return ()
    for name, more in solver.nonzero(variables).items():
        matrix[variables[name]] += more
    return joint_degrees.realise(groups, matrix)


def _search(part: Part, choices: encoding.Choices, solver_name: str, budget: float) -> tuple[Status, Links]:
    variables = encoding.edge_variables(choices)
    if len(variables) > _MOST_VARIABLES * max(budget, 1):
        return Status.UNKNOWN, ()
    solver = new_solver(solver_name, len(variables), budget)
    solver.add(encoding.pagerank_constraints(part, choices))
    for _ in range(int(_MOST_CUT_ROUNDS * max(budget, 1))):
        if not (satisfied := solver.check()):
            return Status.UNKNOWN if satisfied is None else Status.IMPOSSIBLE, ()
        edges = tuple(sorted(variables[name] for name in solver.nonzero(variables)))
        reached = {frozenset(reachable(edges, node)) for node in range(len(choices))}
        closed_sets = [nodes for nodes in reached if len(nodes) < len(choices)]
        if not closed_sets:
            return Status.SOLVED, edges
        solver.add("\n".join(encoding.cut_constraint(choices, nodes) for nodes in sorted(closed_sets, key=sorted)))
    return Status.UNKNOWN, ()


class Solver(Protocol):
    def add(self, text: str) -> None:
        """Read SMT-LIB 2 declarations and assertions."""

    def check(self) -> bool | None:
        """Whether they can be satisfied, or None if the budget ran out."""

    def nonzero(self, names: Iterable[str]) -> dict[str, int]:
        """The integers among these that are not 0 in the model, with their values."""


class Z3:
    def __init__(self, variables: int, budget: float) -> None:
        import z3

        # The default solver picks among tactics by the clock. A context of its own makes threads safe.
        self._solver = z3.SimpleSolver(ctx=z3.Context())
        steps = int(budget * (_Z3_STEPS + _Z3_STEPS_PER_VARIABLE * variables)) + 1
        self._solver.set(rlimit=min(steps, 2**32 - 1), ctrl_c=False)

    def add(self, text: str) -> None:
        self._solver.from_string(text)

    def check(self) -> bool | None:
        with current_scope().calling(self._solver.ctx.interrupt):
            verdict = str(self._solver.check())
        raise_if_cancelled()
        return {"sat": True, "unsat": False}.get(verdict)

    def nonzero(self, names: Iterable[str]) -> dict[str, int]:
        model = self._solver.model()
        values = {constant.name(): model[constant].as_long() for constant in model.decls()}
        return {name: values[name] for name in names if values.get(name)}


class Cvc5:
    def __init__(self, variables: int, budget: float) -> None:
        import cvc5

        self._terms = cvc5.TermManager()
        self._solver = cvc5.Solver(self._terms)
        self._solver.setOption("incremental", "true")
        self._solver.setOption("produce-models", "true")
        self._solver.setOption("dio-solver", "false")  # it helps little here, and its work escapes the count
        self._solver.setOption(
            "rlimit-per", str(int(budget * (_CVC5_STEPS + _CVC5_STEPS_PER_VARIABLE * variables)) + 1)
        )
        self._solver.setLogic(encoding.LOGIC)
        self._parser = cvc5.InputParser(self._solver)
        self._language = cvc5.InputLanguage.SMT_LIB_2_6

    def add(self, text: str) -> None:
        self._parser.setStringInput(self._language, text, "prinv")
        while not (command := self._parser.nextCommand()).isNull():
            command.invoke(self._solver, self._parser.getSymbolManager())

    def check(self) -> bool | None:
        raise_if_cancelled()  # CVC5 cannot be interrupted within a call
        result = self._solver.checkSat()
        return None if result.isUnknown() else bool(result.isSat())

    def nonzero(self, names: Iterable[str]) -> dict[str, int]:
        terms = {str(term): term for term in self._parser.getSymbolManager().getDeclaredTerms()}
        return {name: value for name in names if (value := self._solver.getValue(terms[name]).getIntegerValue())}


def new_solver(name: str, variables: int, budget: float) -> Solver:
    return Z3(variables, budget) if name == "z3" else Cvc5(variables, budget)
