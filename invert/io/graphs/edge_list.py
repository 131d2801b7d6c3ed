"""Read edge lists: CSV and TSV, SNAP-style text, and what spreadsheets and other tools make of them."""

import re

import numpy as np

from invert.io.encodings import is_utf8
from invert.io.graphs.listing import Listing
from invert.io.graphs.node_index import NodeIndex
from invert.io.graphs.preamble import read_preamble
from invert.io.graphs.rows import Shape, read_rows
from invert.io.source import RawInput
from invert.io.text import TextInput, decode_text

OWN_HEADER = re.compile(rb"source[,\t]target\b")
# NetworkX ends each line with the edge's attributes, as in: a b {'weight': 2.5}
ATTRIBUTES = re.compile(rb"([ \t,;])\{(?:'[^\r\n]*)?\}(?=[\r\n]|\Z)")
WEIGHT_ATTRIBUTE = re.compile(rb"'weight': (?:np\.\w+\()?([^,})]+)")
SAMPLE_BYTES = 1 << 12


class EdgeListReader:
    """Reads one file, or a folder's parts in order: a part may rely on an earlier one's header or comment."""

    def __init__(self, index: NodeIndex, encoding: str | None = None) -> None:
        self.index = index
        self._encoding = encoding
        self._last_headed: Shape | None = None
        self._undirected = False

    def read(self, raw: RawInput) -> Listing:
        text = decoded(raw, self._encoding)
        shape, undirected, notes = read_preamble(text, self.index)
        if undirected is not None:
            self._undirected = undirected
        if undirected is False:
            notes.append("A comment in the edge list says that it is directed.")
        if shape is None:
            nothing = np.empty(0, np.int32)
            return Listing(text.name, nothing, nothing, None, str, notes=notes)
        shape = self._with_earlier_header(shape)
        if shape.header is None and shape.columns.weight is not None:
            notes.append("The edge list has no header, so its third column was read as weights.")
        listing = read_rows(text, shape, self.index)
        listing.undirected |= self._undirected
        listing.notes += [*text.notes, *notes]
        return listing

    def _with_earlier_header(self, shape: Shape) -> Shape:
        earlier = self._last_headed
        if shape.header is not None:
            self._last_headed = shape
        elif earlier and (earlier.separator, earlier.width) == (shape.separator, shape.width):
            return shape._replace(columns=earlier.columns, header=earlier.header)
        return shape


def decoded(raw: RawInput, encoding: str | None) -> TextInput:
    if OWN_HEADER.match(raw.data):
        # Ids are written unchanged, so control characters here do not make the file binary.
        if is_utf8(raw.data):
            return TextInput(raw.name, raw.data)
        return decode_text(raw, encoding=encoding)
    text = decode_text(raw, encoding=encoding)
    if ATTRIBUTES.search(text.data[:SAMPLE_BYTES]):
        return text._replace(data=_attributes_as_weights(text.data))
    return text


def _attributes_as_weights(data: bytes) -> bytes:
    def weight_field(attributes: re.Match[bytes]) -> bytes:
        weight = WEIGHT_ATTRIBUTE.search(attributes[0])
        return attributes[1] + (weight[1] if weight else b"1")

    return ATTRIBUTES.sub(weight_field if b"'weight': " in data else lambda _: b"", data)
