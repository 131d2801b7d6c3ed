"""From any source to checked scores. A file's content decides its format, and a folder's parts are joined."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from invert.io.buffers import as_text, from_numpy, matches, nulls_as_empty, whole
from invert.io.scores.checks import check_count, check_ids, check_values, find_totals
from invert.io.scores.columns import Column, ScoreTable, choose_columns, is_known_name
from invert.io.scores.inline import inline_table, unfolded
from invert.io.scores.json_files import json_table
from invert.io.scores.request import Request
from invert.io.scores.shape_names import shape_column
from invert.io.scores.typed import arrow_table, npy_table, table_from_memory
from invert.io.source import is_folder, part_files, read_bytes
from invert.io.table import Table, counted, excerpt, is_parquet, read_parquet, stack, stacked_place
from invert.io.text.decode import TextInput, decode_text
from invert.io.text.dialects import Expected
from invert.io.text.lines import split_lines, with_line_feeds
from invert.io.text.numbers import checked_decimal, parse_numbers
from invert.io.text.sniff import parse_table, sniff
from invert.model.errors import InputError
from invert.model.scores import Scores

ScoreSource: TypeAlias = str | os.PathLike[str] | Scores | Iterable[Any]


def read_scores(
    source: ScoreSource,
    *,
    id_column: str | int | None = None,
    score_column: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Scores:
    """Read and check a score for each node.

    Parameters
    ----------
    source : path, "-", Scores, array, list, dict, pandas Series or DataFrame, or Arrow table
        A path names a text, JSON, Parquet or .npy file, gzipped or not, or a folder of part files.
        ``"-"`` is standard input. Scores without ids are numbered from 0.
    id_column, score_column : str or int, optional
        A column's name, or its number from 1. Needed only where the table leaves a doubt.
        ``id_column=0`` numbers the rows instead of taking ids from a column.
    encoding : str, optional
        The encoding of a text file that is neither Unicode nor guessed right, such as ``"cp1250"``.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers do not show it.

    Returns
    -------
    Scores
        Distinct ids and positive, finite values. Its ``notes`` tell what was decided on evidence.

    Raises
    ------
    InputError
        If the input is unreadable, ambiguous or past a limit, or has a bad row. The message gives the
        place, the cause and the way out.

    Examples
    --------
    >>> import invert
    >>> scores = invert.read_scores({"a": "3/13", "b": "4/13", "c": "6/13"})
    >>> scores.ids.to_pylist()
    ['a', 'b', 'c']
    >>> scores.fractions[0]
    Fraction(3, 13)
    >>> invert.read_scores([1, 1, 2]).normalised()
    array([0.25, 0.25, 0.5 ])
    """
    return _read(source, Request(id_column=id_column, score_column=score_column, encoding=encoding, decimal=decimal))


def read_scores_or_zeros(source: ScoreSource, **options: Any) -> Scores:
    """`read_scores` for teleport vectors and personalised scores, of which some may be 0, though not all."""
    return _read(source, Request(zeros=True, **options))


def _read(source: ScoreSource, request: Request) -> Scores:
    if isinstance(source, Scores):
        return source
    request = replace(request, decimal=checked_decimal(request.decimal))
    if isinstance(source, str | os.PathLike):
        found = _table_from_path(os.fsdecode(source), request.encoding, request.decimal)
    else:
        found = table_from_memory(source)
    scores = _checked_scores(found, request)
    del found
    pa.default_memory_pool().release_unused()  # Arrow would otherwise sit on the table's memory
    return scores


def _table_from_path(path: str, encoding: str | None, decimal: str | None) -> ScoreTable:
    """Read a file, a folder of part files, or standard input."""
    if not path:
        raise InputError("The path of the scores is empty. Name a file, or - for standard input.")
    if is_folder(Path(path)):
        return _folder_table(Path(path), encoding, decimal)
    content = _load(path, encoding)
    if isinstance(content, Table):
        return ScoreTable(content)
    table = inline_table(content, decimal) or unfolded(parse_table(content, is_known_name, decimal))
    return ScoreTable(table, may_have_totals=True)


def _load(path: Path | str, encoding: str | None) -> Table | TextInput:
    """Return the table of a format that describes itself, or else the text."""
    raw = read_bytes(path)
    if is_parquet(raw):
        return arrow_table(raw.name, read_parquet(raw))
    if raw.data.startswith(b"\x93NUMPY"):
        return npy_table(raw)
    text = decode_text(raw, encoding=encoding)
    if re.match(rb"(?i)\s*<(?:\?xml|!doctype|html)", text.data[:200]):
        raise InputError(f"{text.name} is an HTML or XML page. Download the raw file, or export it as CSV.")
    table = json_table(text)
    return text if table is None else replace(table, notes=text.notes + table.notes)


def _folder_table(folder: Path, encoding: str | None, decimal: str | None) -> ScoreTable:
    parts = [_load(path, encoding) for path in part_files(folder)]
    tables = [part for part in parts if isinstance(part, Table)]
    texts = [part for part in parts if isinstance(part, TextInput) and part.data.strip()]
    if tables and texts:
        raise InputError(
            f"{texts[0].name} has another format than {tables[0].name}. Move one of them out of the folder."
        )
    if tables:
        return ScoreTable(stack(str(folder), tables))
    return ScoreTable(_joined_table(str(folder), texts, decimal), may_have_totals=True)


def _joined_table(name: str, parts: list[TextInput], decimal: str | None) -> Table:
    """Parse the parts as one text, since a part of a row or two cannot show its own layout."""
    texts = [with_line_feeds(part.data) for part in parts]
    joined = TextInput(name, b"".join(texts), tuple(note for part in parts for note in part.notes))
    counts = (text.count(b"\n") for text in texts)
    place = stacked_place([(count, counted(part.name, "line")) for count, part in zip(counts, parts, strict=True)])
    lines = split_lines(joined.data or b"\n", lambda number: place(number - 1))
    return sniff(joined, lines, Expected(is_known_name, decimal)).table()


def _checked_scores(found: ScoreTable, request: Request) -> Scores:
    """Choose the columns, convert them, leave out total rows and check the rest."""
    table, score_column, decimal = found.table, request.score_column, request.decimal
    check_count(table.name, len(table))
    if score_column is None and [name.casefold() for name in table.header or ()][:2] == ["source", "target"]:
        raise InputError(
            f"{table.name} looks like a graph, with the columns source and target. Give it to --graph, and a file of "
            "scores to --scores; or, if it does hold scores, name their column with --score-column."
        )
    choice = choose_columns(table, request.id_column, score_column)
    ids = _ids(choice.id) if choice.id else from_numpy(np.arange(len(table), dtype=np.int64))
    values, fractions, number_notes = parse_numbers(choice.score.cells, table.place, decimal)
    totals, total_notes = find_totals(ids, values, table.place) if found.may_have_totals else ([], ())
    rows = np.delete(np.arange(len(table)), totals) if totals else range(len(table))
    shape = {title: table.columns[index] for index, title in enumerate(table.header or ()) if shape_column(title)}
    if totals:
        kept = from_numpy(np.asarray(rows))
        ids, values = ids.take(kept), np.delete(values, totals)
        shape = {title: cells.take(kept) for title, cells in shape.items()}

    def describe(row: int) -> tuple[str, object]:
        node = f" (id {excerpt(ids[row])})" if choice.id else ""
        return table.place(int(rows[row])) + node, choice.score.cells[int(rows[row])].as_py()

    check_values(values, describe, request.zeros)
    if not values.any():
        raise InputError(f"{table.name}: every value in {choice.score.label} is 0. Make at least one positive.")
    if choice.id:
        check_ids(ids, lambda row: table.place(int(rows[row])))
    if fractions is not None and totals:
        fractions = [fractions[int(row)] for row in rows]
    if decimal is None and not number_notes:
        number_notes = _thousands_note(table, choice.score)
    return Scores(
        ids=ids,
        values=values if values.flags.owndata else values.copy(),  # writable, and not a view of the caller's array
        fractions=fractions,
        source=table.name,
        notes=table.notes + choice.notes + number_notes + total_notes,
        _keys=found.keys.get(choice.id.index) if found.keys and choice.id else None,
        _columns=shape,
        _decimal=decimal,
    )


def _ids(column: Column) -> pa.Array:
    if pa.types.is_integer(column.cells.type) or (pa.types.is_floating(column.cells.type) and column.is_whole):
        try:
            return whole(column.cells.cast(pa.int64()))
        except pa.ArrowInvalid:
            pass  # too large or not whole, so they are kept as text
    return nulls_as_empty(whole(as_text(column.cells)))


def _thousands_note(table: Table, score: Column) -> tuple[str, ...]:
    """Semicolons go with decimal commas, and there 1.234 beside 987 is over a thousand."""
    if table.separator != ";" or score.is_whole:
        return ()
    if not matches(score.cells, r"^[1-9]\d{0,2}(?:\.\d{3})?$").all():
        return ()
    return (f"The points in {score.label} were read as decimal marks. For thousands, pass --decimal ,",)
