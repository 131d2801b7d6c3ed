"""Typed values, from numpy, Arrow or Python, to columns of numbers or text."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invert.io.buffers import from_numpy, from_strings
from invert.io.scores.checks import check_count
from invert.io.scores.found import keyed_table
from invert.io.strings import as_text, nulls_as_empty
from invert.io.table import MAX_COLUMNS, MAX_NODES, Table, counted
from invert.model.errors import InputError


def arrow_table(name: str, table: pa.Table) -> Table:
    """Take an Arrow table's columns."""
    header = tuple("" if title.startswith("__index_level_") else title for title in table.column_names)
    columns = [arrow_column(column) for column in table.columns]
    return Table(name=name, header=header, columns=columns, place=counted(name, "row"))


def arrow_column(column: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Keep numbers, turn the rest into text, and blank out what has no text, such as lists."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_integer(column.type):
        return column
    if pa.types.is_floating(column.type):
        return column.cast(pa.float64())
    try:
        texts = as_text(column)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        texts = pa.nulls(len(column), pa.large_string())
    return nulls_as_empty(texts)


def array_table(name: str, array: NDArray[Any]) -> Table:
    """Take a vector of scores, a record array, or a matrix with a row for each node."""
    place = counted(name, "index", first=0)
    if array.size > MAX_NODES:
        check_count(name, array.size)
    if array.ndim == 2 and 1 in array.shape:
        array = np.asanyarray(array.A1 if isinstance(array, np.matrix) else array.ravel())
    if array.ndim == 1 and array.dtype.names:
        columns = [array_column(array[field]) for field in array.dtype.names]
        return Table(name=name, header=array.dtype.names, columns=columns, place=place)
    if array.ndim == 1:
        return keyed_table(name, None, array_column(array), place)
    if array.ndim == 2 and array.shape[1] <= min(MAX_COLUMNS, len(array)):
        columns = [array_column(column) for column in np.asarray(array).T]
        return Table(name=name, header=None, columns=columns, place=place)
    raise InputError(f"{name} has the shape {array.shape}. Give a vector, with one score for each node.")


def array_column(array: NDArray[Any]) -> pa.Array:
    """Convert a numpy vector. Masked values become empty cells."""
    if array.ndim > 1 or array.dtype.kind not in "iuf" or np.ma.is_masked(array):
        return object_column(array.tolist())
    return from_numpy(np.asarray(array, np.float64 if array.dtype.kind == "f" else None))


def object_column(values: Sequence[Any]) -> pa.Array:
    """Convert Python values: to numbers where all are plain numbers, else to text that loses nothing."""
    kinds = set(map(type, values))
    try:
        if all(issubclass(kind, int | np.integer) and kind is not bool for kind in kinds):
            return from_numpy(np.fromiter(map(int, values), np.int64, len(values)))
        if all(issubclass(kind, float | np.floating) for kind in kinds):
            return from_numpy(np.array(values, np.float64))
    except OverflowError:
        pass
    return from_strings(values if kinds == {str} else [_text(value) for value in values])


def _text(value: object) -> str:
    try:
        if isinstance(value, Fraction):
            return f"{value.numerator}/{value.denominator}"
        if isinstance(value, bytes):
            return value.decode(errors="backslashreplace")
        return "" if value is None else str(value)
    except ValueError:  # Python refuses to print a huge integer
        raise InputError("A number has thousands of digits, which is past the limit. Round it.") from None
