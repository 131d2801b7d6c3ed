"""What is written beside the edges: the certificate, and for formats that hold only numbers, the file of ids."""

import re
from typing import BinaryIO

import numpy as np
import pyarrow as pa
from pyarrow import csv

from invert.io.atomic import Destination, Outputs, without_gz
from invert.io.buffers import arrow_source, from_numpy, to_numpy, whole
from invert.io.graphs.formulas import spreadsheet_ids
from invert.io.graphs.ids import quoted
from invert.io.graphs.lines import write_rows
from invert.io.graphs.listing import Listing, by_number, node_offsets
from invert.io.manifest import NAMES as MANIFEST_NAMES
from invert.io.paths import AnyPath, is_file, with_ending
from invert.io.raw_input import read_bytes
from invert.io.table import Cells, Place, counted
from invert.model.certificate import Certificate
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph

# A graph file carries this comment when it needs its mapping, so a stale mapping is never picked up.
MAPPED = "invert: nodes are numbered, and the .ids.csv file beside this one has their ids"
FOLDER_MAPPING = "nodes.ids.csv"  # serves all the parts of a folder
_PART_NAME = re.compile(r"part-\d{5,}\.\w+")


def describe(certificate: Certificate) -> dict[str, str | float]:
    """Return the certificate as the keys and values that every format records."""
    unmet = "approximate" if certificate.approximate else "missed the tolerance"
    return {
        "generator": "invert",
        "status": "certified" if certificate.passed else unmet,
        "damping": float(certificate.damping),
        "tolerance": float(certificate.tolerance),
        "max_error": float(certificate.max_error),
        "median_error": float(certificate.median_error),
        **({"undirected": "true"} if certificate.undirected else {}),
        **({"personalised": "true"} if certificate.teleport_nodes else {}),
    }


def listed_edges(graph: Graph, certificate: Certificate) -> Edges:
    """The edges as a file lists them: an undirected one once."""
    return graph.edges.one_way() if certificate.undirected else graph.edges


def refuse_loops(edges: Edges, title: str) -> None:
    if (edges.sources == edges.targets).any():
        raise InputError(f"{title} has no place for an edge from a node to itself. Write el or another format.")


def as_comments(certificate: Certificate | None, mapped: bool) -> list[str]:
    comments = [f"{key}: {value}" for key, value in describe(certificate).items()] if certificate else []
    return [*comments, MAPPED] if mapped else comments


def isolated_node_warnings(graph: Graph, certificate: Certificate) -> list[str]:
    """Warn of nodes that a bare edge list cannot show. Leaving them out changes every score."""
    if certificate.components <= 1:
        return []
    isolated = graph.edges.unlinked_nodes(graph.node_count)
    if len(isolated) == 0:
        return []
    first = repr(graph.ids[int(isolated[0])].as_py())
    which = f"Node {first} has" if len(isolated) == 1 else f"{len(isolated):,} nodes, such as {first}, have"
    return [
        f"{which} no edges and cannot appear in an edge list. "
        "Take the nodes from the scores when you load it, or write GraphML, which lists them."
    ]


def mapping_path(path: AnyPath) -> AnyPath:
    if _PART_NAME.fullmatch(path.name) and any(path.with_name(name).exists() for name in MANIFEST_NAMES):
        return path.with_name(FOLDER_MAPPING)
    return with_ending(without_gz(path), ".ids.csv")


def mapping_beside(path: AnyPath) -> list[AnyPath]:
    return [mapping_path(path)]


def write_mapping(ids: pa.Array, first: int, numbered: str, beside: Destination, outputs: Outputs) -> list[str]:
    """Write ``node,id`` beside a graph file. Return warnings, which start with ``numbered``."""
    path = mapping_path(beside.path)
    ids, warnings = spreadsheet_ids(ids, path.name, beside.escape_formulas)
    with outputs.open(path) as file:
        write_mapping_rows(file, ids, first)
    return [f"{numbered} {path} has their ids.", *warnings]


def write_mapping_rows(file: BinaryIO, ids: pa.Array, first: int) -> None:
    file.write(b"node,id\n")
    write_rows(file, from_numpy(np.arange(len(ids)) + first), ",", quoted(ids, ","), "\n")


def mapped_listing(
    name: str, sources: Cells, targets: Cells, place: Place, beside: AnyPath, first: int, count: int | None = None
) -> Listing:
    """List edges between numbers from ``first`` that stand for the ids in a mapping file, ``count`` of them."""
    path = mapping_path(beside)
    if not is_file(path):
        raise InputError(f"{path} is missing. It has the ids of the numbered nodes: put it beside the graph.")
    data = read_bytes(path).data
    names = _mapped_ids(path, data, first)
    if count not in (None, len(names)):
        raise InputError(
            f"{name} states {count:,} nodes, but {path} has {len(names):,}. Copy both again, or write the graph again."
        )
    source_nodes, target_nodes = (node_offsets(ends, first, len(names), place) for ends in (sources, targets))
    listing = by_number(name, names, source_nodes, target_nodes, place)
    listing.pairing, listing.node_place = "name", counted(str(path), "number", first)
    # A system that loaded the file knows its nodes only by these.
    listing.aliases = {"numbers in the file": from_numpy(np.arange(len(names)) + first)}
    listing.notes.append(f"Took the nodes' ids from {path}.")
    if not data.endswith((b"\n", b"\r")):
        listing.notes.append(f"{path} has lost its last line break. If its last id was cut off, copy it again.")
    return listing


def _mapped_ids(path: AnyPath, data: bytes, first: int) -> pa.Array:
    """Return the ids of nodes ``first``, ``first + 1`` and so on."""
    columns = {"node": pa.int64(), "id": pa.large_string()}
    damaged = f"{path} is not the list of node,id rows that was written with the graph"
    try:
        table = csv.read_csv(
            arrow_source(data),
            parse_options=csv.ParseOptions(newlines_in_values=True),
            convert_options=csv.ConvertOptions(column_types=columns, include_columns=list(columns)),
        )
    except pa.ArrowException as error:
        raise InputError(f"{damaged} ({ascii(str(error))[1:-1][:200]}). Write the graph again.") from error
    numbers = to_numpy(table["node"], np.int64)
    order = np.argsort(numbers, kind="stable")
    if table["node"].null_count or not np.array_equal(numbers[order], np.arange(len(numbers)) + first):
        raise InputError(f"{damaged}: its nodes do not count up from {first}. Write the graph again.")
    return whole(table["id"].take(from_numpy(order)))
