"""LDBC Graphalytics data sets: NAME.v, NAME.e, NAME.properties and reference outputs such as NAME-PR.

Graphalytics takes a fixed number of steps from the uniform start, spreads the mass of sinks, and accepts an output
that is within 1e-4 of the reference at every vertex.
"""

import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa

from invert.io.atomic import Destination, Outputs, check_writable, is_gzip_name, is_stream, without_gz
from invert.io.buffers import as_text, from_numpy
from invert.io.graphs.formats import REFERENCES, format_by_extension
from invert.io.graphs.formats.counts import COUNT, count_note
from invert.io.graphs.formats.metadata import MAPPED, as_comments, mapped_listing, mapping_path, write_mapping
from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.ids import natural_numbers
from invert.io.graphs.lines import LineForm, write_lines, write_rows
from invert.io.graphs.listing import Listing, by_name, renumbered
from invert.io.graphs.references import algorithm_settings, with_lengths, write_reference
from invert.io.paths import AnyPath, is_file, with_ending
from invert.io.text.fields import split_at_blanks
from invert.io.text.lines import Words, with_line_feeds
from invert.model.arrays import Floats
from invert.model.certificate import Certificate
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph, edge_keys, edges_from_keys

# The name becomes part of every key in the properties file.
NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]*")
PROPERTY = re.compile(r"^[ \t]*graph\.\S+?\.(directed|edge-file|vertex-file|meta\.\w+)[ \t]*[=:](.*)$", re.M)
RULE = 1e-4  # the relative error that Graphalytics accepts
# Most of the rule is left to the rounding of the system under test.
AIM = 1e-6
# Above this the bound is far from what real graphs need, and the steps are counted by taking them.
MOST_STEPS_FROM_BOUND = 500
MOST_STEPS = 10_000
MOST_EDGE_VISITS = 5e9


class DataSet(NamedTuple):
    edges: AnyPath
    vertices: AnyPath
    properties: AnyPath

    @classmethod
    def named(cls, stem: AnyPath) -> "DataSet":
        return cls(*(with_ending(stem, ending) for ending in (".e", ".v", ".properties")))

    def reference(self, algorithm: str) -> AnyPath:
        return self.edges.with_name(f"{self.edges.stem}-{algorithm.upper()}")


def check(destination: Destination, ids: pa.Array | None, weighted: bool) -> None:
    path = destination.path
    if weighted:
        raise InputError(
            "Graphalytics' PageRank ignores weights, so it would not give these scores. "
            "Drop --weighted or --topology, or choose another format."
        )
    if is_stream(path) or is_gzip_name(path):
        raise InputError(f"{path}: a Graphalytics data set is several plain files. Name one, such as graph.e.")
    if not NAME.fullmatch(_stem(path).name):
        raise InputError(f"{path}: name a Graphalytics data set with letters, digits, '-', '_' and '.' only.")
    for file in companions(path, destination.references):
        check_writable(file)


def companions(path: AnyPath, references: Iterable[str] = REFERENCES) -> list[AnyPath]:
    files = DataSet.named(_stem(path))
    return [*files, *map(files.reference, references), mapping_path(files.vertices)]


def write(graph: Graph, destination: Destination, certificate: Certificate, outputs: Outputs) -> list[str]:
    files = DataSet.named(_stem(destination.path))
    own_numbers = natural_numbers(graph.ids)
    numbers = np.arange(graph.node_count) if own_numbers is None else own_numbers
    order = np.argsort(numbers, kind="stable")
    vertices, algorithms, steps, warnings = numbers[order], destination.references, 0, list[str]()
    labels = as_text(from_numpy(vertices))
    sources, targets, _ = renumbered(graph.edges, np.argsort(order))
    edges = edges_from_keys(edge_keys(sources, targets))  # sorted by source, then target
    source = int(np.bincount(edges.sources, minlength=1).argmax())  # a search from the most out-edges goes far
    with outputs.open(files.edges) as file:
        listed = edges.one_way() if certificate.undirected else edges
        write_blocks(file, [with_lengths(listed, vertices) if "sssp" in algorithms else listed], labels)
    with outputs.open(files.vertices) as file:
        write_rows(file, labels, "\n")
    for algorithm in algorithms:
        with outputs.open(files.reference(algorithm)) as file:
            if algorithm == "pr":
                steps, values, warnings = _reference_output(graph, certificate)
                write_rows(file, labels, " ", from_numpy(values[order]), "\n")
            else:
                write_reference(file, algorithm, edges, vertices, source, certificate.undirected)
    if own_numbers is None:
        numbered = (
            "Graphalytics ids are non-negative integers, so nodes are numbered from 0 in the order of the scores."
        )
        warnings += write_mapping(graph.ids, 0, numbered, destination._replace(path=files.vertices), outputs)
    with outputs.open(files.properties) as file:  # last, so that it vouches for the rest
        settings = algorithm_settings(algorithms, int(vertices[source]), float(certificate.damping), steps)
        file.write(_properties(files, graph, certificate, settings, own_numbers is None).encode())
    return warnings


def write_blocks(file: BinaryIO, blocks: Iterable[Edges], ids: pa.Array | None = None) -> None:
    """Write an edge file. The caller gives the edges sorted by source, then target."""
    write_lines(file, blocks, LineForm.separated_by(" "), None if ids is None else as_text(ids))


def read(file: GraphFile) -> Listing:
    """Read the data set that a file is one of. An edge's first property is its length."""
    given = without_gz(file.path)
    files = DataSet.named(_stem(given))
    properties = file if given == files.properties else GraphFile(files.properties, file.options)
    described = properties is file or is_file(files.properties)
    text = with_line_feeds(properties.text.data).decode() if described else ""
    stated = {key: value.strip() for key, value in PROPERTY.findall(text)}
    is_edge_file = given not in (files.properties, files.vertices)
    edge_file = file if is_edge_file else GraphFile(_beside(files.edges, stated.get("edge-file")), file.options)
    rows = edge_file.lines.content()
    sources, targets, *lengths = split_at_blanks(rows)
    vertex_path = _beside(files.vertices, stated.get("vertex-file"))
    if MAPPED in text or (not described and is_file(mapping_path(files.vertices))):
        listing = mapped_listing(edge_file.name, sources, targets, rows.place, files.vertices, 0)
    elif is_file(vertex_path):
        vertices = Words(GraphFile(vertex_path, file.options).lines.content())
        listing = by_name(edge_file.name, sources, targets, rows.place, vertices.column(0), vertices.place)
    else:
        listing = by_name(edge_file.name, sources, targets, rows.place)
    listing.weight_cells, listing.lengths = (lengths[0], True) if lengths else (None, False)
    direction = stated.get("directed", "").lower()
    listing.undirected = direction == "false"
    if direction not in ("true", "false"):
        listing.notes.append(f"No {files.properties.name} gives the edges' direction; they are taken as directed.")
    for what, found in (("edges", len(listing)), ("vertices", len(listing.names))):
        if COUNT.fullmatch(count := stated.get(f"meta.{what}", "")) and int(count) != found:
            listing.notes.append(count_note(f"The data set of {files.properties}", int(count), found, what))
    return listing


def _stem(path: AnyPath) -> AnyPath:
    if path.is_dir():
        return path / path.resolve().name
    return path.with_suffix("") if format_by_extension(path) else path


def _beside(usual: AnyPath, stated: str | None) -> AnyPath:
    """A properties file may rename its files, but not point outside its folder."""
    return usual.parent / Path(stated).name if stated else usual


def _properties(
    files: DataSet, graph: Graph, certificate: Certificate, algorithms: Mapping[str, object], mapped: bool
) -> str:
    settings = {
        "vertex-file": files.vertices.name,
        "edge-file": files.edges.name,
        "meta.vertices": graph.node_count,
        "meta.edges": certificate.undirected_edges or graph.edge_count,
        "directed": "false" if certificate.undirected else "true",
        **algorithms,
    }
    return properties_text(files.edges.stem, settings, as_comments(certificate, mapped))


def properties_text(name: str, settings: Mapping[str, object], comments: Iterable[str]) -> str:
    lines = [f"# {comment}" for comment in comments]
    lines += [f"graph.{name}.{key} = {value}" for key, value in settings.items()]
    return "\n".join(lines) + "\n"


def _reference_output(graph: Graph, certificate: Certificate) -> tuple[int, Floats, list[str]]:
    """Return a number of steps and what they give: the certified PageRank, unless a warning says not."""
    steps = _sufficient_steps(certificate.damping, float(certificate.pagerank.min()))
    if steps <= MOST_STEPS_FROM_BOUND and certificate.uncertainty is not None and certificate.uncertainty <= RULE / 10:
        return math.ceil(steps), certificate.pagerank, []
    steps, values = _iterate(graph, certificate.damping, certificate.pagerank)
    if _is_within(values, certificate.pagerank, RULE):
        return steps, values, []
    warning = (
        f"At damping {certificate.damping:g}, {steps:,} steps of Graphalytics' PageRank do not reach "
        "the scores. The reference output holds what they give. A lower --damping converges sooner."
    )
    return steps, values, [warning]


def _sufficient_steps(damping: float, smallest: float) -> float:
    # After t steps the L1 error is at most 2 d^t, which at worst falls on the smallest score.
    if damping >= 1 or smallest <= 0:
        return math.inf
    return max(1.0, math.log(AIM * smallest / 2) / math.log(damping))


def _iterate(graph: Graph, damping: float, limit: Floats) -> tuple[int, Floats]:
    from scipy.sparse import csr_array

    count, (sources, targets, _) = graph.node_count, graph.edges
    degrees = np.bincount(sources, minlength=count)
    transition = csr_array((damping / degrees[sources], (targets, sources)), shape=(count, count))
    sinks = np.flatnonzero(degrees == 0)
    most_steps = max(1, min(MOST_STEPS, int(MOST_EDGE_VISITS / (graph.edge_count + count))))
    values = np.full(count, 1 / count)
    for step in range(1, most_steps + 1):
        values = transition @ values + (1 - damping + damping * values[sinks].sum()) / count
        if _is_within(values, limit, AIM):
            return step, values
    return most_steps, values


def _is_within(values: Floats, limit: Floats, tolerance: float) -> bool:
    return bool((np.abs(values - limit) <= tolerance * limit).all())


FORMAT = Format(
    lambda file: format_by_extension(file.path) == "graphalytics", read, write, check, companions=companions
)
