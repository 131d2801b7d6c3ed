"""Read a histogram of scores: rows of low, high and count."""

import re

import numpy as np

from invert.io.scores.checks import find_totals
from invert.io.small_tables.read import read_small_table
from invert.io.table import MAX_NODES, Table, excerpt
from invert.io.text.numbers import checked_decimal, parse_numbers
from invert.model.arrays import Flags, Floats, Ints
from invert.model.errors import InputError
from invert.model.histogram import Histogram

_EDGE = r"(?:bin|score|pagerank|range)?(?:{})(?:edge|bound|limit|score)?"
_NAMES = {
    "low": _EDGE.format("lo|low|lower|from|min|left|start"),
    "high": _EDGE.format("hi|high|upper|to|max|right|end|stop"),
    "count": "(?:node|bin)?counts?|n|nodes|vertices|freq|frequency|number",
}
_FORM = "Give rows of low,high,count, such as: 0.001,0.002,40"
_ROUNDING = 1e-9  # by which edges that were computed may overlap


def read_histogram(source: object, encoding: str | None = None, decimal: str | None = None) -> Histogram:
    """``source`` is a file, a table, a list of rows, or the counts and edges that ``numpy.histogram`` returns."""
    if isinstance(source, Histogram):
        return source
    table = read_small_table(_as_columns(source), "bins", lambda name: _meaning(name) is not None, encoding, decimal)
    notes, mark = list(table.notes), checked_decimal(decimal)
    columns = _find_columns(table, notes)
    table = _without_totals(table, columns, mark, notes)
    numbers = [parse_numbers(table.columns[column], table.place, mark) for column in columns]
    low, high, count = (np.array(column.values) for column in numbers)
    high[[str(cell).strip().lower() in ("", "none", "inf") for cell in table.columns[columns[1]].to_pylist()]] = np.inf

    def refuse(name: str, is_faulty: Flags, fault: str) -> None:
        if is_faulty.any():
            row = int(is_faulty.argmax())
            cell = table.columns[columns[list(_NAMES).index(name)]][row]
            raise InputError(f"{table.place(row)}: {name} is {excerpt(cell)}, {fault}. {_FORM}")

    refuse("low", ~((low >= 0) & (low < np.inf)), "but scores are positive numbers. Undo any logarithm first")
    refuse("high", ~((high >= low) & (high > 0)), "which is not a positive number from low up")
    refuse("high", np.isinf(high) & (low == 0), "and low is 0, which says nothing of the scores")
    refuse("count", ~((count >= 0) & (count == np.floor(count))), "which is not a whole number of nodes")
    if not 0 < count.sum() <= MAX_NODES:
        raise InputError(f"{table.name} counts {count.sum():,.0f} nodes. Give from 1 to {MAX_NODES:,}.")
    rows = _ascending_rows(table, low, high)
    rows = rows[count[rows] > 0]
    notes += [note for column in numbers for note in column.notes]
    return Histogram(low[rows], high[rows], count[rows].astype(np.int64), table.name, tuple(dict.fromkeys(notes)))


def _as_columns(source: object) -> object:
    if not isinstance(source, list | tuple | np.ndarray):
        return source
    try:
        if len(source) == 2 and len(source[1]) == len(source[0]) + 1:
            return {"low": source[1][:-1], "high": source[1][1:], "count": source[0]}
        return dict(zip(_NAMES, np.asarray(source, float).reshape(len(source), -1).T, strict=True))
    except (TypeError, ValueError) as error:
        raise InputError(f"The histogram cannot be read ({error}). {_FORM}") from error


def _meaning(title: str) -> str | None:
    word = re.sub(r"[\W_]", "", title.casefold())
    return next((name for name, pattern in _NAMES.items() if re.fullmatch(pattern, word)), None)


def _find_columns(table: Table, notes: list[str]) -> list[int]:
    """Find low, high and count: by name, or else in order."""
    meanings = [_meaning(title) for title in table.header or ()]
    if all(meanings.count(name) == 1 for name in _NAMES):
        return [meanings.index(name) for name in _NAMES]
    is_in_order = all(meaning in (name, None) for meaning, name in zip(meanings, _NAMES, strict=False))
    if len(table.columns) != len(_NAMES) or not is_in_order:
        has = ", ".join(map(excerpt, table.header)) if table.header else len(table.columns)
        raise InputError(f"{table.name}: its columns ({has}) are not those of a histogram. {_FORM}")
    if table.header:
        notes.append(f"Took the columns {', '.join(map(excerpt, table.header))} for low, high and count.")
    return [0, 1, 2]


def _without_totals(table: Table, columns: list[int], decimal: str | None, notes: list[str]) -> Table:
    counts = parse_numbers(table.columns[columns[2]], table.place, decimal).values
    totals, total_notes = find_totals(table.texts(columns[0]), counts, table.place)
    if not totals:
        return table
    notes += total_notes
    return table.take(np.delete(np.arange(len(table)), totals))


def _ascending_rows(table: Table, low: Floats, high: Floats) -> Ints:
    rows = np.lexsort((high, low))
    if (overlaps := low[rows[1:]] < high[rows[:-1]] * (1 - _ROUNDING)).any():
        earlier, later = rows[overlaps.argmax() :][:2].tolist()
        raise InputError(
            f"{table.place(later)}: the bin starts at {low[later]:g}, inside the one from {low[earlier]:g} to "
            f"{high[earlier]:g}. Give each range once, with its own count and not a running total."
        )
    return rows
