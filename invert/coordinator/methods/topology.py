"""``--topology``: weights on the user's own edges, or a proof that there are none."""

from dataclasses import dataclass

import numpy as np

from invert.coordinator.explain import any_of, node_name, offer_to_accept, refuse_incomputable
from invert.coordinator.job import Job, Miss, Solution
from invert.model.arrays import Floats, Ints
from invert.model.certificate import Certificate, error_scale
from invert.model.errors import ImpossibleScoresError
from invert.model.graph import Edges
from invert.model.problem import PageRank, Problem
from invert.solvers.weights.bottleneck import Bottleneck, HallCondition
from invert.solvers.weights.transport import fits
from invert.verify.walk import count_components

_NODES_NAMED = 5
_NEAR_MISS = 0.05  # of a score; rounding or an early stop may explain so much
_MARGIN = 10  # a node's error can be so many times the largest miss of an equation
_DAMPING_PLACES = 2
_NEGLIGIBLE = 1e-9  # of an edge's own weight


def solve(job: Job) -> Solution:
    problem = job.problem
    assert problem.topology is not None and problem.topology.edges.weights is not None
    name, edges, given = problem.topology.name, problem.topology.edges, problem.topology.edges.weights
    usable = edges.take(given > 0)  # any other weight is infinitely far from 0 in relative entropy
    refuse_incomputable(problem)
    refusals = _Refusals(problem, name, usable)
    condition = HallCondition(usable, problem.target, problem.pagerank, problem.tolerance)
    refusals.check_floor_and_connection(condition)
    refusals.check(condition.broken_at_a_node())
    weights = np.zeros(len(given))
    for step, fit in enumerate(fits(usable, problem.target, problem.pagerank)):
        job.progress("fitting weights", step, 0)
        if fit.miss > problem.tolerance / _MARGIN:
            refusals.check(condition.broken_by_a_set(fit.potential))
    weights[given > 0] = fit.odds
    weights *= np.bincount(edges.sources, given)[edges.sources]
    certified = job.certify(edges._replace(weights=weights))
    miss = None if certified.certificate.passed else Miss(_advice_after_miss(certified.certificate))
    return Solution(certified, "topology", _notes(given, weights), miss)


def _notes(given: Floats, weights: Floats) -> list[str]:
    notes = []
    if zeros := np.count_nonzero(given == 0):
        notes.append(f"Edges of weight 0 keep it: {zeros:,} of them. To use them too, pass --unweighted.")
    if idle := np.count_nonzero(weights < _NEGLIGIBLE * given):
        notes.append(f"The scores leave next to no weight for {idle:,} of the {len(given):,} edges.")
    return notes


def _advice_after_miss(certificate: Certificate) -> str:
    error = certificate.max_error
    if error <= certificate.tolerance:
        return "With the weights found, the graph mixes too slowly to be certified at this damping. Lower --damping."
    return (
        f"The tolerance of {certificate.tolerance:g} was missed: the best weights are off by {error:.2g} at node "
        f"{certificate.worst[0].id!r}. These edges cannot quite carry the scores, as happens when they were rounded. "
        f"Give the scores with more digits{offer_to_accept(error)}."
    )


@dataclass(frozen=True)
class _Refusals:
    problem: Problem
    name: str
    edges: Edges

    def check_floor_and_connection(self, condition: HallCondition) -> None:
        problem = self.problem
        if problem.damping == 1 and (count := count_components(self.edges, problem.node_count, strong=True)) > 1:
            raise self._refusal(
                f"It has {count:,} strong components, and at damping 1 it must have one.", "lower --damping"
            )
        if condition.under_floor.any():
            floors = self._teleports(problem.pagerank)
            ratio = floors / error_scale(problem.target)
            node, others = int(ratio.argmax()), int(condition.under_floor.sum()) - 1
            raise self._refusal(
                f"Node {node_name(problem, node)} has {problem.target[node]:.6g} of all score, but teleporting alone, "
                f"from the graph's sinks too, gives it {floors[node]:.6g}.{_and_others(others)}",
                "raise --damping, or give sinks an out-edge",
                gap=ratio[node] - 1,
            )

    def check(self, bottleneck: Bottleneck | None) -> None:
        if bottleneck is None:
            return
        problem, (nodes, neighbours, sending, others) = self.problem, bottleneck
        scores, teleports = problem.target, self._teleports(problem.pagerank)
        one, held = len(nodes) == 1, scores[nodes].sum()
        its, it = ("its", "it") if one else ("their", "them")
        whom = f"{its} {'out' if sending else 'in'}-neighbours ({self._listed(neighbours)})"
        if sending:
            held, limit = problem.damping * held, (scores - teleports)[neighbours].sum()
            claim = f"must pass on {held:.6g} of all score, but {whom} can take only {limit:.6g}"
        else:
            limit = teleports[nodes].sum() + problem.damping * scores[neighbours].sum()
            givers = (
                f"teleporting and {whom} can give" if len(neighbours) else f"no edge enters {it}, and teleporting gives"
            )
            claim = f"{'has' if one else 'have'} {held:.6g} of all score, but {givers} only {limit:.6g}"
        raise self._refusal(
            f"{'Node' if one else 'Together, nodes'} {self._listed(nodes)} {claim}.{_and_others(others)}",
            f"add edges {'from' if sending else 'to'} {it}",
            gap=1 - limit / held,
        )

    def _refusal(self, cause: str, way_out: str, gap: float = 1.0) -> ImpossibleScoresError:
        problem, ways = self.problem, [way_out, "leave out --topology"]
        if (damping := self._damping_of_unlinked()) is not None:
            ways.insert(0, f"pass --damping {damping:g}, which fits the nodes without in-edges")
        elif gap < _NEAR_MISS:
            ways.insert(0, f"raise --tolerance or give more exact scores, as the relative gap is only {gap:.1g}")
        return ImpossibleScoresError(
            f"{problem.scores.source}: no weights on the edges of {self.name} give these "
            f"scores at damping {problem.damping:g}. {cause}",
            any_of(ways),
        )

    def _teleports(self, pagerank: PageRank) -> Floats:
        n = self.problem.node_count
        return pagerank.teleports(n, self.problem.target[np.bincount(self.edges.sources, minlength=n) == 0].sum())

    def _damping_of_unlinked(self) -> float | None:
        """Another round damping at which teleporting gives every node without in-edges its score."""
        problem, restarts = self.problem, self.problem.pagerank.personalisation
        unlinked = np.bincount(self.edges.targets, minlength=problem.node_count) == 0
        scores = problem.target[unlinked]
        at_0, at_1 = (self._teleports(PageRank(damping, restarts))[unlinked] for damping in (0, 1))
        if (span := (at_0 - at_1).sum()) <= 0:
            return None
        damping = round(float((at_0 - scores).sum() / span), _DAMPING_PLACES)
        fitting = np.allclose(at_0 + damping * (at_1 - at_0), scores, rtol=problem.tolerance, atol=0)
        return damping if fitting and 0 < damping < 1 and damping != problem.damping else None

    def _listed(self, nodes: Ints) -> str:
        names = ", ".join(node_name(self.problem, node) for node in nodes[:_NODES_NAMED].tolist())
        return names if len(nodes) <= _NODES_NAMED else f"{names} and {len(nodes) - _NODES_NAMED:,} more"


def _and_others(count: int) -> str:
    return f" So it is with {count:,} more {'node' if count == 1 else 'nodes'}." if count else ""
