"""Choose a format for a destination, check both, and write a certified graph there."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from invert.io.atomic import Destination, Outputs, is_stream
from invert.io.graphs.formats import FORMATS, WRITTEN_FORMATS, format_by_extension, load_format
from invert.model.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

    from invert.model.certificate import Certificate
    from invert.model.graph import Graph


class Written(NamedTuple):
    """The files that were written, the one with the edges first, and what the user should know of them."""

    paths: tuple[Path, ...]
    warnings: tuple[str, ...]


def check_destination(
    path: Path,
    format: str | None = None,
    ids: pa.Array | None = None,
    *,
    weighted: bool = False,
    personalised: bool = False,
) -> str:
    """Return the format to write, or raise InputError if such a graph could not be written to ``path``."""
    name = _resolve_format(path, format)
    if personalised and name == "graphalytics":
        raise InputError(
            "Graphalytics' PageRank teleports uniformly, so it would not give these scores. Choose another format."
        )
    load_format(name).check(Destination(path, name), ids, weighted)
    return name


def write_graph(
    graph: Graph,
    path: Path,
    certificate: Certificate,
    *,
    format: str | None = None,
    escape_formulas: bool = False,
) -> Written:
    """Write ``graph`` whole or not at all. The path ``-`` is standard output."""
    weighted, personalised = graph.edges.weights is not None, certificate.teleport_nodes is not None
    name = check_destination(path, format, graph.ids, weighted=weighted, personalised=personalised)
    write = load_format(name).write
    assert write is not None, "a format with extensions is written"
    with Outputs() as outputs:
        warnings = write(graph, Destination(path, name, escape_formulas), certificate, outputs)
    return Written(tuple(outputs.paths), tuple(warnings))


def _resolve_format(path: Path, format: str | None) -> str:
    if format is not None:
        if format.lower() not in WRITTEN_FORMATS:
            raise InputError(
                f"{format!r} is not a graph format that is written. Choose from {', '.join(WRITTEN_FORMATS)}."
            )
        return format.lower()
    if name := format_by_extension(path):
        return name
    if is_stream(path):
        return "csv"
    extensions = ", ".join(FORMATS[name].extensions[0] for name in WRITTEN_FORMATS)
    raise InputError(
        f"{path}: the name does not say which format to write. "
        f"Name a file that ends in one of {extensions}, or pass --format."
    )
