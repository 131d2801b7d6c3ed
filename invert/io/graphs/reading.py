"""Read any graph, from files or from memory, with its edges pointing into a given list of ids."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pyarrow as pa

    from invert.model.graph import Graph


def read_graph(
    source: object, ids: pa.Array, *, undirected: bool = False, encoding: str | None = None
) -> tuple[Graph, tuple[str, ...]]:
    """Return the graph over ``ids``, and notes on what the reader decided.

    ``source`` is a file, a folder of part files, ``"-"``, a scipy sparse matrix, a NetworkX graph, an Arrow
    table or a DataFrame. Edges keep their order, self-loops and repeats. An edge gives both directions if
    the source calls it undirected, or if ``undirected`` is set. A pair listed both ways then stays one
    edge, as does a self-loop.
    """
    from invert.io.graphs.files import read_path
    from invert.io.graphs.joining import join
    from invert.io.graphs.memory import read_object
    from invert.io.graphs.node_index import NodeIndex

    index = NodeIndex(ids)
    if isinstance(source, str | os.PathLike):
        listings = read_path(Path(source), index, encoding)
    else:
        listings = [read_object(source, index)]
    return join(listings, index, undirected)
