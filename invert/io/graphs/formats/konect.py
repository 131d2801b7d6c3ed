"""KONECT's ``out.*`` files: an edge list whose first comment gives its kind, as in ``% bip unweighted``.

The next comment may count the edges and the nodes on each side. A third column is a weight or a multiplicity, and a
fourth a time.
"""

import re

import numpy as np
import pyarrow as pa

from invert.io.buffers import from_numpy, matches, to_numpy
from invert.io.graphs.formats import edge_list
from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.listing import Listing, by_name
from invert.model.errors import InputError
from invert.model.graph import Edges

_OPENING = re.compile(
    rb"(?i)\s*%[ \t]*(sym|asym|bip)\b[ \t]*(\w*).*\n(?:%[ \t]*\d+[ \t]+(\d{1,18})[ \t]+(\d{1,18})[ \t]*\n)?"
)


def read(file: GraphFile) -> Listing:
    if not (opening := _OPENING.match(file.start)):
        raise InputError(f"{file.name}, line 1: KONECT's files open with % sym, % asym or % bip. Add that line.")
    structure, weights = opening[1].decode().lower(), opening[2].decode().lower()
    left, right = int(opening[3] or 0), int(opening[4] or 0)
    listing = edge_list.read(file, weighted=weights != "unweighted" if weights else None)
    cells = listing.weight_cells
    if weights == "dynamic" and cells is not None and (removals := matches(cells, "^-")).any():
        raise InputError(
            f"{listing.place(int(removals.argmax()))} removes an edge, so the file is a history and no single graph. "
            "To count every line as an edge, pass --unweighted."
        )
    if weights == "unweighted" and file.layout.width > 2:
        listing.notes.append(f"{file.name} says that it is unweighted, so only two of its columns were read.")
    if structure == "bip":
        return _with_sides_apart(listing, left, right, len(file.raw.data))
    if structure == "sym" and (weights == "positive" or weights.startswith("multi")):
        # Edges may repeat here, so a line is one of its own even where another has its ends the other way round.
        sources, targets, _ = listing.edges
        listing.edges = Edges(np.minimum(sources, targets), np.maximum(sources, targets))
    return listing.with_stated_nodes(1, left, len(file.raw.data))


def _with_sides_apart(listing: Listing, left: int, right: int, size: int) -> Listing:
    """Each side counts from 1, so the right one is moved past the left."""
    if listing.names.type != pa.int64():
        raise InputError(f"{listing.name}: the nodes of a bipartite KONECT file are numbers from 1. Renumber them.")
    sources, targets = (to_numpy(listing.names, np.int64)[ends] for ends in listing.edges[:2])
    shift = max(left, int(sources.max(initial=0))) + int(0 in targets)
    apart = by_name(listing.name, from_numpy(sources), from_numpy(targets + shift), listing.place)
    apart.weight_cells, apart.undirected = listing.weight_cells, True
    apart.notes = [*listing.notes, f"The graph is bipartite, so node j of the second column is node j + {shift}."]
    return apart.with_stated_nodes(1, shift + right, size)


FORMAT = Format(lambda file: bool(_OPENING.match(file.start)), read, has_columns=True)
