"""One call of `invert.solve`: its settings, and the check that every candidate graph goes through."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter
from typing import NamedTuple, TypeVar

from invert.actors.engine import Engine
from invert.actors.progress import Progress
from invert.io.factors import Factors
from invert.model.arrays import Floats
from invert.model.certificate import Certificate
from invert.model.defaults import TOLERANCE
from invert.model.graph import Edges, Graph, ScatteredGraph
from invert.model.scores import Scores
from invert.verify.check import check

Item = TypeVar("Item")


class Checked(NamedTuple):
    graph: Graph | ScatteredGraph
    certificate: Certificate


class Smt(NamedTuple):
    solver: str
    budget: float
    memo: Path | None


class Found(NamedTuple):
    checked: Checked
    method: str
    notes: list[str]
    miss: str | None = None  # advice, if the tolerance was missed
    factors: Factors | None = None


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
    scores: Scores
    target: Floats  # the scores, summing to 1
    damping: float
    promised: float | None
    mean_degree: float
    seed: int
    engine: Engine
    progress: Progress
    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    checkpoint: Path | None = None
    counts: Counter[str] = field(default_factory=Counter)

    @property
    def tolerance(self) -> float:
        return TOLERANCE if self.promised is None else self.promised

    def check(self, graph: Edges | Graph | ScatteredGraph) -> Checked:
        self.progress("checking", 0, 0)
        self.engine.publish("checking", {})
        graph = Graph(self.scores.ids, graph) if isinstance(graph, Edges) else graph
        with self.stopwatch.timing("verify"):
            return Checked(graph, check(graph, self.target, self.damping, self.tolerance, self.engine))
