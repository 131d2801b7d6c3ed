"""Read the community of each node of a graph, from a node table or rows of id,community."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import as_text, first_empty, from_numpy, nulls_as_empty, to_numpy, whole
from invert.io.graphs.ids import MISSING, NodeIndex, natural_numbers
from invert.io.small_tables.read import read_small_table
from invert.io.table import Table, excerpt
from invert.model.arrays import Ints
from invert.model.errors import InputError

_ID_NAMES = ("id", "node", "vertex", "name")
_COMMUNITY_NAMES = ("community", "cluster", "block", "group", "partition", "label")


def read_partition(source: object, ids: pa.Array, graph: str, encoding: str | None, notes: list[str]) -> Ints:
    """Return each node's community, counted from 0 in the order of the labels, numeric if all are numbers."""
    if isinstance(source, Mapping):
        source = {"id": list(map(str, source)), "community": list(map(str, source.values()))}
    known = (*_ID_NAMES, *_COMMUNITY_NAMES)
    table = read_small_table(source, "communities", lambda name: name.strip().lower() in known, encoding)
    notes += table.notes
    names, labels = (whole(nulls_as_empty(as_text(table.columns[column]))) for column in _columns(table))
    if (row := first_empty(labels)) is not None:
        raise InputError(f"{table.place(row)}: the community is missing. Fill it in.")
    nodes = NodeIndex(ids).positions(names)
    if MISSING in nodes:
        row = int(nodes.argmin())
        raise InputError(f"{table.place(row)}: {excerpt(names[row])} is not a node of {graph}. Remove the row.")
    rows_of_node = np.bincount(nodes, minlength=len(ids))
    if rows_of_node.max() > 1:
        row = int(np.flatnonzero(nodes == rows_of_node.argmax())[1])
        raise InputError(f"{table.place(row)}: the id {excerpt(names[row])} comes again. Keep one row for it.")
    if rows_of_node.min() == 0:
        lacking = excerpt(ids[int(rows_of_node.argmin())])
        raise InputError(f"{table.name} has no community for node {lacking} of {graph}. Give a row for every node.")
    numbers = natural_numbers(labels)
    ranks = pc.rank(labels if numbers is None else from_numpy(numbers), tiebreaker="dense")
    communities: Ints = to_numpy(ranks, np.int64)[np.argsort(nodes)] - 1
    return communities


def _columns(table: Table) -> tuple[int, int]:
    header = [name.strip().lower() for name in table.header or ()]
    id_column, column = (
        next((header.index(name) for name in names if name in header), None) for names in (_ID_NAMES, _COMMUNITY_NAMES)
    )
    if id_column is not None and column is not None:
        return id_column, column
    if header or len(table.columns) != 2:
        raise InputError(f"{table.name} needs the columns id and community, as profile writes. Name them so.")
    return 0, 1
