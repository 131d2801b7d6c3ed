"""Tell the user why scores are refused, why a graph is as it is, and what to try after a miss."""

import math

import numpy as np

from invert.coordinator.job import CertifiedGraph, Miss, Solution
from invert.model.arrays import Flags
from invert.model.certificate import Certificate, error_scale
from invert.model.errors import ImpossibleScoresError
from invert.model.problem import PageRank, Problem
from invert.solvers.feasibility import (
    Dampings,
    dampings_for_floor,
    forced_sinks,
    indivisible_hub,
    neediest,
    working_dampings,
)
from invert.solvers.packing.personalised import Obstacle
from invert.solvers.small.anneal import MOST_NODES

_NOTABLE_DEGREE_CHANGE = 0.15
_WIDEST_RANGE = 1e100  # squares of the scores must not underflow
_ROUNDING = 1e-13  # a tolerance that excuses nothing else
_FEW_NODES = 100  # below this a miss is blamed on their number
_TOP_LENGTHS = (10, 15, 20, 25, 30, 50, 100, 200, 250, 500, 1000)
_NEAR_TOTAL = 0.02  # rounded scores add up only nearly
_TOP_LIST = "If these are only the highest scores of a larger graph, give its node count with --nodes."
_MORE_DIGITS = "If they are the PageRank of a graph, give them fully converged and with all their digits."
USELESS_ERROR = 0.5  # not worth offering as a tolerance


def refuse_impossible(problem: Problem, for_weights: str = "--weighted") -> Flags:
    """Raise if no graph of the kind asked for has these scores. Return the nodes that must be sinks.

    ``for_weights`` are the flags to advise where only a weighted graph has them.
    """
    target, source = problem.target, problem.scores.source
    refuse_incomputable(problem)
    if (sinks := forced_sinks(target, problem.pagerank, problem.tolerance)) is None:
        raise _refusal_of_damping(problem, for_weights)
    if (hub := _indivisible_hub(problem, problem.pagerank)) is not None:
        raise ImpossibleScoresError(
            f"{source}: no unweighted graph has these scores at damping {problem.damping:g}. "
            f"Node {node_name(problem, hub)} holds {target[hub]:.1%} of all score, and however many equal shares it is "
            f"cut into, too few nodes score high enough to receive one.{_doubts(problem)}",
            f"Pass {for_weights}.",
            suggests_weights=True,
        )
    # The tolerance may excuse a sink that exact scores call for; where it can be had, that is closer.
    exact = forced_sinks(target, problem.pagerank, _ROUNDING)
    return sinks if exact is None else exact


def refuse_incomputable(problem: Problem) -> None:
    """Raise if a score is too small to compute with, or is 0 where the walk restarts."""
    values, source = problem.scores.values, problem.scores.source
    if (lowest := error_scale(values).min()) < values.max() / _WIDEST_RANGE:
        way_out = "Set such scores to 0" if problem.pagerank.personalised else "Remove such nodes"
        raise ImpossibleScoresError(
            f"{source}: the score of node {node_name(problem, int((values == lowest).argmax()))} is more than "
            f"{_WIDEST_RANGE:g} times below the largest, past what can be computed. {way_out}."
        )
    if (restarts := problem.pagerank.personalisation) is not None and restarts[values == 0].any():
        raise ImpossibleScoresError(
            f"{source}: node {node_name(problem, int((restarts * (values == 0)).argmax()))} scores 0, but the walk "
            "restarts there.",
            "Give the --teleport that the scores were computed with, or take the node out of it.",
        )


def _indivisible_hub(problem: Problem, pagerank: PageRank) -> int | None:
    # A handful of nodes gets its nearest graph and the same advice, and so does a personalised hub.
    if problem.weighted or problem.pagerank.personalised or problem.node_count <= MOST_NODES:
        return None
    return indivisible_hub(problem.target, pagerank, problem.tolerance)


def _working_dampings(problem: Problem) -> Dampings | None:
    return working_dampings(problem.target, problem.pagerank.personalisation)


def _refusal_of_damping(problem: Problem, for_weights: str) -> ImpossibleScoresError:
    cause, dampings = f"{problem.scores.source}: {_cause(problem)}", _working_dampings(problem)
    if problem.pagerank.personalised:
        cause += " Check that the scores were computed with this --teleport."
    cause += _doubts(problem)
    if dampings is None:
        return ImpossibleScoresError(
            f"{cause} No damping changes that. Lower the largest score to at most half of the total."
        )
    has_hub = _indivisible_hub(problem, PageRank(dampings.comfortable)) is not None
    return _refusal_with(cause, dampings, for_weights if has_hub else None)


def refusal_of_floor(problem: Problem, n: int, under: int, lowest_id: object, lowest: float) -> ImpossibleScoresError:
    """For scores that the workers hold: ``under`` of ``n`` are under the floor."""
    cause = f"{problem.scores.source}: {_under_floor(problem, n, under, repr(lowest_id), lowest)}{_doubts(problem)}"
    return _refusal_with(cause, dampings_for_floor(lowest, n))


def _refusal_with(cause: str, dampings: Dampings, for_weights: str | None = None) -> ImpossibleScoresError:
    flags = f"--damping {dampings.comfortable!r}".removesuffix(".0")  # no full stop, which would be copied with it
    if for_weights:
        flags += f" {for_weights}."
    return ImpossibleScoresError(
        f"{cause} The smallest damping that works is {dampings.smallest:.15g}.",
        f"Pass {flags}" if dampings.smallest == dampings.comfortable else f"To leave some room, pass {flags}",
        suggested_damping=dampings.comfortable,
        suggests_weights=bool(for_weights),
    )


def _doubts(problem: Problem) -> str:
    """Why the scores may not be what the user takes them for, with a blank in front. Other advice would hide that."""
    doubts = [problem.scores._doubt]
    if _may_be_partial(problem) and (problem.node_count < _FEW_NODES or _looks_like_top_list(problem)):
        doubts.append(_TOP_LIST)
    return "".join(f" {doubt}" for doubt in doubts if doubt)


def _may_be_partial(problem: Problem) -> bool:
    """Scores that the workers hold are not looked at."""
    return len(problem.scores) > 0 and not (problem.is_whole or problem.pagerank.personalised)


def _looks_like_top_list(problem: Problem) -> bool:
    """Sorted, and either a part of a total of 1, or of a round length and no usual total."""
    values, n = problem.scores.values, problem.node_count
    if values[0] <= values[-1] or (np.diff(values) > 0).any():
        return False
    total = float(values.sum()) if values[0] < _WIDEST_RANGE else math.inf
    is_usual = any(abs(total - usual) <= _NEAR_TOTAL * usual for usual in (1, 100, n))
    return not is_usual and (total < 1 or n in _TOP_LENGTHS)


def _cause(problem: Problem) -> str:
    target, damping, n = problem.target, problem.damping, problem.node_count
    floors = problem.pagerank.teleports(n)
    if under := int((target * (1 + problem.tolerance) < floors).sum()):
        node = int(np.argmax(floors / error_scale(target)))
        return _under_floor(problem, n, under, node_name(problem, node), target[node], floors[node])
    hub = neediest(target, problem.pagerank)
    return (
        f"no graph without self-loops has these scores at damping {damping:g}. Node "
        f"{node_name(problem, hub)} holds {target[hub]:.1%} of all score, more than others can give it."
    )


def _under_floor(problem: Problem, n: int, under: int, name: str, score: float, floor: float | None = None) -> str:
    opening = (
        f"no graph has these scores at damping {problem.damping:g}, because {under:,} of {n:,} "
        f"{'is' if under == 1 else 'are'} under the floor. Teleporting alone gives"
    )
    if problem.pagerank.personalised:
        return f"{opening} node {name} {floor:.4g} of the total, but it has {score:.4g}."
    return (
        f"{opening} every node (1 - damping) / n = {problem.pagerank.teleport(n):.4g} of the total, but node {name} "
        f"has {score:.4g}. This is usual for scores that were rescaled or are part of a larger result."
    )


def node_name(problem: Problem, node: int) -> str:
    return repr(problem.scores.ids[node].as_py())


def explained(problem: Problem, certified: CertifiedGraph, method: str, obstacle: Obstacle | None = None) -> Solution:
    """A solution with notes on what may surprise in its graph and, if it misses the tolerance, advice."""
    certificate = certified.certificate
    miss = None if certificate.passed else advice_after_miss(problem, certificate, obstacle)
    return Solution(certified, method, _graph_notes(problem, certificate), miss)


def _graph_notes(problem: Problem, certificate: Certificate) -> list[str]:
    notes = []
    degree, asked = certificate.edges / certificate.nodes, problem.mean_degree
    if degree > asked * (1 + _NOTABLE_DEGREE_CHANGE):
        notes.append(f"These scores took {degree:.1f} edges a node, more than the {asked:g} asked for.")
    elif degree < asked * (1 - _NOTABLE_DEGREE_CHANGE) and certificate.nodes > 2 * asked:
        notes.append(f"These scores left room for {degree:.1f} edges a node, fewer than the {asked:g} asked for.")
    if certificate.passed and _may_be_partial(problem) and _looks_like_top_list(problem):
        notes.append(_TOP_LIST)
    if certificate.sinks:
        count = "1 node has" if certificate.sinks == 1 else f"{certificate.sinks:,} nodes have"
        receivers = "the teleport nodes" if problem.pagerank.personalised else "all nodes"
        notes.append(f"{count} no out-edge: the scores need what such sinks spread over {receivers}.")
    if problem.pagerank.personalised and (zeros := np.count_nonzero(problem.target == 0)):
        count = "1 node scores" if zeros == 1 else f"{zeros:,} nodes score"
        notes.append(f"{count} 0, so no path leads there from a teleport node.")
    if certificate.components > 1:
        notes.append(
            f"The graph has {certificate.components:,} components: no connected one was found for these scores."
        )
    return notes


def advice_after_miss(problem: Problem, certificate: Certificate, obstacle: Obstacle | None = None) -> Miss:
    error, tolerance = certificate.max_error, problem.tolerance
    if error <= tolerance:
        ways = " or a higher --mean-degree" if problem.weighted else ", a higher --mean-degree or --weighted"
        return Miss(
            "The best graph found is not strongly connected, or mixes too slowly, so its scores at this damping "
            f"cannot be certified. Try another --seed{ways}.",
            suggests_weights=not problem.weighted,
        )
    opening = f"The tolerance of {tolerance:g} was missed: the best graph is off by {error:.2g} at its worst node."
    dampings = _working_dampings(problem)
    if forced_sinks(problem.target, problem.pagerank, _ROUNDING) is None and dampings is not None:
        advice = f"This damping is slightly too low for them. Pass --damping {dampings.comfortable!r}"
        return Miss(f"{opening} {advice}{offer_to_accept(error)}.")
    if certificate.weighted:
        return Miss(f"{opening} That is the limit of floating point here{offer_to_accept(error, ';')}.")
    cause = _cause_of_miss(problem, obstacle) + _doubts(problem)
    reach = "1e-10" if problem.pagerank.personalised else "1e-12"
    advice = f"Pass --weighted to match them within {reach}{offer_to_accept(error)}."
    return Miss(f"{opening} {cause} {advice}", suggests_weights=True)


def _cause_of_miss(problem: Problem, obstacle: Obstacle | None) -> str:
    target = problem.target
    if (count := np.count_nonzero(target)) < _FEW_NODES:
        which = "nodes" if count == len(target) else "nodes with a positive score"
        cause = f"There are too few {which} ({count}) for an unweighted graph to match most scores."
        return f"{cause} {_MORE_DIGITS}" if count <= MOST_NODES else cause
    if obstacle is not None:
        name, score = node_name(problem, obstacle.node), target[obstacle.node]
        if obstacle.heavy:
            return (
                f"Node {name} holds {score:.1%} of all score, and without weights it must pass that on in equal "
                "shares, which too few nodes score high enough to receive."
            )
        return (
            f"Node {name} has {score:.2g} of all score, and without weights that must be a sum of equal shares of "
            "other nodes, too few of which score low enough."
        )
    if problem.pagerank.personalised:
        return (
            f"The scores span a factor of {target.max() / error_scale(target).min():.0e}, and without weights too few "
            "nodes have equal shares of the right size for some of them."
        )
    return "The scores are too tight for an unweighted graph this sparse; a higher --mean-degree may help."


def undirected_advice(problem: Problem, certificate: Certificate) -> Miss:
    error = certificate.max_error
    opening = (
        f"No {'weighted' if problem.weighted else 'unweighted'} undirected graph was found within "
        f"{problem.tolerance:g}: the best is off by {error:.2g} at its worst node."
    )
    if problem.weighted:
        return Miss(f"{opening} Such scores may have none. Leave out --undirected{offer_to_accept(error)}.")
    advice = f"Pass --weighted for symmetric weights within 1e-10{offer_to_accept(error)}."
    return Miss(f"{opening} {advice}", suggests_weights=True)


def offer_to_accept(error: float, joint: str = ", or") -> str:
    return "" if error >= USELESS_ERROR else f"{joint} accept this error with --tolerance {rounded_up(error):g}"


def rounded_up(value: float) -> float:
    """To one digit."""
    place = 10.0 ** math.floor(math.log10(value))
    return float(f"{math.ceil(value / place) * place:.1g}")


def any_of(ways: list[str]) -> str:
    """A sentence that offers each of these ways out."""
    advice = ", or ".join(ways)
    return f"{advice[0].upper()}{advice[1:]}."
