"""Read the priors of belief propagation: rows of id,prior."""

from collections.abc import Mapping

import numpy as np

from invert.io.graphs.ids import NodeIndex
from invert.io.small_tables.read import (
    NODE_NAMES,
    find_nodes,
    finite_numbers,
    pair_columns,
    read_small_table,
)
from invert.model.arrays import Floats
from invert.model.errors import InputError

_PRIOR_NAMES = ("prior", "belief")
_KNOWN_NAMES = (*NODE_NAMES, *_PRIOR_NAMES, "label", "value")


def read_priors(source: object, index: NodeIndex, notes: list[str]) -> Floats:
    """Return a prior for every node: positive for one class, negative for the other, and 0 where none is given."""
    if isinstance(source, Mapping):
        source = {"id": list(map(str, source)), "prior": list(source.values())}
    table = read_small_table(source, "priors", lambda name: name.strip().lower() in _KNOWN_NAMES)
    id_column, column = pair_columns(table, NODE_NAMES, _PRIOR_NAMES)
    notes += table.notes
    values, nodes = finite_numbers(table, column, notes), find_nodes(table, id_column, index, "the graph")
    if not values.any():
        raise InputError(f"{table.name}: every prior is 0. Make some positive for one class, negative for the other.")
    if values.min() >= 0:
        notes.append("No prior is negative. Priors are leanings around 0, so take 0.5 from probabilities.")
    priors = np.zeros(len(index))
    priors[nodes] = values
    return priors
