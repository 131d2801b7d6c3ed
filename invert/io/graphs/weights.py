"""Edge weights, typed or as text, to finite non-negative numbers."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import matches, to_flags, to_numpy
from invert.io.strings import as_text
from invert.model.arrays import Floats
from invert.model.errors import InputError

NUMBER = r"^[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?$"
GROUPED_THOUSANDS = r"^[1-9]\d{0,2},\d{3}$"


def checked_weights(column: pa.Array, place: Callable[[int], str], notes: list[str]) -> Floats:
    """Return the weights, or raise InputError at the ``place`` of the first bad one."""
    try:
        numbers = column.cast(pa.float64(), safe=False)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        numbers = _parse_loosely(as_text(column), place, notes)
    weights: Floats = to_numpy(numbers, np.float64)
    usable = to_flags(numbers.is_valid()) & np.isfinite(weights) & (weights >= 0)
    if not usable.all():
        raise _bad_weight(column, int(usable.argmin()), place)
    return weights


def _parse_loosely(column: pa.Array, place: Callable[[int], str], notes: list[str]) -> pa.Array:
    text = pc.utf8_trim_whitespace(column)
    with_commas = text.filter(pc.match_substring(text, ","))
    has_points = pc.any(pc.match_substring(text, ".")).as_py()
    # 1,000 alone could be one or a thousand.
    if len(with_commas) and not has_points and not _all_match(with_commas, GROUPED_THOUSANDS):
        text = pc.replace_substring(text, ",", ".")
        notes.append("Read the commas in weights as decimal marks.")
    if not _all_match(text, NUMBER):
        numeric = matches(text, NUMBER) & to_flags(text.is_valid())
        raise _bad_weight(column, int(numeric.argmin()), place)
    return text.cast(pa.float64())


def _all_match(text: pa.Array, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(text, pattern)).as_py())


def _bad_weight(column: pa.Array, row: int, place: Callable[[int], str]) -> InputError:
    value = column[row].as_py()
    found = "the weight is missing" if value in (None, "") else f"the weight {str(value)[:40]!r} cannot be used"
    return InputError(
        f"{place(row)}: {found}. Write a finite number of 0 or more, such as 1500 or 0.25, "
        "or remove the weights to check the graph as unweighted."
    )
