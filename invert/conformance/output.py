"""Read what a system wrote, and pair its rows with the nodes."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from invert.conformance.ladder import Case
from invert.io.buffers import arrow_source, from_numpy, matches, to_numpy, whole
from invert.io.graphs.ids import unpadded, without_zero_decimals
from invert.io.table import excerpt
from invert.model.arrays import Floats, Ints

_LAYOUT = "Write a header, then a row of id,value for each node."
_NUMBER = r"(?i)^[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf|infinity|nan)$"
_NO_VALUE = r"(?i)^(?:|na|null|none)$"
_WHOLE = r"^-?\d{1,19}$"


class WrongOutputError(Exception):
    """The rows are no answer for this graph."""

    def __init__(self, cause: str, text: str) -> None:
        super().__init__(text)
        self.cause = cause


class IdFault(NamedTuple):
    cause: str
    text: str


class Paired(NamedTuple):
    cells: pa.Array  # a value for each node, as text
    fault: IdFault | None  # if the ids had to be translated


def read_output(path: Path, case: Case) -> Paired:
    ids, cells = _columns(path.read_bytes())
    distinct = np.unique(ids)
    for fault, expected in _spellings(case.ids):
        if not np.array_equal(distinct, np.unique(expected)):
            continue
        if len(distinct) == len(ids) == len(expected):
            order = np.argsort(ids)
            return Paired(cells.take(from_numpy(order[np.searchsorted(ids, expected, sorter=order)])), fault)
        if fault and len(distinct) < len(expected):  # some nodes have become one
            raise WrongOutputError(*fault)
    raise _unpaired(ids, case)


def numbers(cells: pa.Array, case: Case) -> Floats:
    """An empty cell, or a stand-in such as NA, is NaN."""
    empty = matches(cells, _NO_VALUE)
    if not (valid := empty | matches(cells, _NUMBER)).all():
        row = int(valid.argmin())
        raise WrongOutputError("bad-output", f"Node {case.ids[row]} has {excerpt(cells[row])}, which is not a number.")
    values = np.full(len(cells), np.nan)
    values[~empty] = to_numpy(cells.filter(from_numpy(~empty)), np.float64)
    return values


def labels(cells: pa.Array) -> Ints:
    return to_numpy(pc.dictionary_encode(cells).indices, np.int64)


def _columns(data: bytes) -> tuple[Ints, pa.Array]:
    reading = csv.ReadOptions(column_names=["id", "value"], use_threads=False)
    types = csv.ConvertOptions(column_types=dict.fromkeys(reading.column_names, pa.large_string()))
    if not data.strip():
        raise WrongOutputError("bad-output", f"The output is empty. {_LAYOUT}")
    try:
        table = csv.read_csv(arrow_source(data), reading, convert_options=types)
    except pa.ArrowInvalid as error:
        raise WrongOutputError("bad-output", f"{str(error)[:200]}. {_LAYOUT}") from None
    names, cells = (unpadded(whole(column)) for column in table.columns)
    if re.match(_NUMBER, names[0].as_py()):
        raise WrongOutputError("bad-output", f"The output has no header. {_LAYOUT}")
    names = without_zero_decimals(names[1:])
    valid = matches(names, _WHOLE)
    try:
        if valid.all():
            return to_numpy(names, np.int64), cells[1:]
    except pa.ArrowInvalid:
        raise WrongOutputError("truncated-ids", "An id is past 2^63 - 1, as if it had been a float.") from None
    row = int(valid.argmin())
    raise WrongOutputError("bad-output", f"Row {row + 2:,} has the id {excerpt(names[row])}, which is no node's.")


def _spellings(ids: Ints) -> Iterator[tuple[IdFault | None, Ints]]:
    """Yield the right ids, then what the usual faults make of them."""
    yield None, ids
    yield IdFault("shifted-ids", "The ids are 1 more than the graph's."), ids + 1
    yield IdFault("shifted-ids", "The ids are 1 less than the graph's."), ids - 1
    for first in (0, 1):
        yield IdFault("shifted-ids", f"The nodes were numbered from {first}."), np.arange(len(ids)) + first
    for kind in (np.int32, np.uint32):
        yield IdFault("truncated-ids", "The ids were cut to 32 bits."), ids.astype(kind).astype(np.int64)
    for real in (np.float64, np.float32):
        if ids.astype(real).max(initial=0) < 2.0**63:
            yield IdFault("truncated-ids", f"The ids were kept as {real.__name__}."), ids.astype(real).astype(np.int64)


def _unpaired(ids: Ints, case: Case) -> WrongOutputError:
    distinct, counts = np.unique(ids, return_counts=True)
    missing, extra = np.setdiff1d(case.ids, distinct), np.setdiff1d(distinct, case.ids)
    if len(extra):
        filled = not len(missing) and len(distinct) == distinct[-1] - distinct[0] + 1
        text = f"The graph lacks {len(extra):,} of the ids, such as {extra[0]}."
        return WrongOutputError("extra-nodes", f"{text} Every id up to the largest became a node." if filled else text)
    if len(missing):
        isolated = np.array_equal(missing, case.ids[case.edges.unlinked_nodes(len(case.ids))])
        text = f"There is no row for {len(missing):,} of the nodes, such as {missing[0]}."
        return WrongOutputError("missing-nodes", f"{text} They are those without edges." if isolated else text)
    return WrongOutputError("bad-output", f"Node {distinct[counts.argmax()]} has {counts.max()} rows. {_LAYOUT}")
