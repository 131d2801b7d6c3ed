"""Turn the node numbers of a Matrix Market or Graphalytics file into positions among the ids."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from invert.io.buffers import matches, to_numpy
from invert.io.graphs.listing import Listing
from invert.io.graphs.node_index import NodeIndex
from invert.io.graphs.numbering import read_mapping
from invert.io.table import counted
from invert.model.arrays import Ints
from invert.model.errors import InputError


def mapped_positions(path: Path, first: int, index: NodeIndex) -> tuple[Ints, list[str]]:
    """Return the position of each node in a mapping file, and a note that it was used."""
    positions = index.require(read_mapping(path, first), counted(str(path), "number", first))
    return positions, [f"Took the nodes' ids from {path}."]


def renumber(listing: Listing, positions: Ints, first: int) -> Listing:
    """Return the listing with node number ``first + i`` replaced by ``positions[i]``."""
    narrow = positions.astype(np.int32)
    sources, targets = (
        narrow[_offsets(column, listing, first, len(positions))] for column in (listing.sources, listing.targets)
    )
    return replace(listing, sources=sources, targets=targets)


def _offsets(column: pa.Array, listing: Listing, first: int, count: int) -> Ints:
    try:
        offsets: Ints = to_numpy(column, np.int64) - first
        valid = (offsets >= 0) & (offsets < count)
        if valid.all():
            return offsets
    except pa.ArrowInvalid:
        valid = matches(column, r"^\d{1,18}$")
    row = int(valid.argmin())
    raise InputError(
        f"{listing.place(row)}: {str(column[row].as_py())[:40]!r} is not a node number "
        f"from {first} to {first + count - 1}. Correct the line."
    )
