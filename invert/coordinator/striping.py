"""When a job goes in stripes, and how it goes on with one plan for all nodes if they do not work."""

import logging
from dataclasses import replace
from typing import Any

from invert.actors.striped import StripedGraph, StripedScores
from invert.coordinator.job import CertifiedGraph, Job, Solution
from invert.coordinator.methods import Method
from invert.coordinator.running import Running
from invert.coordinator.settings import Settings
from invert.io.ray_data import is_dataset
from invert.io.scores.parts import Parts
from invert.io.scores.striping import stripe_scores
from invert.io.store import checkpoints
from invert.model.problem import Problem
from invert.model.stripes import stripe_count

log = logging.getLogger(__name__)

_BYTES_PER_ROW = 8  # at least, in a file of scores


def is_allowed(settings: Settings) -> bool:
    """A job that began its checkpoints with one plan resumes with one."""
    began_whole = settings.checkpoint is not None and checkpoints.is_unstriped(settings.checkpoint)
    return settings.is_plain_packing and settings.damping < 1 and not began_whole


def read_parts(source: Any, running: Running, may_stripe: bool) -> Any:
    """Read a folder or Dataset, on Ray into stripes if they may be used. Return any other source as it is."""
    if not (isinstance(source, Parts) or Parts.holds_parts(source)):
        return source
    parts = source if isinstance(source, Parts) else Parts(source)
    engine = running.engine(worth_ray=True) if _is_for_ray(parts, running, may_stripe) else None
    on_workers = engine is not None and engine.remote and may_stripe
    if not on_workers and parts is not source:
        return source
    running.progress("reading", 0, 0)
    with running.stopwatch.timing("read"):
        read = parts.read_on(engine) if engine and on_workers else parts.read_here()
    parts.tell((read.described if isinstance(read, StripedScores) else read).notes)
    return read


def _is_for_ray(parts: Parts, running: Running, may_stripe: bool) -> bool:
    if is_dataset(parts.source):
        return True
    if not may_stripe or not (running.asks_for_ray or running.may_borrow_ray):
        return False
    # Listing the folder also refuses one without data, before Ray starts.
    return running.is_worth_ray(parts.size() / _BYTES_PER_ROW) or running.asks_for_ray


def stripe_if_large(problem: Problem, running: Running) -> StripedScores | None:
    if not stripe_count(problem.node_count):
        return None
    engine = running.engine(worth_ray=running.is_worth_ray(problem.node_count))
    with running.stopwatch.timing("read"):
        return stripe_scores(problem.scores, engine)


def solve(job: Job, scores: StripedScores, method: Method) -> tuple[Job, Solution]:
    """Also return the job, which has all the scores if they had to be gathered."""
    from invert.coordinator.methods import stripes

    if (solution := stripes.solve(job, scores)) is not None:
        return job, solution if job.engine.remote else _gathered(solution)
    log.info("stripes cannot pack these scores; planning for all nodes at once")
    job = replace(job, problem=replace(job.problem, scores=scores.gathered()))
    solution = method.solve(job)
    if job.engine.remote:
        solution.notes.append("These scores took one plan for all nodes, so the graph passed through this process.")
    return job, solution


def _gathered(solution: Solution) -> Solution:
    graph, certificate = solution.certified
    assert isinstance(graph, StripedGraph) and graph.pagerank is not None
    certificate = replace(certificate, pagerank=graph.scores.gather(graph.pagerank))
    return solution._replace(certified=CertifiedGraph(graph.gathered(), certificate))
