"""From a table to checked scores."""

import numpy as np
import pyarrow as pa

from invert.io.buffers import from_numpy, matches, whole
from invert.io.numbers import parse_numbers
from invert.io.scores.checks import check_count, check_ids, check_values
from invert.io.scores.choose import choose_columns
from invert.io.scores.found import Found
from invert.io.scores.profile import Column
from invert.io.scores.totals import find_totals
from invert.io.strings import as_text, nulls_as_empty
from invert.io.table import Table, excerpt
from invert.model.errors import InputError
from invert.model.scores import Scores


def build_scores(
    found: Found, id_column: str | int | None, score_column: str | int | None, decimal: str | None
) -> Scores:
    """Choose the columns, convert them, leave out total rows and check the rest."""
    table = found.table
    check_count(table.name, len(table))
    if score_column is None and [name.casefold() for name in table.header or ()][:2] == ["source", "target"]:
        raise InputError(
            f"{table.name} looks like a graph, with the columns source and target. Give it to --graph, and a file of "
            "scores to --scores; or, if it does hold scores, name their column with --score-column."
        )
    choice = choose_columns(table, id_column, score_column)
    ids = _ids(choice.id) if choice.id else from_numpy(np.arange(len(table), dtype=np.int64))
    values, fractions, number_notes = parse_numbers(choice.score.cells, table.place, decimal)
    totals, total_notes = find_totals(ids, values, table.place) if found.may_have_totals else ([], ())
    rows = np.delete(np.arange(len(table)), totals) if totals else range(len(table))
    if totals:
        ids, values = ids.take(from_numpy(np.asarray(rows))), np.delete(values, totals)

    def describe(row: int) -> tuple[str, object]:
        node = f" (id {excerpt(ids[row])})" if choice.id else ""
        return table.place(int(rows[row])) + node, choice.score.cells[int(rows[row])].as_py()

    check_values(values, describe)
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
