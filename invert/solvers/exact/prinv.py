"""The base case: find a part's graph with an SMT solver, or prove that it has none.

Connectivity is added by lazy cuts, as in subtour elimination for the travelling salesman.
"""

import logging
from collections import Counter

from invert.memo.entry import Entry, Links, Part, Status, reachable
from invert.solvers.exact import encoding, joint_degrees
from invert.solvers.exact.smt import new_solver

log = logging.getLogger(__name__)

# Each limit is for a budget of 1.
_MOST_VARIABLES = 4000  # past this solvers get nowhere
_MOST_NODES_TO_EXHAUST = 6  # for a larger part with fractional weights, another split is cheaper
_MOST_CUT_ROUNDS = 50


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
