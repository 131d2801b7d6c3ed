"""Read the priors of belief propagation: rows of id,prior."""

from collections.abc import Mapping

import numpy as np

from invert.io.graphs.ids import MISSING, NodeIndex
from invert.io.small_tables.read import distinct_ids, finite_numbers, read_small_table
from invert.io.table import excerpt
from invert.model.arrays import Floats
from invert.model.errors import InputError

_ID_NAMES = ("id", "node", "vertex", "name")
_PRIOR_NAMES = ("prior", "belief")
_KNOWN_NAMES = (*_ID_NAMES, *_PRIOR_NAMES, "label", "value")


def read_priors(source: object, index: NodeIndex, notes: list[str]) -> Floats:
    """Return a prior for every node: positive for one class, negative for the other, and 0 where none is given."""
    if isinstance(source, Mapping):
        source = {"id": list(map(str, source)), "prior": list(source.values())}
    table = read_small_table(source, "priors", lambda name: name.strip().lower() in _KNOWN_NAMES)
    if len(table.columns) != 2:
        raise InputError(f"{table.name} has {len(table.columns)} columns. Give two: the id, then the prior.")
    notes += table.notes
    first, second = (name.strip().lower() for name in table.header or ("", ""))
    is_swapped = first not in _ID_NAMES and (first in _PRIOR_NAMES or second in _ID_NAMES)
    id_column, prior_column = (1, 0) if is_swapped else (0, 1)
    ids, values = distinct_ids(table, id_column), finite_numbers(table, prior_column, notes)
    nodes = index.positions(ids)
    if MISSING in nodes:
        row = int(nodes.argmin())
        raise InputError(f"{table.place(row)}: {excerpt(ids[row])} is not a node of the graph. Remove the row.")
    if (counts := np.bincount(nodes)).max() > 1:
        one, other = np.flatnonzero(nodes == counts.argmax())[:2].tolist()
        raise InputError(
            f"{table.place(other)}: {excerpt(ids[other])} is the same node as {excerpt(ids[one])}. Keep one of them."
        )
    if not values.any():
        raise InputError(f"{table.name}: every prior is 0. Make some positive for one class, negative for the other.")
    if values.min() >= 0:
        notes.append("No prior is negative. Priors are leanings around 0, so take 0.5 from probabilities.")
    priors = np.zeros(len(index))
    priors[nodes] = values
    return priors
