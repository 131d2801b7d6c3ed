"""Print messages, and show progress on standard error once work has taken long enough to need it."""

import sys
import threading
from collections.abc import Iterable, Mapping
from time import monotonic
from traceback import walk_stack
from typing import Self, TextIO

_QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_LINES = 10.0
_COMPILING = ("compile_elsewhere", "compile_extra")
# Ids come from files, and must not be able to drive the terminal.
_CONTROLS = {code: f"\\x{code:02x}" for code in [*range(32), *range(127, 160)] if code != ord("\n")}


def show(text: str, file: TextIO | None = None) -> None:
    file = file or sys.stdout
    encoding = file.encoding or "utf-8"
    print(text.translate(_CONTROLS).encode(encoding, "backslashreplace").decode(encoding), file=file, flush=True)


def tell(text: str) -> None:
    show(text, sys.stderr)


def tell_notes(notes: Iterable[str], kind: str = "note") -> None:
    for note in notes:
        tell(f"{kind}: {note}")


def rows(pairs: Mapping[str, str]) -> str:
    width = max(12, *map(len, pairs)) + 2
    return "\n".join(f"{label:<{width}}{value}" for label, value in pairs.items())


class ProgressDisplay:
    """A `Progress` callback that draws a bar on a terminal, and writes a line now and then to a log."""

    def __init__(self) -> None:
        self._state = ("starting", 0, 0)
        self._finished = threading.Event()
        self._thread = threading.Thread(target=self._display, daemon=True)
        self._start = monotonic()

    def __call__(self, stage: str, done: int, total: int) -> None:
        self._state = (f"{stage} ({done:,})" if done and not total else stage, done, total)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *failure: object) -> None:
        self._finished.set()
        self._thread.join()

    def _display(self) -> None:
        if self._finished.wait(_QUIET_SECONDS):
            return
        if sys.stderr.isatty():
            self._draw_bar()
            return
        while not self._finished.is_set():
            stage, done, total = self._current()
            tell(f"[{monotonic() - self._start:4.0f} s] {stage}" + (f" {done / total:.0%}" if total else ""))
            self._finished.wait(_SECONDS_BETWEEN_LINES)

    def _draw_bar(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        columns = (
            TextColumn("{task.description}"),
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.fields[time]}"),
        )
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("", total=None, time="")
            while not self._finished.wait(0.1):
                stage, done, total = self._current()
                bar.tasks[0].total = total or None
                bar.update(task, description=stage, completed=done, time=f"{monotonic() - self._start:.0f} s")

    def _current(self) -> tuple[str, int, int]:
        return ("compiling, which only the first run does", 0, 0) if _is_compiling() else self._state


def _is_compiling() -> bool:
    """Whether some thread waits for a kernel or is inside numba's compiler. Cached code needs neither."""
    frames = sys._current_frames().values()
    return any(frame.f_code.co_name in _COMPILING for top in frames for frame, _ in walk_stack(top))
