"""One run of the main job: what a method is given, the check its graphs go through, and what it gives back."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import NamedTuple, Self, TypeVar

from invert.actors.engine import Engine, Progress, no_progress
from invert.actors.striped import StripedGraph
from invert.io.paths import AnyPath, local_path
from invert.io.store.factors import Factors
from invert.model import defaults, options
from invert.model.arrays import Ints
from invert.model.certificate import Certificate
from invert.model.graph import Edges, Graph
from invert.model.problem import Problem
from invert.verify.check import check

log = logging.getLogger(__name__)
Item = TypeVar("Item")


class CertifiedGraph(NamedTuple):
    """A graph and what the check measured, whether or not it passed."""

    graph: Graph | StripedGraph
    certificate: Certificate


class Miss(NamedTuple):
    """What to tell the user when the tolerance was missed."""

    advice: str
    suggests_weights: bool = False


class Solution(NamedTuple):
    certified: CertifiedGraph
    method: str
    notes: list[str]
    miss: Miss | None = None
    factors: Factors | None = None
    community: Ints | None = None  # of each node, where communities were planted


class SmtSettings(NamedTuple):
    solver: str = "z3"
    budget: float = 1.0
    memo: Path | None = None

    @classmethod
    def checked(cls, solver: str, budget: object, memo: str | PathLike[str] | None) -> Self:
        path = None if memo is None else local_path(memo, "--memo")
        return cls(options.one_of("--solver", solver, defaults.SOLVERS), options.checked_budget(budget), path)


class Stopwatch:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start = perf_counter()
        try:
            yield
        finally:
            self.seconds[stage] += perf_counter() - start

    def timing_each(self, stage: str, items: Iterable[Item]) -> Iterator[Item]:
        """Time the making of the items, but not what is done with them."""
        remaining = iter(items)
        while True:
            with self.timing(stage):
                item = next(remaining, None)
            if item is None:
                return
            yield item


@dataclass(frozen=True, kw_only=True)
class Job:
    problem: Problem
    engine: Engine
    seed: int = 0
    smt: SmtSettings = field(default_factory=SmtSettings)
    factor_nodes: int = defaults.FACTOR_NODES
    is_factor: bool = False  # one of many fits, whose degrees multiply: it must be quick, and keep to its degree
    checkpoint: AnyPath | None = None
    progress: Progress = no_progress
    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    counts: Counter[str] = field(default_factory=Counter)

    def count_block(self, stage: str, placed: int, total: int, seconds: float, *, solved: bool, resumed: bool) -> None:
        """Tell the caller and the dashboard that a block is done, and with it ``placed`` of ``total`` edges."""
        self.counts.update(blocks=int(solved), blocks_resumed=int(resumed))
        self.progress(stage, placed, total)
        self.engine.publish(stage, {"blocks_done": self.counts["blocks"], "edges_per_second": placed / seconds})

    @contextmanager
    def checking(self) -> Iterator[None]:
        self.progress("checking", 0, 0)
        self.engine.publish("checking", {})
        with self.stopwatch.timing("verify"):
            yield

    def certify(self, graph: Edges | Graph) -> CertifiedGraph:
        problem = self.problem
        graph = Graph(problem.scores.ids, graph) if isinstance(graph, Edges) else graph
        with self.checking():
            teleport = problem.pagerank.personalisation
            certificate = check(graph, problem.target, problem.damping, problem.tolerance, self.engine, teleport)
        log_check(certificate)
        return CertifiedGraph(graph, certificate)


def log_check(certificate: Certificate) -> None:
    log.info("checked: largest error %.3g, components: %d", certificate.max_error, certificate.components)
