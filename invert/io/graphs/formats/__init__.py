"""The graph formats. Each is a module with a ``FORMAT``, as `protocol` describes, and one line here.

A module loads when it is first needed, so that ``--help`` can list the formats without numpy.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from invert.io.atomic import without_gz
from invert.io.paths import AnyPath

if TYPE_CHECKING:
    from invert.io.graphs.formats.protocol import Format


class Entry(NamedTuple):
    """A format's module and, if we write it, the extensions that ask for it, the usual one first.

    ``weights`` and ``directions`` say whether a graph that has them can be written.
    """

    module: str
    extensions: tuple[str, ...] = ()
    weights: bool = True
    directions: bool = True


# A file is of the first format that recognises it: those with a signature, then those known only by their shape.
# "edges" takes whatever is left.
FORMATS = {
    "graphalytics": Entry("graphalytics", (".e", ".v", ".properties")),
    "graph500": Entry("graph500", (".graph500",), weights=False, directions=False),
    "parquet": Entry("parquet", (".parquet", ".pq")),
    "binary": Entry("binary", (".bin",)),
    "mtx": Entry("mtx", (".mtx",)),
    "gexf": Entry("gexf"),
    "graphml": Entry("graphml", (".graphml",)),
    "gml": Entry("gml"),
    "pajek": Entry("pajek"),
    "dimacs": Entry("dimacs"),
    "konect": Entry("konect"),
    "neo4j": Entry("neo4j", (".csv",)),
    "el": Entry("gap", (".el",), weights=False),
    "wel": Entry("gap", (".wel",)),
    "metis": Entry("metis", (".graph", ".metis"), weights=False, directions=False),
    "adjacency": Entry("adjacency"),
    "matrix": Entry("matrix"),
    "edges": Entry("edge_list"),
    "csv": Entry("edge_list", (".csv",)),
    "tsv": Entry("edge_list", (".tsv", ".tab")),
}
WRITTEN_FORMATS = tuple(sorted(name for name, entry in FORMATS.items() if entry.extensions))
REFERENCES = ("bfs", "cdlp", "lcc", "pr", "sssp", "wcc")  # the algorithms of Graphalytics


def format_by_extension(path: AnyPath) -> str | None:
    """Return the format that a file of this name is written in. Of two with one extension, the plainer is last."""
    extension = without_gz(path).suffix.lower()
    return next((name for name, entry in reversed(FORMATS.items()) if extension in entry.extensions), None)


def load_format(name: str) -> Format:
    format: Format = import_module(f"{__name__}.{FORMATS[name].module}").FORMAT
    return format
