"""Progress on the Ray dashboard: as the names of an actor's tasks, as lines of its log, and as metrics."""

from collections.abc import Mapping

from ray.util.metrics import Gauge

_FIGURES = {
    "blocks_done": ("Blocks or parts finished", "{:,.0f} blocks done"),
    "memo_hit_rate": ("Parts that the memo answered, as a fraction", "memo hit rate {:.0%}"),
    "edges_per_second": ("Edges made in a second", "{:,.0f} edges/s"),
}


def progress_line(stage: str, figures: Mapping[str, float]) -> str:
    return ", ".join([stage, *(_FIGURES[name][1].format(value) for name, value in figures.items())])


class Monitor:
    def __init__(self, job: str) -> None:
        self._tags = {"job": job}
        self._gauges = {name: Gauge(f"invert_{name}", purpose, ("job",)) for name, (purpose, _) in _FIGURES.items()}

    def update(self, line: str, figures: dict[str, float]) -> None:
        print(line, flush=True)
        for name, value in figures.items():
            self._gauges[name].set(value, self._tags)
