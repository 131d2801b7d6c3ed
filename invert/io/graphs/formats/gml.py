"""GML, parsed by igraph. NetworkX refuses repeated edges and labels, which published files have."""

import html
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from invert.io.buffers import from_strings
from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.listing import Listing
from invert.io.table import counted, line_at
from invert.model.errors import InputError
from invert.model.graph import Edges

_SIGNATURE = re.compile(
    rb'(?>\s*+(?:#.*+|[A-Za-z]\w*+[ \t]++(?:"[^"]*+"|[^\s\[][^\n\[]*+(?=\n)))){0,20}?\s*+graph\s*+\['
)
_PAIR = re.compile(r'(?m)^[ \t]*#.*|\b([A-Za-z_]\w*)(\s+)("[^"]*"|[^\s\[\]"]+)')
_NUMBER = re.compile(r"(?i)[-+]?(?:\d+\.?\d*(?:e[-+]?\d+)?|inf|nan)")
_EDGE = re.compile(r'(?m)^[ \t]*#.*|"[^"]*"|\b(edge)\s*\[')  # the first two choices pass over comments and texts
_FLAGS = {"1": "1", "true": "1", "0": "0", "false": "0"}
_WEIGHT_KEYS = ("weight", "Weight", "value")  # the last is Newman's and Gephi's


def read(file: GraphFile) -> Listing:
    ids: dict[str, int] = {}
    text = _PAIR.sub(lambda pair: _strictly(pair, ids, file.name), file.text.data.decode())
    graph = _parsed(file.name, text)
    spellings = list(ids)
    numbers = _attribute(graph.vs, "id") or [np.nan] * graph.vcount()
    if np.isnan(numbers).any():
        raise InputError(f"{file.name}: node {int(np.isnan(numbers).argmax()) + 1} has no id. Give it one.")
    names = {"id": [spellings[int(number)] for number in numbers]}
    for key in ("name", "label"):
        labels = [html.unescape(label) for label in _attribute(graph.vs, key)]
        if len(set(labels) - {""}) == graph.vcount() > 0:
            names[key] = labels
    # NetworkX and igraph number the nodes as they write, and keep the real ids as labels or names.
    aliases = {key: from_strings(texts) for key, texts in names.items()}
    own = aliases.pop("label" if "label" in aliases else "name" if "name" in aliases else "id")
    sources, targets = np.array(graph.get_edgelist(), np.int32).reshape(-1, 2).T
    listing = Listing(file.name, own, Edges(sources.copy(), targets.copy()), counted(file.name, "edge"))
    listing.node_place, listing.aliases, listing.notes = counted(file.name, "node"), aliases, list(file.text.notes)
    directed = np.array(_attribute(graph.es, "directed") or np.nan, float)  # Gephi marks single edges
    listing.undirected = np.broadcast_to(np.nan_to_num(directed, nan=graph.is_directed()) == 0, len(listing))
    if key := next((key for key in _WEIGHT_KEYS if key in graph.es.attributes()), ""):
        listing.weight_cells = from_strings([cell or "1" for cell in graph.es[key]])
        listing.notes.append(f"Read the edges' {key} attribute as weights. For none, pass --unweighted.")
    if unread := _EDGE.findall(text).count("edge") - len(listing):
        listing.notes.append(f"{unread:,} edges of {file.name} are outside its first graph, and were not read.")
    return listing


def _strictly(pair: re.Match[str], ids: dict[str, int], name: str) -> str:
    """Respell a key and its value so that igraph takes them and loses nothing.

    It wants whole numbers for ids, refuses bare words, and would round a label or a large id to a float.
    """
    key, gap, value = pair.groups()
    if key in ("id", "source", "target"):
        return key + gap + str(ids.setdefault(value.strip('"'), len(ids)))
    if key == "directed" and not _NUMBER.fullmatch(value):
        if (flag := _FLAGS.get(value.strip('"').lower())) is None:
            raise InputError(f"{line_at(name, pair.string, pair.start())}: write directed 1 or directed 0.")
        return key + gap + flag
    if key is None or value.startswith('"'):
        return pair[0].replace("&", "&amp;")
    if key in ("name", "label", *_WEIGHT_KEYS) or not _NUMBER.fullmatch(value):
        return f'{key}{gap}"{value}"'
    return pair[0]


def _parsed(name: str, text: str) -> Any:
    import igraph

    with tempfile.TemporaryDirectory(prefix="invert-") as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about attributes that it drops, none of which we need
        path = Path(folder) / "graph.gml"  # it reads only real files
        path.write_bytes(text.encode())
        try:
            return igraph.Graph.Read_GML(str(path))
        except igraph.InternalError as error:
            cause = re.sub(r"^Error at \S+ | -- [\w ]+$", "", str(error))
            raise InputError(f"{name} is not valid GML: {cause} Correct it, or export it again.") from error


def _attribute(items: Any, key: str) -> list[Any]:
    return list(items[key]) if key in items.attributes() else []


FORMAT = Format(lambda file: not file.own_header and bool(_SIGNATURE.match(file.start)), read)
