"""Read a label for each node, as label propagation or a search for components gives."""

import numpy as np
import pyarrow as pa

from invert.io.buffers import matches
from invert.io.small_tables.read import (
    NODE_NAMES,
    distinct_ids,
    filled_texts,
    pair_columns,
    read_small_table,
)
from invert.io.table import excerpt
from invert.io.text.numbers import is_number
from invert.model.errors import InputError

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
    wanted = (key, *NODE_NAMES), (value, *_LABEL_NAMES)
    table = read_small_table(
        source, "labels", lambda name: name.strip().lower() in wanted[0] + wanted[1], encoding, numeric=False
    )
    id_column, label_column = pair_columns(table, *wanted)
    ids, labels = distinct_ids(table, id_column), filled_texts(table, label_column, "label")
    first = labels[0].as_py()
    if not table.header and len(labels) > 1 and not is_number(first) and labels.to_pylist().count(first) == 1:
        raise InputError(
            f"{table.place(0)} may be a header or a node, as no other has the label {excerpt(first)}. "
            f"Start the file with the header {key},{value}."
        )
    are_integers = matches(labels, r"^(0|-?[1-9]\d{0,17})$").all()
    return ids, labels.cast(pa.int64()) if are_integers else labels, list(table.notes)
