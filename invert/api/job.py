"""One call of `invert.solve`: its settings, and the check that every candidate graph goes through."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import perf_counter
from typing import NamedTuple

from actors.local import LocalEngine
from actors.progress import Progress
from invert.model.arrays import Floats
from invert.model.certificate import Certificate
from invert.model.defaults import TOLERANCE
from invert.model.graph import Edges, Graph
from invert.model.scores import Scores
from invert.verify.check import check


class Checked(NamedTuple):
    graph: Graph
    certificate: Certificate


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


@dataclass(frozen=True, kw_only=True)
class Job:
    scores: Scores
    target: Floats  # the scores, summing to 1
    damping: float
    promised: float | None
    mean_degree: float
    seed: int
    engine: LocalEngine
    progress: Progress
    stopwatch: Stopwatch = field(default_factory=Stopwatch)

    @property
    def tolerance(self) -> float:
        return TOLERANCE if self.promised is None else self.promised

    def check(self, edges: Edges) -> Checked:
        self.progress("checking", 0, 0)
        graph = Graph(self.scores.ids, edges)
        with self.stopwatch.timing("verify"):
            return Checked(graph, check(graph, self.target, self.damping, self.tolerance, self.engine))
