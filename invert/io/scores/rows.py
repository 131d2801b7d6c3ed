"""Read only a part of a source: one sheet, the rows that ``--where`` names, and those that have a score."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from invert.io.buffers import from_strings, matches, text_scalar, to_flags
from invert.io.scores.advice import capped
from invert.io.scores.choice import find_column
from invert.io.scores.columns import Column, ScoreTable, is_known_name, names_score, naming
from invert.io.scores.request import Where
from invert.io.table import Table, excerpt
from invert.io.text.numbers import MISSING, is_number, parse_numbers
from invert.io.workbook import Workbook
from invert.model.arrays import Flags
from invert.model.errors import InputError

_SHEET = "sheet"


class Condition(NamedTuple):
    column: str | int
    value: str

    @property
    def flag(self) -> str:
        return f"--where {shlex.quote(f'{self.column}={self.value}')}"


def parse_where(where: Where | None) -> list[Condition]:
    if isinstance(where, Mapping):
        return [Condition(column, "" if value is None else str(value).strip()) for column, value in where.items()]
    conditions = []
    for text in where if isinstance(where, list | tuple) else [] if where is None else [where]:
        column, sign, value = str(text).partition("=")
        if not sign or not column.strip():
            raise InputError(f"--where {excerpt(text)} is not COLUMN=VALUE. Write it like --where measure=pagerank")
        conditions.append(Condition(column.strip(), value.strip()))
    return conditions


def sheet_table(book: Workbook, conditions: list[Condition], decimal: str | None) -> tuple[Table, list[Condition]]:
    """Read the sheet that a condition names, or the only one that fits. Return the other conditions too."""
    titles = {title.strip().casefold(): title for title in book.titles}
    of_sheets = [condition for condition in conditions if str(condition.column).casefold() == _SHEET]
    for condition in of_sheets:
        if title := titles.get(condition.value.casefold()):
            return book.table(title, is_known_name, decimal), [other for other in conditions if other != condition]
    if of_sheets and len(titles) > 1:
        offered = capped([*map(excerpt, book.titles)])
        raise InputError(f"{book.name} has no sheet {excerpt(of_sheets[0].value)}. Name one of {offered}.")
    candidates = book.candidates(names_score)
    if len(candidates) != 1:
        sheets = [f"{excerpt(title)} ({book.sample(title)})" for title in candidates]
        raise InputError(
            f"{book.name} is ambiguous. The scores could be on the sheets, likeliest first: {capped(sheets)}. "
            "Name one with --where sheet=NAME"
        )
    table = book.table(candidates[0], is_known_name, decimal)
    if len(titles) > 1:
        note = f"Of {len(titles)} sheets, {excerpt(candidates[0])} was read. To change that, pass --where sheet=NAME"
        table = replace(table, notes=(note, *table.notes))
    return table, conditions


def rows_where(found: ScoreTable, conditions: Sequence[Condition]) -> tuple[ScoreTable, list[int]]:
    """Keep the rows that meet every condition. Return the columns that were tested too."""
    count = len(found.table)
    tested: list[int] = []
    for condition in conditions:
        column = Column(found.table, find_column(found.table, condition.column, "--where"))
        if not (kept := _equal(column, condition.value)).any():
            values = sorted(pc.unique(column.texts)[:1000].to_pylist(), key=naming, reverse=True)
            among = " among those that the earlier --where keeps" if tested else ""
            raise InputError(
                f"{found.table.name} has no row{among} where {column.label} is {excerpt(condition.value)}. "
                f"Give --where one of its values: {capped([*map(excerpt, values)], len(pc.unique(column.texts)))}."
            )
        found = found.take(np.flatnonzero(kept))
        tested.append(column.index)
    if conditions:
        note = f"{' '.join(condition.flag for condition in conditions)} kept {len(found.table):,} of {count:,} rows."
        found = found._replace(table=replace(found.table, notes=(*found.table.notes, note)))
    return found, tested


def _equal(column: Column, value: str) -> Flags:
    """Compare as text. If no cell is equal so, overlook the case of letters and the spelling of numbers."""
    texts = pc.utf8_trim_whitespace(column.texts)
    if (equal := to_flags(pc.equal(texts, text_scalar(value)))).any():
        return equal
    if is_number(value) and column.is_numeric:
        # 0.850 is 0.85, but the ids 007 and 7 differ, and so do whole numbers too long for a float.
        wanted = parse_numbers(from_strings([value]), lambda _: "--where").values[0]
        if column.is_fractional or "." in value + column.numbers[0]:
            return np.asarray(parse_numbers(column.cells, lambda _: "--where").values == wanted)
    return to_flags(pc.equal(pc.utf8_lower(texts), pc.utf8_lower(text_scalar(value))))


def without_score(table: Table, score: Column) -> tuple[Flags, tuple[str, ...]]:
    """Flag the rows whose score is empty or a stand-in such as NA, and count them in a note."""
    missing = matches(score.texts, rf"^[\s\p{{Zs}}]*(?:{MISSING})?[\s\p{{Zs}}]*$")
    if missing.all():
        raise InputError(f"{table.name}: no row has a score in {score.label}. Fill it in, or name another column.")
    if not (count := np.count_nonzero(missing)):
        return missing, ()
    rows = f"{count:,} of {len(table):,} rows {'has' if count == 1 else 'have'} no score"
    left_out = "was left out:" if count == 1 else "were left out. The first is"
    return missing, (f"{rows} and {left_out} {table.place(int(missing.argmax()))}.",)
