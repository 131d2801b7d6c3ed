"""Read the priors of belief propagation: rows of id,prior."""

from collections.abc import Mapping

import numpy as np

from invert.io.graphs.ids import MISSING, NodeIndex
from invert.io.small_tables.read import distinct_ids, finite_numbers, read_small_table
from invert.io.table import excerpt
from invert.model.arrays import Floats
from invert.model.errors import InputError

_PRIOR_NAMES = ("id", "node", "vertex", "name", "prior", "belief", "label", "value")


def read_priors(source: object, index: NodeIndex, notes: list[str]) -> Floats:
    """Return a prior for every node: positive for one class, negative for the other, and 0 where none is given."""
    if isinstance(source, Mapping):
        source = {"id": list(map(str, source)), "prior": list(source.values())}
    table = read_small_table(source, "priors", lambda name: name.strip().lower() in _PRIOR_NAMES)
    if len(table.columns) != 2:
        raise InputError(f"{table.name} has {len(table.columns)} columns. Give two: the id, then the prior.")
    notes += table.notes
    ids, values = distinct_ids(table, 0), finite_numbers(table, 1, notes)
    nodes = index.positions(ids)
    if MISSING in nodes:
        row = int(nodes.argmin())
        raise InputError(f"{table.place(row)}: {excerpt(ids[row])} is not a node of the graph. Remove the row.")
    if not values.any():
        raise InputError(f"{table.name}: every prior is 0. Make some positive for one class, negative for the other.")
    if values.min() >= 0:
        notes.append("No prior is negative. Priors are leanings around 0, so take 0.5 from probabilities.")
    priors = np.zeros(len(index))
    priors[nodes] = values
    return priors
