"""Pajek's .net and .paj files: ``*Vertices n`` with labels, then sections of arcs, edges, lists or a matrix.

No library is used. Both igraph and NetworkX give all edges one direction, and so silently misread a file that has an
``*Arcs`` and an ``*Edges`` section, even an empty one, as Pajek itself writes. igraph also stops at a blank line.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import from_numpy, from_strings, matches, text_scalar
from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.listing import Listing, by_number, chained, node_offsets, node_range, weights_from
from invert.io.table import Place, places_at, stacked_place
from invert.io.text.lines import Lines, Words
from invert.model.errors import InputError
from invert.model.graph import Edges

_SIGNATURE = re.compile(rb"(?im)^[ \t]*\*vertices[ \t]+\d")
_SIZES = re.compile(r"\S+\s+(\d{1,18})(?:\s+(\d{1,18}))?")
_VERTEX = re.compile(r'\s*(\S+)\s*(?:"([^"]*)"|(\S*))')
_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_OTHER_DATA = ("partition", "vector", "permutation", "cluster", "hierarchy")


class _Section(NamedTuple):
    """``lines`` begins with the one that names the section."""

    kind: str
    lines: Lines


class _Links(NamedTuple):
    edges: Edges
    weights: pa.Array
    place: Place


def read(file: GraphFile) -> Listing:
    notes = list(file.text.notes)
    sections = list(_first_network(file, notes))
    if not sections or not (sizes := _SIZES.match(sections[0].lines.text(0))):
        raise InputError(f"{file.name}: a Pajek network opens with *Vertices and their count. Add that line.")
    count, first_mode, vertices = int(sizes[1]), int(sizes[2] or 0), sections[0].lines[1:]
    first = 0 if matches(vertices[:1].texts, r"^\s*0\s").any() else 1  # some programs count from 0
    numbers = node_range(file.name, first, count, len(file.raw.data))
    parts = [_links(section, first, count, first_mode) for section in sections[1:]]
    edges = chained([Edges(np.empty(0, np.int64), np.empty(0, np.int64)), *(part.edges for part in parts)])
    place = stacked_place([(len(part.weights), part.place) for part in parts])
    listing = by_number(file.name, numbers, edges.sources, edges.targets, place)
    weights = pa.chunked_array([part.weights for part in parts], pa.large_string())
    listing.weight_cells = None if matches(weights, r"^1(?:\.0*)?$").all() else weights
    two_way = [kind.startswith("edges") or (kind == "matrix" and first_mode > 0) for kind, _ in sections[1:]]
    listing.undirected = np.repeat(np.array(two_way, np.bool_), [len(part.weights) for part in parts])
    labels = _labels(vertices, first, count)
    if len(set(labels.values()) - {"", None}) == count > 0:
        listing.names, listing.pairing = from_strings([labels[node] for node in range(count)]), "name"
        listing.aliases = {"number": numbers}
    elif any(labels.values()):
        notes.append(f"Some labels in {file.name} are missing or repeated, so its vertices go by their numbers.")
    listing.notes = notes
    return listing


def _labels(vertices: Lines, first: int, count: int) -> dict[int, str]:
    listed = [found for line in vertices.texts.to_pylist() if (found := _VERTEX.match(line))]
    nodes = node_offsets(from_strings([found[1] for found in listed]), first, count, vertices.place)
    labels: dict[int, str] = {}
    for line, (node, found) in enumerate(zip(nodes.tolist(), listed, strict=True)):
        if labels.setdefault(node, label := found[2] or found[3]) != label:
            raise InputError(f"{vertices.cite(line)} repeats a vertex. If it is an edge, put *Arcs or *Edges above.")
    return labels


def _first_network(file: GraphFile, notes: list[str]) -> Iterator[_Section]:
    """Yield its sections. A project file may also hold partitions, vectors and further networks."""
    lines = file.lines.content()
    starts = np.flatnonzero(lines.matching(r"^\s*\*", b"* \t")).tolist()
    in_network, has_vertices = True, False
    for start, stop in pairwise([*starts, len(lines)]):
        kind = re.split(r"[^a-z]", lines.text(start)[1:].lower())[0]
        if kind == "network" or kind in _OTHER_DATA:
            in_network = kind == "network"
        elif in_network and kind == "vertices" and has_vertices:
            notes.append(f"{lines.place(start)} begins another network. Only the first was read.")
            return
        elif in_network and (has_vertices or kind == "vertices"):
            has_vertices = True
            yield _Section(kind, lines[start:stop])
        elif kind in _LINKS:
            raise InputError(f"{lines.cite(start)} is outside any network. Move it below the network's vertices.")


def _links(section: _Section, first: int, count: int, first_mode: int) -> _Links:
    lines = section.lines[1:]
    words = Words(lines)
    if section.kind == "matrix":
        return _matrix_links(section, words, count, first_mode)
    if section.kind in ("arcslist", "edgeslist"):
        rows, positions = words.after(1)
        weights = pa.repeat(text_scalar("1"), len(rows))
    elif section.kind in ("arcs", "edges"):
        if (short := words.counts < 2).any():
            raise InputError(f"{lines.cite(int(short.argmax()))} has one vertex. Write both ends of the edge.")
        rows, positions = np.arange(len(lines)), words.starts + 1
        third = words.at(words.starts + np.minimum(words.counts - 1, 2))  # a weight, unless it is a drawing option
        weights = pc.if_else(from_numpy((words.counts > 2) & matches(third, r"^[-+.\d]")), third, text_scalar("1"))
    else:
        raise InputError(f"{section.lines.cite(0)} is no section of a Pajek network that is read. Remove it.")
    place = places_at(lines.place, rows)
    sources, targets = (node_offsets(words.at(ends), first, count, place) for ends in (words.starts[rows], positions))
    return _Links(Edges(sources, targets), weights, place)


def _matrix_links(section: _Section, words: Words, count: int, first_mode: int) -> _Links:
    """A two-mode matrix has a row for each vertex of the first mode, and a column for each of the second."""
    height, width = first_mode or count, count - first_mode
    if len(words.texts) != height * width:
        raise InputError(f"{section.lines.place(0)}: the matrix does not have {height} by {width} entries. Correct it.")
    place = places_at(words.place, words.after(0)[0])
    filled = np.flatnonzero(weights_from(words.texts, place)[0])
    return _Links(Edges(filled // width, filled % width + first_mode), words.at(filled), places_at(place, filled))


FORMAT = Format(lambda file: not file.own_header and bool(_SIGNATURE.search(file.start)), read)
