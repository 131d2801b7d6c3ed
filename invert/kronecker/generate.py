"""Write a Kronecker graph as a folder of parts, on any engine."""

from __future__ import annotations

import logging
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from invert.actors.engine import Progress, no_progress
from invert.actors.mpi import Ranks
from invert.actors.start import start_engine
from invert.io.disk_space import check_room
from invert.io.manifest import Part
from invert.io.paths import AnyPath, to_path
from invert.kronecker import GENERATED_FORMATS, GENERATING_ENGINES, INCIDENCE_SIDES, WAY_TO_FIT
from invert.kronecker.files import Files
from invert.kronecker.plan import planned_files
from invert.kronecker.result import Design, checked_shard
from invert.model import options
from invert.model.errors import InputError
from invert.solvers.kronecker.product import even_span

log = logging.getLogger(__name__)

_MOST_PARTS = 1_000_000  # the manifest lists each

_Task = tuple[int, Part | None]  # a file's index, and what an earlier run recorded of it


@dataclass(frozen=True, kw_only=True)
class Generated:
    """What `invert.generate` did.

    Attributes
    ----------
    vertices, edges : int
        The size of the whole graph.
    paths : tuple of pathlib.Path
        The files asked for, without the manifest.
    bytes : int
        Their size, which a dry run estimates.
    kept : int
        How many of them an earlier run had already written.
    complete : bool
        Whether the folder now holds the whole graph.
    """

    vertices: int
    edges: int
    paths: tuple[AnyPath, ...]
    bytes: int
    kept: int = 0
    complete: bool = False


class NoRoomError(InputError):
    """The disk is too small for what was ``planned``."""

    planned: Generated


def generate(
    source: Design | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    format: str = "csv",
    parts: int | None = None,
    shard: tuple[int, int] | None = None,
    incidence: str | None = None,
    hidden_manifest: bool = False,
    references: str | Sequence[str] | None = None,
    dry_run: bool = False,
    engine: str = "auto",
    address: str | None = None,
    workers: int | None = None,
    dashboard: bool = False,
    progress: Progress | None = None,
) -> Generated:
    """Write a Kronecker graph to a folder of ``part-*`` files with a manifest. Run it again to resume.

    The files are the same whichever engine and number of workers make them.

    Parameters
    ----------
    source : Design or path
        From `invert.design`, or a factor file of the Kronecker method.
    out : path
        A folder that is new, empty or left by the same call. All workers must see it.
    format : {"csv", "tsv", "binary", "parquet", "mtx", "el", "wel", "neo4j", "graph500", "graphalytics"}
        Graphalytics is one data set, with reference outputs, instead of parts.
    parts : int, optional
        How many equal files. By default the n of ``shard``, or else a power of two that follows from the size.
    shard : (int, int), optional
        ``(i, n)`` writes only piece i, from 0, of n. Whichever piece comes last completes the folder.
    incidence : {"out", "in"}, optional
        Instead of the edges, write this matrix of `Design.incidence`, as CSV, TSV, Parquet or Matrix Market.
    hidden_manifest : bool
        Call the manifest ``_manifest.json``, so that pandas and pyarrow open the folder.
    references : str or sequence of str, optional
        Graphalytics' reference outputs: "all", or some of bfs, cdlp, lcc, pr, sssp and wcc. By default those that
        a formula gives. The others need the graph in memory.
    dry_run : bool
        Only check the settings and the free space, and estimate the size.
    engine : {"auto", "local", "ray", "mpi"}
        With "mpi", every rank under ``mpiexec`` makes the same call.
    address, workers, dashboard
        A Ray cluster to join, how many workers to use, and whether to start Ray's dashboard.
    progress : callable, optional
        Called as ``progress(stage, done, total)``.

    Returns
    -------
    Generated

    Raises
    ------
    InputError
        If the graph cannot fit the disk or 64 bits, or the folder holds anything else.

    Examples
    --------
    >>> import invert, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     made = invert.generate(invert.design([3, 4, 5], "center"), folder, parts=2)
    >>> made.edges, [path.name for path in made.paths]
    (692, ['part-00000.csv', 'part-00001.csv'])
    """
    options.one_of("--format", format, GENERATED_FORMATS)
    options.one_of("--engine", engine, GENERATING_ENGINES)
    if incidence is not None:
        options.one_of("--incidence", incidence, INCIDENCE_SIDES)
    if not isinstance(source, Design | str | os.PathLike):
        raise InputError(f"generate needs what invert.design returns, or a factor file's path, not {source!r}.")
    if str(out) == "-":
        raise InputError("generate writes a folder, not standard output. Name one with --out.")
    piece = (0, 1) if shard is None else checked_shard(shard)
    parts = _checked_parts(parts, None if shard is None else piece[1], format)

    def plan() -> _Run:
        graph = source if isinstance(source, Design) else to_path(source)
        files = planned_files(graph, to_path(out).absolute(), format, parts, incidence, hidden_manifest, references)
        return _Run(files, piece, progress or no_progress)

    if engine == "mpi":
        if address or dashboard or workers is not None:
            raise InputError("With --engine mpi, mpiexec -n sets the workers. Drop --workers, --address, --dashboard.")
        return _on_ranks(Ranks(), plan, dry_run)
    run = plan()
    planned = run.check()
    if dry_run:
        return planned
    with start_engine(engine, address, workers, dashboard) as running:
        folder = run.files.folder.path
        if not running.workers_see(folder):
            raise InputError(f"Not every worker sees {folder}. Name a shared folder, or run --shard on each machine.")
        tasks = run.begin()
        made = running.stream(_write, tasks, run.files, name="generate")
        return run.finish(planned, run.collect((outcome for _, outcome in made), len(tasks)))


def _checked_parts(parts: int | None, shards: int | None, format: str) -> int | None:
    if parts is not None and format == "graphalytics":
        raise InputError("A Graphalytics data set has one edge file. Leave out --parts.")
    count = shards if parts is None else options.whole_number("--parts", parts, 1)
    if count and count > _MOST_PARTS:
        raise InputError(f"A folder may have {_MOST_PARTS:,} parts, not {count:,}. Lower --parts or N of --shard.")
    return count


def _on_ranks(ranks: Ranks, plan: Callable[[], _Run], dry_run: bool) -> Generated:
    run = ranks.own(plan)
    recipes = ranks.each(lambda: repr(run.files.folder.recipe))
    if others := [rank for rank, recipe in enumerate(recipes) if recipe != recipes[0]]:
        raise InputError(f"Ranks 0 and {others[0]} have different graphs. Give every rank the same files and flags.")
    planned = ranks.once(run.check)
    if dry_run:
        return planned
    tasks = ranks.once(run.begin)[ranks.rank :: ranks.size]
    made = ranks.each(lambda: run.collect((_write(task, run.files) for task in tasks), len(tasks)))
    return ranks.once(lambda: run.finish(planned, [outcome for outcomes in made for outcome in outcomes]))


class _Written(NamedTuple):
    part: Part
    kept: bool


def _write(task: _Task, files: Files) -> _Written:
    index, recorded = task
    if recorded and not recorded.fault(files.folder.path):
        return _Written(recorded, kept=True)
    return _Written(files.write(index), kept=False)


class _Run:
    """The steps around the workers' writing, for one shard of the files: check, begin, collect and finish."""

    def __init__(self, files: Files, piece: tuple[int, int], progress: Progress) -> None:
        self.files, self._folder, self._progress = files, files.folder, progress
        self._names = files.names()
        self._mine = even_span(len(self._names), *piece)

    def check(self) -> Generated:
        self._folder.check()
        sizes, product = self.files.estimated_sizes(), self.files.product
        paths = {index: self._folder.path / self._names[index] for index in self._mine}
        present = self._present()
        needed = sum(sizes[index] for index in self._mine if self._names[index] not in present)
        if needed:
            needed += self._folder.companion_bytes(product.edge_count)
        size = sum(sizes[index] for index in self._mine)
        planned = Generated(
            vertices=product.node_count, edges=product.edge_count, paths=tuple(paths.values()), bytes=size
        )
        try:
            check_room(self._folder.path, needed, WAY_TO_FIT)
        except InputError as error:
            refusal = NoRoomError(str(error))
            refusal.planned = planned
            raise refusal from None
        return planned

    def begin(self) -> list[_Task]:
        recorded = self._folder.begin()
        log.info("%d of %d files are to do here; %d are on record", len(self._mine), len(self._names), len(recorded))
        return [(index, recorded.get(self._names[index])) for index in self._mine]

    def collect(self, outcomes: Iterable[_Written], count: int) -> list[_Written]:
        made: list[_Written] = []
        self._progress("generating", 0, count)
        for outcome in outcomes:
            made.append(outcome)
            self._progress("generating", len(made), count)
        return made

    def finish(self, planned: Generated, made: list[_Written]) -> Generated:
        recorded = self._folder.recorded() | {part.name: part for part, _ in made}
        if complete := (recorded.keys() & self._present()).issuperset(self._names):
            parts = [recorded[name] for name in self._names]
            self._folder.finish(parts, self.files.ids)
            for advice in self._folder.advice(self._folder.path, parts, self.files.ids):
                warnings.warn(advice, stacklevel=3)
        size, kept = sum(part.bytes for part, _ in made), sum(kept for _, kept in made)
        return replace(planned, bytes=size, kept=kept, complete=complete)

    def _present(self) -> set[str]:
        """One listing, as a store takes a request for each name that is asked about."""
        return {path.name for path in self._folder.path.glob("*")}
