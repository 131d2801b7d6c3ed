"""From any source to checked scores: lay it out as a table, choose its rows and columns, and check them."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from invert.io.buffers import first_repeat, from_numpy, matches, whole
from invert.io.scores.checks import check_count, check_ids, check_not_elided, check_values, find_totals
from invert.io.scores.choice import Choice, choose_columns
from invert.io.scores.columns import Column, ScoreTable
from invert.io.scores.files import table_from_path
from invert.io.scores.repeats import refuse_long_table, resolve_repeat
from invert.io.scores.request import Request, Where
from invert.io.scores.rows import Condition, parse_where, rows_where, without_score
from invert.io.scores.shape_names import shape_column
from invert.io.scores.typed import table_from_memory
from invert.io.table import Table, excerpt
from invert.io.text.numbers import checked_decimal, parse_numbers
from invert.model.arrays import Ints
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
    skip_missing: bool = False,
    where: Where | None = None,
) -> Scores:
    """Read and check a score for each node.

    Parameters
    ----------
    source : path, "-", Scores, array, list, dict, pandas Series or DataFrame, or Arrow table
        A path names a text, JSON, Parquet, spreadsheet or .npy file, gzipped or not, or a folder of part files.
        ``"-"`` is standard input. Scores without ids are numbered from 0.
    id_column, score_column : str or int, optional
        A column's name, or its number from 1. Needed only where the table leaves a doubt.
        ``id_column=0`` numbers the rows instead of taking ids from a column.
    encoding : str, optional
        The encoding of a text file that is neither Unicode nor guessed right, such as ``"cp1250"``.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers do not show it.
    skip_missing : bool
        Leave out the rows whose score is empty or a stand-in such as NA, and count them in a note.
    where : str, list of str or dict, optional
        Read only the rows of a long table that have a value in a column: ``"measure=pagerank"``, a list of such,
        or ``{"measure": "pagerank"}``. ``"sheet=NAME"`` picks a workbook's sheet.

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
    request = Request(
        id_column=id_column,
        score_column=score_column,
        encoding=encoding,
        decimal=decimal,
        skip_missing=skip_missing,
        where=where,
    )
    return read_requested(source, request)


def read_scores_or_zeros(source: ScoreSource, **options: Any) -> Scores:
    """`read_scores` for teleport vectors and personalised scores, of which some may be 0, though not all."""
    return read_requested(source, Request(zeros=True, **options))


def read_requested(source: ScoreSource, request: Request) -> Scores:
    conditions = parse_where(request.where)
    if isinstance(source, Scores):
        if conditions:
            raise InputError(f"{source.source} was read already, so --where has no columns. Pass the table itself.")
        return source
    request = replace(request, decimal=checked_decimal(request.decimal))
    if isinstance(source, str | os.PathLike):
        scores = _scores_where(*table_from_path(os.fsdecode(source), request, conditions), request)
    else:
        scores = scores_of_table(table_from_memory(source), request)
    pa.default_memory_pool().release_unused()  # Arrow would otherwise sit on the table's memory
    return scores


def scores_of_table(found: ScoreTable, request: Request) -> Scores:
    """For a table whose lines no later message names."""
    return replace(_scores_where(found, parse_where(request.where), request), _place=None)


def _scores_where(found: ScoreTable, conditions: list[Condition], request: Request) -> Scores:
    check_count(found.table.name, len(found.table), found.table.notes)
    found, filtered = rows_where(found, conditions)
    return _checked_scores(found, _choice(found.table, request, filtered), request)


def _choice(table: Table, request: Request, filtered: list[int]) -> Choice:
    # Above rows without a number, the names are not taken for a header.
    names = table.header or [str(column[0]) for column in table.columns[:2] if len(column)]
    if request.score_column is None and [name.casefold() for name in names[:2]] == ["source", "target"]:
        raise InputError(
            f"{table.name} looks like a graph, with the columns source and target. Give it to --like or --graph, and "
            "a file of scores to --scores; or, if it does hold scores, name their column with --score-column."
        )
    choice = choose_columns(table, request.id_column, request.score_column, filtered)
    if request.id_column is None and not filtered:
        refuse_long_table(table, choice)
    return choice


def _checked_scores(found: ScoreTable, choice: Choice, request: Request) -> Scores:
    """Convert the chosen columns, leave out the rows that are no nodes and check the rest."""
    table, decimal = found.table, request.decimal
    ids = _ids(choice.id) if choice.id else from_numpy(np.arange(len(table), dtype=np.int64))
    notes = table.notes + choice.notes
    if request.skip_missing:
        missing, missing_notes = without_score(table, choice.score)
        check_not_elided(ids, missing, table.place)
        found, ids = _without(found, ids, np.flatnonzero(missing))
        table, notes = found.table, notes + missing_notes
    values, fractions, number_notes = parse_numbers(table.columns[choice.score.index], table.place, decimal)
    check_not_elided(ids, np.isnan(values), table.place)
    totals, total_notes = find_totals(ids, values, table.place) if found.may_have_totals else ([], ())
    if totals:
        found, ids = _without(found, ids, totals)
        table, values = found.table, np.delete(values, totals)
        fractions = fractions and [value for row, value in enumerate(fractions) if row not in totals]
    # Repeats come before faulty scores, as a long table's other measures may well be 0 or empty.
    if choice.id and (repeat := _first_repeat(ids)):
        ids, repeat_note = resolve_repeat(table, choice, repeat, request.id_column is None)
        notes += (repeat_note,)

    def describe(row: int) -> tuple[str, object]:
        node = f" (id {excerpt(ids[row])})" if choice.id else ""
        return table.place(row) + node, table.columns[choice.score.index][row].as_py()

    check_values(values, describe, request.zeros)
    if not values.any():
        raise InputError(f"{table.name}: every value in {choice.score.label} is 0. Make at least one positive.")
    if choice.id:
        check_ids(ids, table.place)
    if decimal is None and not number_notes:
        number_notes = _thousands_note(table, choice.score)
    shape = {title: table.columns[index] for index, title in enumerate(table.header or ()) if shape_column(title)}
    return Scores(
        ids=ids,
        values=values if values.flags.owndata else values.copy(),  # writable, and not a view of the caller's array
        fractions=fractions,
        source=table.name,
        notes=notes + number_notes + total_notes,
        _keys=found.keys.get(choice.id.index) if found.keys and choice.id else None,
        _columns=shape,
        _decimal=decimal,
        _place=table.place if shape or request.keep_lines else None,
        _numbered=choice.id is None,
        _origin="" if table.implied_header else choice.origin,
        _doubt=choice.doubt,
    )


def _first_repeat(ids: pa.Array) -> tuple[int, int] | None:
    """Empty ids have a message of their own."""
    repeat = None if ids.null_count else first_repeat(ids)
    return repeat if repeat and ids[repeat[0]].as_py() != "" else None


def _without(found: ScoreTable, ids: pa.Array, rows: Ints | list[int]) -> tuple[ScoreTable, pa.Array]:
    if not len(rows):
        return found, ids
    kept = np.delete(np.arange(len(ids)), rows)
    return found.take(kept), ids.take(from_numpy(kept))


def _ids(column: Column) -> pa.Array:
    if pa.types.is_integer(column.cells.type) or (pa.types.is_floating(column.cells.type) and column.is_whole):
        try:
            return whole(column.cells.cast(pa.int64()))
        except pa.ArrowInvalid:
            pass  # too large or not whole, so they are kept as text
    return column.texts


def _thousands_note(table: Table, score: Column) -> tuple[str, ...]:
    """Semicolons go with decimal commas, and there 1.234 beside 987 is over a thousand."""
    if table.separator != ";" or score.is_whole:
        return ()
    if not matches(score.cells, r"^[1-9]\d{0,2}(?:\.\d{3})?$").all():
        return ()
    return (f"The points in {score.label} were read as decimal marks. For thousands, pass --decimal ,",)
