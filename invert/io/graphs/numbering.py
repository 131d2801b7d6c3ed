"""Formats that hold only numbers: which ids fit them, and the file that maps numbers to other ids."""

import re
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from invert.io.atomic import Outputs
from invert.io.buffers import arrow_source, from_numpy, to_numpy, whole
from invert.io.graphs.delimited import quoted, spreadsheet_ids
from invert.io.graphs.destination import Destination
from invert.io.graphs.formats import without_gz
from invert.io.graphs.lines import write_rows
from invert.io.source import read_bytes
from invert.io.store.manifest import NAME as MANIFEST
from invert.model.arrays import Ints
from invert.model.errors import InputError

# A graph file carries this comment when it needs its mapping, so a stale mapping is never picked up.
MAPPED = "invert: nodes are numbered, and the .ids.csv file beside this one has their ids"
FOLDER_MAPPING = "nodes.ids.csv"  # serves all the parts of a folder
PART_NAME = re.compile(r"part-\d{5,}\.\w+")
SAMPLE = 64


def natural_numbers(ids: pa.Array | pa.ChunkedArray) -> Ints | None:
    """Return the ids as integers if each is non-negative and reads back as the same text."""
    try:
        to_numpy(ids[:SAMPLE], np.int64)  # a cast that fails is slow, so let text fail on a few
        numbers: Ints = to_numpy(ids, np.int64)
    except pa.ArrowInvalid:
        return None
    if ids.null_count or numbers.min(initial=0) < 0:
        return None
    if pa.types.is_integer(ids.type):
        return numbers
    # Every other spelling that Arrow accepts (007, 0x7, -0) starts with one of these.
    doubtful = whole(ids.filter(pc.or_(pc.starts_with(ids, "0"), pc.starts_with(ids, "-"))))
    return numbers if len(doubtful) == 0 or pc.max(pc.binary_length(doubtful)).as_py() == 1 else None


def first_of_range(numbers: Ints | None) -> int | None:
    """Return 0 or 1 if the distinct ``numbers`` count up from there without gaps, in any order."""
    if numbers is None or len(numbers) == 0:
        return None
    first = int(numbers.min())
    return first if first <= 1 and numbers.max() == first + len(numbers) - 1 else None


def mapping_path(path: Path) -> Path:
    if PART_NAME.fullmatch(path.name) and path.with_name(MANIFEST).exists():
        return path.with_name(FOLDER_MAPPING)
    return Path(f"{without_gz(path)}.ids.csv")


def write_mapping(ids: pa.Array, first: int, numbered: str, beside: Destination, outputs: Outputs) -> list[str]:
    """Write ``node,id`` beside a graph file. Return warnings, which start with ``numbered``."""
    mapping = beside._replace(path=mapping_path(beside.path))
    ids, warnings = spreadsheet_ids(ids, mapping)
    with outputs.open(mapping.path) as file:
        write_mapping_rows(file, ids, first)
    return [f"{numbered} {mapping.path} has their ids.", *warnings]


def write_mapping_rows(file: BinaryIO, ids: pa.Array, first: int) -> None:
    file.write(b"node,id\n")
    write_rows(file, from_numpy(np.arange(len(ids)) + first), ",", quoted(ids, ","), "\n")


def read_mapping(path: Path, first: int) -> pa.Array:
    """Return the ids of nodes ``first``, ``first + 1`` and so on."""
    if not path.is_file():
        raise InputError(f"{path} is missing. It has the ids of the numbered nodes: put it beside the graph.")
    columns = {"node": pa.int64(), "id": pa.large_string()}
    damaged = f"{path} is not the list of node,id rows that was written with the graph"
    try:
        table = csv.read_csv(
            arrow_source(read_bytes(path).data),
            parse_options=csv.ParseOptions(newlines_in_values=True),
            convert_options=csv.ConvertOptions(column_types=columns, include_columns=list(columns)),
        )
    except pa.ArrowException as error:
        raise InputError(f"{damaged} ({ascii(str(error))[1:-1][:200]}). Write the graph again.") from error
    numbers = to_numpy(table["node"], np.int64)
    order = np.argsort(numbers, kind="stable")
    if table["node"].null_count or not np.array_equal(numbers[order], np.arange(len(numbers)) + first):
        raise InputError(f"{damaged}: its nodes do not count up from {first}. Write the graph again.")
    return whole(table["id"].take(from_numpy(order)))
