"""Refuse ids and scores that no graph can have, and find the total rows that spreadsheets add."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import byte_lengths, from_numpy, matches, to_flags
from invert.io.table import MAX_FIELD_BYTES, MAX_NODES, Place, excerpt
from invert.io.text.numbers import MISSING, is_number
from invert.model.arrays import Flags, Floats
from invert.model.errors import InputError

_FIX_OR_DELETE = "Give it a positive number, or delete the row."
_FIX_OR_SKIP = "Give it a positive number, or leave out such rows with --skip-missing."
_LABEL = (
    r"(?i)^(?:(?:grand |sub-?)?total(?:s|e|es|t)?|totaal|sum(?:me|ma|a)?|som(?:me|a)?"
    r"|gesamt(?:summe|ergebnis)?"
    r"|total général|total general|average|mean|avg|razem|итого|всего|合计|总计|合計|합계):?$"
)
_ROWS_AT_EACH_END = 5
_ROUNDING = 0.02  # a sheet adds up its exact values but saves the rounded ones
_FEWEST_FOR_A_BARE_SUM = 5


def check_count(name: str, count: int, notes: Sequence[str] = ()) -> None:
    """Refuse no rows, and more than a 32-bit node number can count. The ``notes`` tell of lines that were skipped."""
    if count == 0:
        raise InputError(" ".join([f"{name} holds no scores.", *notes, "Give one row for each node, such as: a,0.25"]))
    if count > MAX_NODES:
        raise InputError(f"{name} has {count:,} scores. The limit is {MAX_NODES:,}.")


def check_ids(ids: pa.Array, place: Place) -> None:
    """Refuse empty and overlong ids."""
    is_text = ids.type == pa.large_string()
    lengths = byte_lengths(ids) if is_text else ~to_flags(pc.is_null(ids))
    if not lengths.all():
        raise InputError(
            f"{place(int(lengths.argmin()))}: the id is empty. "
            "Fill it in, delete the row, or number the rows with --id-column 0"
        )
    if lengths.max() > MAX_FIELD_BYTES:
        raise InputError(
            f"{place(int(lengths.argmax()))}: the id is longer than {MAX_FIELD_BYTES:,} bytes, "
            "which is the limit. Shorten it."
        )


def check_not_elided(ids: pa.Array, unscored: Flags, place: Place) -> None:
    """Refuse the dots that pandas prints for the rows that it hides. To skip that row would lose them all."""
    if ids.type != pa.large_string() or not unscored.any():
        return
    rows = np.flatnonzero(unscored)
    if (dots := matches(ids.take(from_numpy(rows)), r"^(?:\.{2,3}|…)$")).any():
        raise InputError(
            f"{place(int(rows[dots.argmax()]))}: the dots stand for rows that were not printed. "
            "Export the whole table, as with to_csv() in pandas."
        )


def check_values(values: Floats, describe: Callable[[int], tuple[str, object]], zeros: bool) -> None:
    """Refuse scores that are negative, not finite or, without ``zeros``, 0. ``describe`` gives a place and a cell."""
    if values.min() > 0 and values.max() < np.inf:
        return
    bad = ~((values >= 0 if zeros else values > 0) & (values < np.inf))
    if not bad.any():
        return
    row, count = int(bad.argmax()), np.count_nonzero(bad)
    place, cell = describe(row)
    others = f" In all, {count:,} of {len(values):,} rows have no usable score." if count > 1 else ""
    raise InputError(f"{place}: {_fault('' if cell is None else str(cell).strip(), values[row])}{others}")


def _fault(cell: str, value: float) -> str:
    score = f"the score {excerpt(cell)}"
    if not cell:
        return f"the score is empty. {_FIX_OR_SKIP}"
    if value < 0:
        return f"{score} is negative, and PageRank never is. If these are logarithms, undo them first."
    if value == 0 and re.match(r"[^eE/]*[1-9]", cell):
        return f"{score} is too small for a 64-bit float. Scale all the scores up."
    if value == 0:
        return (
            "the score is zero, and no graph gives a node a PageRank of 0. "
            "Delete the row or, if the score was rounded to 0, export it with more digits. "
            "If this is personalised PageRank, give its teleport vector with --teleport."
        )
    if re.search(r"/ *0+$", cell):
        return f"{score} divides by zero. {_FIX_OR_DELETE}"
    if re.fullmatch(MISSING, cell):
        return f"{score} is {'not finite' if cell.casefold().endswith('nan') else 'not a number'}. {_FIX_OR_SKIP}"
    if np.isinf(value) or re.fullmatch(r"(?i)[-+]?inf(?:inity)?", cell):
        return f"{score} is not finite. {_FIX_OR_DELETE}"
    if is_number(cell):
        return f"{score} does not fit the decimal mark given. Change --decimal, or leave it out."
    return f"{score} is not a number. Write one such as 0.25, 2.5e-1 or 1/4, or delete the row."


def find_totals(ids: pa.Array, values: Floats, place: Place) -> tuple[list[int], tuple[str, ...]]:
    """Return the rows to drop, and a note on each row that is or may be a total."""
    labelled = _labelled_rows(ids) if ids.type == pa.large_string() else []
    with np.errstate(all="ignore"):
        others = np.delete(values, labelled) if labelled else values[:-1]
        total = float(others.sum())
    if not labelled:
        if len(values) >= _FEWEST_FOR_A_BARE_SUM and _is_near(float(values[-1]), total, 1e-6):
            return [], (
                f"{place(len(values) - 1)} equals the sum of the rows above, and was kept as a node. "
                "If it is a total, delete it.",
            )
        return [], ()
    dropped, notes = [], []
    for row in labelled:
        value, label = float(values[row]), f"{place(row)} ({excerpt(ids[row])})"
        is_mean = matches(ids.slice(row, 1), "(?i)^(?:av|mean)")[0]
        if len(others) > 1 and _is_near(value, total / len(others) if is_mean else total, _ROUNDING):
            dropped.append(row)
            notes.append(f"{label} was left out: it is the {'mean' if is_mean else 'sum'} of the other rows.")
        elif ids[row].as_py():
            notes.append(f"{label} was kept as a node: it does not sum up the others. If it is none, delete it.")
    return dropped, tuple(notes)


def _labelled_rows(ids: pa.Array) -> list[int]:
    count = len(ids)
    ends = np.unique(np.r_[:_ROWS_AT_EACH_END, count - _ROWS_AT_EACH_END : count].clip(0, count - 1))
    labels = ids.take(from_numpy(ends))
    unnamed_last = (byte_lengths(labels) == 0) & (ends == count - 1)
    return [int(row) for row in ends[matches(labels, _LABEL) | unnamed_last]]


def _is_near(value: float, target: float, tolerance: float) -> bool:
    return bool(np.isfinite(target)) and abs(value - target) <= tolerance * abs(target)
