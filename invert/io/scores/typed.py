"""Typed values: Python objects, numpy and .npy, pandas and Arrow. pandas is never imported, only recognised."""

import io
import math
import sys
from collections.abc import Hashable, ItemsView, Iterable, Mapping, Sequence, Set
from fractions import Fraction
from io import IOBase
from tokenize import TokenError
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invert.io.buffers import as_text, from_numpy, from_strings, nulls_as_empty
from invert.io.raw_input import RawInput
from invert.io.ray_data import dataset_table, is_dataset
from invert.io.scores.checks import check_count
from invert.io.scores.columns import ScoreTable, keyed_table
from invert.io.table import MAX_COLUMNS, MAX_NODES, Table, counted, excerpt, is_instance
from invert.model.errors import InputError


def table_from_memory(source: Any) -> ScoreTable:
    """Lay out an object as a table."""
    if is_instance(source, "pandas", "Series"):
        return _keyed("the Series", source.index.tolist(), _series_column(source))
    if is_instance(source, "pandas", "DataFrame"):
        return _frame(source)
    if is_dataset(source):
        return ScoreTable(arrow_table("the dataset", dataset_table(source)))
    if isinstance(source, pa.Table | pa.RecordBatch):
        return ScoreTable(arrow_table("the table", source))
    if isinstance(source, pa.Array | pa.ChunkedArray):
        return ScoreTable(keyed_table("the array", None, arrow_column(source), counted("the array", "index", 0)))
    if isinstance(source, Mapping):
        return _keyed("the dict", list(source), object_column(list(source.values())))
    if hasattr(source, "__array__"):
        return ScoreTable(array_table("the array", np.asanyarray(source)))
    if is_instance(source, "networkx", "Graph"):
        raise InputError("A NetworkX graph holds no scores. Pass its PageRank, such as networkx.pagerank(graph).")
    is_unordered = isinstance(source, Set) and not isinstance(source, ItemsView)
    if isinstance(source, Iterable) and not is_unordered and not isinstance(source, bytes | bytearray | IOBase):
        return _sequence(list(source))
    raise InputError(
        f"Scores cannot be read from an object of type {type(source).__name__}. "
        "Pass a path, an array, a list, a dict, a pandas Series or DataFrame, or an Arrow table."
    )


def _sequence(items: list[Any]) -> ScoreTable:
    if items and all(isinstance(item, tuple | list) and len(item) == 2 for item in items):
        return _keyed("the list", [key for key, _ in items], object_column([value for _, value in items]))
    place = counted("the list", "index", 0)
    if items and all(isinstance(item, Mapping) for item in items):
        columns = [object_column([item.get(key) for item in items]) for key in items[0]]
        return ScoreTable(Table(name="the list", header=tuple(map(str, items[0])), columns=columns, place=place))
    return ScoreTable(keyed_table("the list", None, object_column(items), place))


def _keyed(name: str, keys: list[Hashable], values: pa.Array) -> ScoreTable:
    ids, originals = _id_column(name, keys)
    table = keyed_table(name, ids, values, counted(name, "entry"))
    return ScoreTable(table, None if originals is None else {0: originals})


def _id_column(name: str, keys: list[Hashable]) -> tuple[pa.Array, Sequence[Hashable] | None]:
    """Return the keys as ids, and the keys themselves where the ids are only their text."""
    ids = object_column(keys)
    if ids.type == pa.int64() or all(isinstance(key, str) for key in keys):
        return ids, None
    texts = [str(key) for key in keys]
    owners: dict[str, Hashable] = {}
    for text, key in zip(texts, keys, strict=True):
        if key is None or (text in ("nan", "<NA>", "NaT") and not isinstance(key, str)):
            raise InputError(f"{name} has the missing value {text} as an id. Give that node a name.")
        if (owner := owners.setdefault(text, key)) is not key and owner != key:
            raise InputError(f"{name} has two keys that both print as {excerpt(text)}. Rename one of them.")
    return from_strings(texts), keys


def _series_column(series: Any) -> pa.Array:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf":
        return array_column(series.to_numpy())
    return object_column(series.astype(object).where(series.notna(), None).tolist())


def _frame(frame: Any) -> ScoreTable:
    name = "the DataFrame"
    header = [str(title) for title in frame.columns]
    columns = [_series_column(frame.iloc[:, index]) for index in range(len(header))]
    keys = {}
    # The index comes last, so that column numbers are those the user sees.
    if frame.index.name is not None or not frame.index.equals(sys.modules["pandas"].RangeIndex(len(frame))):
        ids, originals = _id_column(name, frame.index.tolist())
        keys = {} if originals is None else {len(columns): originals}
        header.append("" if frame.index.name is None else str(frame.index.name))
        columns.append(ids)
    return ScoreTable(Table(name=name, header=tuple(header), columns=columns, place=counted(name, "row")), keys)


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


def npy_table(raw: RawInput) -> Table:
    """Read a .npy file. Its header is checked against its length before any memory is set aside."""
    stream, npy = io.BytesIO(raw.data), np.lib.format
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream)[0] == 1 else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(stream)
        if not dtype.hasobject:
            flat = np.frombuffer(raw.data, dtype, math.prod(shape), stream.tell())
            array = flat.reshape(shape, order="F" if fortran_order else "C")
    except (ValueError, TypeError, SyntaxError, OverflowError, TokenError) as error:
        raise InputError(f"{raw.name} is a damaged or cut-off .npy file ({error}). Copy it again.") from error
    if dtype.hasobject:
        raise InputError(f"{raw.name} holds pickled objects, which are never loaded. Save an array of floats instead.")
    table = array_table(raw.name, array)
    try:
        for column in table.columns:
            column.validate(full=True)  # numpy takes any 32 bits for a character
    except pa.ArrowInvalid as error:
        raise InputError(f"{raw.name} is a damaged .npy file ({error}). Copy it again.") from error
    return table
