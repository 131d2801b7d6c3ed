"""Have the workers read the parts of a folder or a Ray Dataset, so that the rows never meet in one process.

Each worker reads a batch of parts with the ordinary reader. That decides on evidence, so batches might be read unlike
the whole. Wherever they may have been, or one is refused, the coordinator reads the whole after all.
"""

import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from invert.actors.engine import Engine, Ref
from invert.actors.striped import StripedScores
from invert.io.paths import AnyPath, StorePath, to_path
from invert.io.raw_input import is_folder, part_files
from invert.io.ray_data import dataset_blocks, is_dataset, joined_blocks
from invert.io.scores.checks import check_count
from invert.io.scores.columns import ScoreTable
from invert.io.scores.files import parts_table
from invert.io.scores.read import read_requested, scores_of_table
from invert.io.scores.request import Request
from invert.io.scores.striping import Repeat, Rows, stripe_rows
from invert.io.scores.typed import arrow_table
from invert.io.table import counted, excerpt
from invert.io.text.numbers import checked_decimal
from invert.model.errors import InputError
from invert.model.scores import Scores
from invert.model.stripes import stripe_count

log = logging.getLogger(__name__)

BATCH_BYTES = 4 << 20  # enough rows to judge a layout by, and to send on in large messages
_MOST_BATCHES = 1000  # about as many as there are stripes in the largest jobs
_MOST_BYTES_READ_AGAIN = 2 << 30  # for the fuller advice that a fault gets from the whole table


class _Batch(NamedTuple):
    described: Scores  # with no rows
    row_count: int
    highest_place: float  # infinite unless the scores could be places in a ranking

    @property
    def reading(self) -> tuple[object, ...]:
        scores = self.described
        return scores.ids.type, scores.notes, scores._origin, scores._numbered, scores.fractions is None


class _File(NamedTuple):
    path: AnyPath
    size: int
    modified: int | None  # tells a worker's own file of this name from the coordinator's

    @classmethod
    def at(cls, path: AnyPath) -> "_File":
        if isinstance(path, StorePath):
            return cls(path, path.size(), None)
        status = path.stat()
        return cls(path, status.st_size, int(status.st_mtime))


@dataclass(frozen=True)
class Parts:
    """A folder or Dataset that has not been read yet, and how to read it."""

    source: Any
    request: Request = field(default_factory=Request)
    tell: Callable[[Sequence[str]], None] = lambda notes: None  # given the reader's notes

    @staticmethod
    def holds_parts(source: Any) -> bool:
        is_path = isinstance(source, str | os.PathLike) and source != ""
        return is_dataset(source) or (is_path and is_folder(to_path(source)))

    def size(self) -> int:
        """Of a folder, in bytes."""
        return sum(file.size for file in self._files)

    def read_here(self) -> Scores:
        return read_requested(self.source, self.request)

    def read_on(self, engine: Engine) -> StripedScores | Scores:
        """Return plain scores where there are too few for stripes, or the whole had to be read."""
        if self.request.skip_missing:  # its note counts the rows of all parts
            return self.read_here()
        parts = replace(self, request=replace(self.request, decimal=checked_decimal(self.request.decimal)))
        return parts._read_dataset(engine) if is_dataset(self.source) else parts._read_folder(engine, self._files)

    @cached_property
    def _files(self) -> list[_File]:
        return [_File.at(path.absolute()) for path in part_files(to_path(self.source))]

    def _read_folder(self, engine: Engine, files: list[_File]) -> StripedScores | Scores:
        name = str(to_path(self.source))
        batches = [files[span] for span in _batches([file.size for file in files])]
        calls = [(partial(_load_files, name, batch, self.request),) for batch in batches]
        places = [f"{batch[0].path}" + (f" to {batch[-1].path.name}" if batch[1:] else "") for batch in batches]
        return self._read(engine, calls, places, sum(file.size for file in files)) or self.read_here()

    def _read_dataset(self, engine: Engine) -> StripedScores | Scores:
        blocks = dataset_blocks(self.source)
        (sizes,) = engine.spread_in_order(_size, zip(blocks), name="read scores")
        spans, starts = _batches([size for size, _ in sizes]), np.cumsum([0, *(rows for _, rows in sizes)]).tolist()
        calls = [(*blocks[span], partial(_load_blocks, starts[span.start])) for span in spans]
        places = [f"the dataset, rows {starts[span.start] + 1:,} to {starts[span.stop]:,}" for span in spans]
        found = self._read(engine, calls, places, sum(size for size, _ in sizes)) if stripe_count(starts[-1]) else None
        return found or scores_of_table(_load_blocks(0, *map(engine.fetch, blocks)), self.request)

    def _read(
        self, engine: Engine, loads: Sequence[tuple[Any, ...]], places: list[str], size: int
    ) -> StripedScores | None:
        may_stop = size > _MOST_BYTES_READ_AGAIN and not self.request.where  # a filter may well leave a batch empty
        try:
            calls = ((*load, self.request) for load in loads)
            batches, rows = engine.spread_in_order(_read_batch, calls, 1, "read scores")
            return _striped(engine, batches, rows, places)
        except (InputError, _NeedsWholeError) as error:
            if may_stop and isinstance(error, InputError):
                raise
            log.info("reading all scores in this process: %s", error)
            return None


class _NeedsWholeError(Exception):
    """Nothing is wrong with the scores, but the workers cannot read them."""


def _striped(engine: Engine, batches: list[_Batch], rows: list[Ref], places: list[str]) -> StripedScores:
    counts, described = [batch.row_count for batch in batches], batches[0].described
    check_count(described.source, total := sum(counts))
    if not stripe_count(total):
        raise _NeedsWholeError("there are few rows")
    if len({batch.reading for batch in batches}) > 1 or described.fractions is not None:
        raise _NeedsWholeError("the parts are not all read alike, or hold fractions")
    if max(batch.highest_place for batch in batches) <= total:
        raise _NeedsWholeError("the scores could be places in a ranking")
    if isinstance(found := stripe_rows(described, engine, rows, counts), Repeat):
        earlier, later = (places[batch] for batch in np.searchsorted(np.cumsum(counts), found.rows, "right"))
        raise InputError(
            f"{later}: the id {excerpt(found.id)} is repeated from {earlier}. "
            "Keep one row for each node, or number the rows with --id-column 0"
        )
    return found


def _batches(sizes: Sequence[int]) -> list[slice]:
    """Runs of parts with at least `BATCH_BYTES` each."""
    least = max(BATCH_BYTES, sum(sizes) / _MOST_BATCHES)
    starts, filled, left = [0], 0, sum(sizes)
    for index, size in enumerate(sizes):
        filled, left = filled + size, left - size
        if min(filled, left) >= least:
            starts.append(index + 1)
            filled = 0
    return list(map(slice, starts, [*starts[1:], len(sizes)]))


def _size(block: pa.Table) -> tuple[int, int]:
    return block.nbytes, block.num_rows


def _load_files(name: str, files: Sequence[_File], request: Request) -> ScoreTable:
    for file in files:
        if not isinstance(file.path, StorePath) and not (file.path.is_file() and _File.at(file.path) == file):
            raise _NeedsWholeError(f"not every worker sees {file.path}")
    return parts_table(name, [file.path for file in files], request)


def _load_blocks(first_row: int, *blocks: pa.Table) -> ScoreTable:
    table = arrow_table("the dataset", joined_blocks(blocks))
    return ScoreTable(replace(table, place=counted(table.name, "row", first_row + 1)))


def _read_batch(*arguments: Any) -> tuple[_Batch, Rows]:
    load: Callable[..., ScoreTable]
    *blocks, load, request = arguments
    scores = scores_of_table(load(*blocks), request)
    doubled = 2 * scores.values[scores.values <= np.iinfo(np.int32).max]  # tied places may end in .5
    are_places = len(doubled) == len(scores) and np.array_equal(doubled, np.rint(doubled))
    fractions = scores.fractions and []
    described = replace(scores, ids=pa.nulls(0, scores.ids.type), values=np.empty(0), fractions=fractions, _columns={})
    batch = _Batch(described, len(scores), float(scores.values.max()) if are_places else np.inf)
    return batch, Rows(None if scores._numbered else scores.ids, scores.values)
