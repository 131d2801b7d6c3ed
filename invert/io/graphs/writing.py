"""Choose a format for a destination, check both, and write a certified graph there."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from invert.io.atomic import Destination, Outputs, is_stream
from invert.io.graphs.formats import FORMATS, REFERENCES, WRITTEN_FORMATS, format_by_extension, load_format
from invert.io.paths import AnyPath
from invert.model.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

    from invert.model.certificate import Certificate
    from invert.model.graph import Graph


class Written(NamedTuple):
    """The files that were written, the one with the edges first, and what the user should know of them."""

    paths: tuple[AnyPath, ...]
    warnings: tuple[str, ...]


def check_destination(
    path: AnyPath,
    format: str | None = None,
    ids: pa.Array | None = None,
    *,
    weighted: bool = False,
    directed: bool = False,
    personalised: bool = False,
    numbered_ids: bool = False,
    references: str | Sequence[str] | None = None,
) -> str:
    """Return the format to write, or raise InputError if such a graph could not be written to ``path``."""
    name = resolve_format(path, format)
    if personalised and name == "graphalytics":
        raise InputError(
            "Graphalytics' PageRank teleports uniformly, so it would not give these scores. Choose another format."
        )
    check_format(name, weighted=weighted, directed=directed, numbered_ids=numbered_ids, references=references)
    load_format(name).check(Destination(path, name, references=chosen_references(references)), ids, weighted)
    return name


def companion_paths(path: AnyPath, format: str | None) -> list[AnyPath]:
    """The other files that writing a graph to ``path`` may make."""
    return [] if is_stream(path) else load_format(resolve_format(path, format)).companions(path)


def check_format(
    name: str,
    *,
    weighted: bool = False,
    directed: bool = False,
    numbered_ids: bool = False,
    references: str | Sequence[str] | None = None,
) -> None:
    """Refuse a graph that the format cannot hold, in a file or in parts, and the settings of another format."""
    if weighted and not FORMATS[name].weights:
        raise InputError(
            f"The {name} format cannot hold these weights, and without them the scores would change. "
            "Write wel or mtx, or make a graph without weights."
        )
    if directed and not FORMATS[name].directions:
        raise InputError(
            f"The {name} format holds only undirected graphs. Write el or mtx, or make the graph with --undirected."
        )
    if numbered_ids and name != "graphml":
        raise InputError(f"--numbered-ids is for GraphML, not {name}. Leave it out, or write a .graphml file.")
    if references is not None and name != "graphalytics":
        raise InputError(f"--references is for Graphalytics, not {name}. Leave it out, or pass --format graphalytics.")


def chosen_references(asked: str | Sequence[str] | None, usual: tuple[str, ...] = ("pr",)) -> tuple[str, ...]:
    """Return the algorithms that ``asked`` names, in Graphalytics' order."""
    if asked is None:
        return usual
    listed = asked if isinstance(asked, list | tuple) else str(asked).split(",")
    names = {str(name).strip().lower() for name in listed}
    if not names or not names <= {"all", *REFERENCES}:
        raise InputError(f"--references takes all, or some of {','.join(REFERENCES)}, not {asked!r}.")
    return tuple(name for name in REFERENCES if names & {name, "all"})


def write_graph(
    graph: Graph,
    path: AnyPath,
    certificate: Certificate,
    *,
    format: str | None = None,
    escape_formulas: bool = False,
    numbered_ids: bool = False,
    references: str | Sequence[str] | None = None,
) -> Written:
    """Write ``graph`` whole or not at all. The path ``-`` is standard output."""
    name = check_destination(
        path,
        format,
        graph.ids,
        weighted=graph.edges.weights is not None,
        directed=not certificate.undirected,
        personalised=certificate.teleport_nodes is not None,
        numbered_ids=numbered_ids,
        references=references,
    )
    destination = Destination(path, name, escape_formulas, numbered_ids, chosen_references(references))
    write = load_format(name).write
    assert write is not None, "a format with extensions is written"
    with Outputs() as outputs:
        warnings = write(graph, destination, certificate, outputs)
    return Written(tuple(outputs.paths), tuple(warnings))


def resolve_format(path: AnyPath, format: str | None) -> str:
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
    extensions = ", ".join(dict.fromkeys(FORMATS[name].extensions[0] for name in WRITTEN_FORMATS))
    raise InputError(
        f"{path}: the name does not say which format to write. "
        f"Name a file that ends in one of {extensions}, or pass --format."
    )
