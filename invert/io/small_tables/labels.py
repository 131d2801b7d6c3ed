"""Read a label for each node, as label propagation or a search for components gives."""

import numpy as np
import pyarrow as pa

from invert.io.buffers import as_text, first_empty, matches, nulls_as_empty, whole
from invert.io.small_tables.read import distinct_ids, read_small_table
from invert.io.table import excerpt
from invert.io.text.numbers import is_number
from invert.model.errors import InputError

_NODE_NAMES = ("id", "node", "vertex", "name")
_LABEL_NAMES = ("label", "community", "cluster", "component", "group", "class", "value")


def read_labels(
    source: object, key: str, value: str, encoding: str | None = None
) -> tuple[pa.Array, pa.Array, list[str]]:
    """Return ids, labels and notes. ``key`` and ``value`` are the query's names for the two columns.

    The labels are integers if all are written as such, and else text.
    """
    if isinstance(source, list | tuple | np.ndarray) and all(np.ndim(label) == 0 for label in source):
        source = dict(enumerate(source))
    if hasattr(source, "items") and all(np.ndim(label) == 0 for _, label in source.items()):  # a dict or a Series
        source = {"id": [str(node) for node, _ in source.items()], "label": [label for _, label in source.items()]}
    wanted = (key, *_NODE_NAMES), (value, *_LABEL_NAMES)
    table = read_small_table(source, "labels", lambda name: name.strip().lower() in wanted[0] + wanted[1], encoding)
    names = [name.strip().lower() for name in table.header or ()]
    id_column, label_column = (next((names.index(n) for n in usual if n in names), None) for usual in wanted)
    if id_column is None or label_column is None or id_column == label_column:
        if len(table.columns) != 2:
            raise InputError(f"{table.name} has {len(table.columns)} columns. Name two of them {key} and {value}.")
        id_column, label_column = (1, 0) if id_column == 1 or (id_column, label_column) == (None, 0) else (0, 1)
    ids, labels = distinct_ids(table, id_column), whole(nulls_as_empty(as_text(table.columns[label_column])))
    if (row := first_empty(labels)) is not None:
        raise InputError(f"{table.place(row)}: the label is missing. Fill it in or remove the row.")
    first = labels[0].as_py()
    if not table.header and len(labels) > 1 and not is_number(first) and labels.to_pylist().count(first) == 1:
        raise InputError(
            f"{table.place(0)} may be a header or a node, as no other has the label {excerpt(first)}. "
            f"Start the file with the header {key},{value}."
        )
    are_integers = matches(labels, r"^(0|-?[1-9]\d{0,17})$").all()
    return ids, labels.cast(pa.int64()) if are_integers else labels, list(table.notes)
