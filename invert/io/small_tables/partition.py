"""Read the community of each node of a graph, from a node table or rows of id,community."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import from_numpy, to_numpy
from invert.io.graphs.ids import NodeIndex, decomposed, natural_numbers
from invert.io.small_tables.read import (
    NODE_NAMES,
    filled_texts,
    find_nodes,
    named_column,
    read_small_table,
)
from invert.io.table import excerpt
from invert.model.arrays import Ints
from invert.model.errors import InputError

_COMMUNITY_NAMES = ("community", "cluster", "block", "group", "partition", "label")


def read_partition(source: object, ids: pa.Array, graph: str, encoding: str | None, notes: list[str]) -> Ints:
    """Return each node's community, counted from 0 in the order of the labels, numeric if all are numbers."""
    if isinstance(source, Mapping):
        source = {"id": list(map(str, source)), "community": list(map(str, source.values()))}
    known = (*NODE_NAMES, *_COMMUNITY_NAMES)
    table = read_small_table(source, "communities", lambda name: name.strip().lower() in known, encoding)
    notes += table.notes
    id_column, column = named_column(table, NODE_NAMES), named_column(table, _COMMUNITY_NAMES)
    if id_column is None or column is None:
        if table.header or len(table.columns) != 2:
            raise InputError(f"{table.name} needs the columns id and community, as profile writes. Name them so.")
        id_column, column = 0, 1
    labels, nodes = filled_texts(table, column, "community"), find_nodes(table, id_column, NodeIndex(ids), graph)
    if len(nodes) < len(ids):
        lacking = excerpt(ids[int(np.bincount(nodes, minlength=len(ids)).argmin())])
        raise InputError(f"{table.name} has no community for node {lacking} of {graph}. Give a row for every node.")
    forms = decomposed(labels)
    labels = labels.take(pc.index_in(forms, value_set=forms))  # each as it is first spelled
    numbers = natural_numbers(labels)
    ranks = pc.rank(labels if numbers is None else from_numpy(numbers), tiebreaker="dense")
    communities: Ints = to_numpy(ranks, np.int64)[np.argsort(nodes)] - 1
    return communities
