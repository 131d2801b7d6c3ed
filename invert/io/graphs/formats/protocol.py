"""What a format provides, and the file that it is given."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import pyarrow as pa

from invert.io.atomic import Destination, Outputs, check_writable, is_gzip_name, without_gz
from invert.io.buffers import from_strings
from invert.io.graphs.columns import asked_columns, names_end, paired_columns
from invert.io.graphs.formats import format_by_extension
from invert.io.graphs.formats.unread import refuse_unread
from invert.io.graphs.ids import MISSING, NodeIndex
from invert.io.graphs.listing import GraphOptions, Listing
from invert.io.paths import AnyPath
from invert.io.raw_input import RawInput, read_bytes
from invert.io.text.decode import TextInput, decode_text, is_utf8
from invert.io.text.dialects import Expected
from invert.io.text.lines import Lines, with_line_feeds
from invert.io.text.sniff import Layout, index_lines, sniff
from invert.model.certificate import Certificate
from invert.model.graph import Graph

SEPARATORS = {"csv": ",", "tsv": "\t"}
_START_BYTES = 1 << 16  # room for the comments that may stand before a signature
_OWN_HEADER = re.compile(
    rb"source([,\t])target(?:\1weight)?\n|:START_ID,:END_ID,:TYPE(?:,weight:double)?\n|id:ID,:LABEL\n"
)
# NetworkX ends each line with the edge's attributes, as in: a b {'weight': 2.5}
_ATTRIBUTES = re.compile(rb"([ \t,;])\{(?:'[^\r\n]*)?\}(?=[\r\n]|\Z)")
_WEIGHT_ATTRIBUTE = re.compile(rb"'weight': (?:np\.\w+\()?([^,})]+)")


@dataclass
class EarlierParts:
    """What the parts of a folder have said so far. A later one may rely on their header or comment."""

    has_rows: bool = False
    header: tuple[str, ...] | None = None
    undirected: bool = False


@dataclass(eq=False)
class GraphFile:
    """A file to read a graph from. Each view of it is made when a format first asks, and then serves all."""

    path: AnyPath
    options: GraphOptions
    scored: NodeIndex | None = None
    earlier: EarlierParts = field(default_factory=EarlierParts)
    in_manifest: bool = False
    is_one_of_several: bool = False

    @cached_property
    def raw(self) -> RawInput:
        if (self.options.graph_format or format_by_extension(self.path)) == "graph500":
            return read_bytes(self.path, unpack=is_gzip_name(self.path))  # its first edge can spell any signature
        raw = read_bytes(self.path)
        if self.options.graph_format is None:
            refuse_unread(self.path, raw, _start(raw))
        return raw

    @property
    def name(self) -> str:
        return self.raw.name

    @property
    def extension(self) -> str:
        return without_gz(self.path).suffix.lower()

    @property
    def is_called_table(self) -> bool:
        """Whether the user spoke of its header or columns, or we wrote it so. Its shape then decides nothing."""
        return self.options.graph_header is not None or self.options.graph_columns is not None or bool(self.own_header)

    @cached_property
    def start(self) -> bytes:
        """The first lines, in which to look for a signature."""
        return _start(self.raw)

    @cached_property
    def text(self) -> TextInput:
        if self.own_header and self.options.encoding is None and is_utf8(self.raw.data):
            return TextInput(*self.raw)  # ids are written unchanged, so control characters do not make it binary
        text = decode_text(self.raw, encoding=self.options.encoding)
        if _ATTRIBUTES.search(self.start) and not self.own_header:
            return text._replace(data=_attributes_as_weights(text.data))
        return text

    @cached_property
    def lines(self) -> Lines:
        return index_lines(self.text, verbatim=bool(self.own_header) and b'"' in self.text.data)

    @cached_property
    def layout(self) -> Layout:
        """The table that the sniffer finds."""
        layout = self.sniffed(self.options.graph_header)
        if layout.doubt and layout.header and self.earlier.has_rows and layout.header != self.earlier.header:
            return self.sniffed(header=False)  # a part's names may well come again only in other parts
        return layout

    def sniffed(self, header: bool | None) -> Layout:
        return sniff(self.text, self.lines, self.expected._replace(header=header))

    def have_scores(self, names: Sequence[str]) -> bool:
        return self.scored is not None and MISSING not in self.scored.positions(from_strings(names))

    @property
    def expected(self) -> Expected:
        named = {name.casefold() for name in (*asked_columns(self.options), *(self.earlier.header or ()))}
        own = self.own_header
        return Expected(
            lambda name: names_end(name) or (name.casefold() in named and not name.isdecimal()),
            numeric=False,
            is_likely_header=lambda row: paired_columns(row) is not None,
            are_ids=self.have_scores,
            likely_separator=SEPARATORS.get(self.extension[1:]),
            separator=(own[1] or b",").decode() if own else SEPARATORS.get(self.options.graph_format or ""),
            verbatim=bool(own),
        )

    @property
    def own_header(self) -> re.Match[bytes] | None:
        return _OWN_HEADER.match(self.raw.data)


class Format(NamedTuple):
    """``recognises`` is asked of any file, so it must be quick to say no. ``read`` is also called at a user's word.

    ``write`` opens its files through the outputs, and returns what the user should know of them. Before it,
    ``check(destination, ids, weighted)`` raises InputError if such a graph could not go there; ids may be unknown yet.
    ``companions`` names the files that may be written beside a path.
    """

    recognises: Callable[[GraphFile], bool]
    read: Callable[[GraphFile], Listing]
    write: Callable[[Graph, Destination, Certificate, Outputs], list[str]] | None = None
    check: Callable[[Destination, pa.Array | None, bool], None] = lambda to, *_: check_writable(to.path)
    has_columns: bool = False
    companions: Callable[[AnyPath], list[AnyPath]] = lambda _: []


def _start(raw: RawInput) -> bytes:
    # Dropping these bytes lets a signature match behind a byte-order mark and in UTF-16.
    return with_line_feeds(raw.data[:_START_BYTES].translate(None, b"\x00\xef\xbb\xbf\xff\xfe"))


def _attributes_as_weights(data: bytes) -> bytes:
    def weight_field(attributes: re.Match[bytes]) -> bytes:
        weight = _WEIGHT_ATTRIBUTE.search(attributes[0])
        return attributes[1] + (weight[1] if weight else b"1")

    return _ATTRIBUTES.sub(weight_field if b"'weight': " in data else lambda _: b"", data)
