"""Python objects: arrays, lists, dicts, pandas and Arrow. pandas is never imported, only recognised."""

import sys
from collections.abc import Hashable, ItemsView, Iterable, Mapping, Sequence, Set
from io import IOBase
from typing import Any

import numpy as np
import pyarrow as pa

from invert.io.buffers import from_strings
from invert.io.ray_data import dataset_table, is_dataset
from invert.io.scores.found import Found, keyed_table
from invert.io.scores.typed import array_column, array_table, arrow_column, arrow_table, object_column
from invert.io.table import Table, counted, excerpt
from invert.model.errors import InputError


def table_from_memory(source: Any) -> Found:
    """Lay out an object as a table."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(source, pandas.Series):
        return _keyed("the Series", source.index.tolist(), _series_column(source))
    if pandas and isinstance(source, pandas.DataFrame):
        return _frame(source)
    if is_dataset(source):
        return Found(arrow_table("the dataset", dataset_table(source)))
    if isinstance(source, pa.Table | pa.RecordBatch):
        return Found(arrow_table("the table", source))
    if isinstance(source, pa.Array | pa.ChunkedArray):
        return Found(keyed_table("the array", None, arrow_column(source), counted("the array", "index", 0)))
    if isinstance(source, Mapping):
        return _keyed("the dict", list(source), object_column(list(source.values())))
    if hasattr(source, "__array__"):
        return Found(array_table("the array", np.asanyarray(source)))
    if (networkx := sys.modules.get("networkx")) and isinstance(source, networkx.Graph):
        raise InputError("A NetworkX graph holds no scores. Pass its PageRank, such as networkx.pagerank(graph).")
    is_unordered = isinstance(source, Set) and not isinstance(source, ItemsView)
    if isinstance(source, Iterable) and not is_unordered and not isinstance(source, bytes | bytearray | IOBase):
        return _sequence(list(source))
    raise InputError(
        f"Scores cannot be read from an object of type {type(source).__name__}. "
        "Pass a path, an array, a list, a dict, a pandas Series or DataFrame, or an Arrow table."
    )


def _sequence(items: list[Any]) -> Found:
    if items and all(isinstance(item, tuple | list) and len(item) == 2 for item in items):
        return _keyed("the list", [key for key, _ in items], object_column([value for _, value in items]))
    place = counted("the list", "index", 0)
    if items and all(isinstance(item, Mapping) for item in items):
        columns = [object_column([item.get(key) for item in items]) for key in items[0]]
        return Found(Table(name="the list", header=tuple(map(str, items[0])), columns=columns, place=place))
    return Found(keyed_table("the list", None, object_column(items), place))


def _keyed(name: str, keys: list[Hashable], values: pa.Array) -> Found:
    ids, originals = _id_column(name, keys)
    table = keyed_table(name, ids, values, counted(name, "entry"))
    return Found(table, None if originals is None else {0: originals})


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


def _frame(frame: Any) -> Found:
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
    return Found(Table(name=name, header=tuple(header), columns=columns, place=counted(name, "row")), keys)
