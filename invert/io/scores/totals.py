"""Find the total and average rows that spreadsheets add, so that none becomes a node unnoticed."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from invert.io.buffers import byte_lengths, from_numpy, matches
from invert.io.table import excerpt
from invert.model.arrays import Floats

_LABEL = (
    r"(?i)^(?:(?:grand |sub-?)?total(?:s|e|es|t)?|totaal|sum(?:me|ma|a)?|som(?:me|a)?"
    r"|gesamt(?:summe|ergebnis)?"
    r"|total général|total general|average|mean|avg|razem|итого|всего|合计|总计|合計|합계):?$"
)
_ROWS_AT_EACH_END = 5
_ROUNDING = 0.02  # a sheet adds up its exact values but saves the rounded ones
_FEWEST_FOR_A_BARE_SUM = 5


def find_totals(ids: pa.Array, values: Floats, place: Callable[[int], str]) -> tuple[list[int], tuple[str, ...]]:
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
