"""Work out an edge list's shape from its first lines: comments, titles, header and separator.

The scores' ids settle what the text cannot. A line whose first two fields are ids is an edge.
"""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from invert.io.graphs.columns import Columns, choose_columns, named_columns
from invert.io.graphs.node_index import NodeIndex
from invert.io.graphs.rows import Shape, is_comment, is_filler, lines_of, split_line
from invert.io.text import TextInput
from invert.model.errors import InputError

SEPARATORS = (",", "\t", ";", "|", " ")
MOST_TITLE_LINES = 20
DIRECTION = re.compile(r"[#%]+\s*(undirected|directed|sym|asym)\b", re.IGNORECASE)
SEPARATOR_HINT = re.compile(r'"?sep=.\W*$', re.IGNORECASE)
NUMERIC = re.compile(r"\s*[+-]?[\d.]+(?:[eE][+-]?\d+)?\s*")


class Line(NamedTuple):
    number: int
    start: int
    end: int
    text: str


class Preamble(NamedTuple):
    """``shape`` is None if there are no edges, and ``undirected`` if no comment says either way."""

    shape: Shape | None
    undirected: bool | None
    notes: list[str]


def read_preamble(text: TextInput, index: NodeIndex) -> Preamble:
    comments: list[str] = []
    head: list[Line] = []
    shape, notes = None, list[str]()
    for line in islice(_content_lines(text.data, index, comments), MOST_TITLE_LINES):
        head.append(line)
        if found := _at_header(head, text.name) or _at_edge(head, comments, text.name, index):
            shape, notes = found
            break
    if head and shape is None:
        shape, notes = _without_known_edge(head, text.name)
    return Preamble(shape, says_undirected(comments), notes)


def says_undirected(comments: list[str]) -> bool | None:
    """Return what the first comment on direction says, or None if there is none."""
    directions = (word[1].lower() for comment in comments if (word := DIRECTION.match(comment)))
    return next((direction in ("undirected", "sym") for direction in directions), None)


def _content_lines(data: bytes, index: NodeIndex, comments: list[str]) -> Iterator[Line]:
    end = 0
    for number, text in enumerate(lines_of(data), 1):
        start, end = end, end + len(text.encode())
        if is_comment(text, SEPARATORS, index):
            comments.append(text.strip())
        elif not is_filler(text) and not SEPARATOR_HINT.match(text):
            yield Line(number, start, end, text)


def _at_header(head: list[Line], name: str) -> tuple[Shape, list[str]] | None:
    line = head[-1]
    for separator in SEPARATORS:
        fields = split_line(line.text, separator)
        # "Links from A to B" is a title.
        if named_columns(fields) and (separator != " " or len(fields) <= 3 or _names_ends_first(fields)):
            columns, notes = choose_columns(fields, name)
            shape = Shape(separator, len(fields), columns, line.end, line.number + 1, tuple(fields))
            return shape, _skipped(head[:-1]) + notes
    return None


def _names_ends_first(fields: list[str]) -> bool:
    return named_columns(fields[:2]) is not None


def _at_edge(head: list[Line], comments: list[str], name: str, index: NodeIndex) -> tuple[Shape, list[str]] | None:
    for separator in SEPARATORS:
        fields = split_line(head[-1].text, separator)
        if len(fields) >= 2 and fields[0] in index and fields[1] in index:
            # An earlier line that names a node, or holds numbers, is an edge too, and will be reported.
            first = next(at for at, line in enumerate(head) if _may_be_edge(line, separator, index))
            return _from_first_edge(head[:first], head[first], separator, len(fields), comments, name)
    return None


def _may_be_edge(line: Line, separator: str, index: NodeIndex) -> bool:
    fields = split_line(line.text, separator)
    if separator == " " and len(fields) > 3:
        fields = fields[:1]  # a title may well have a number for its second word
    return any(field in index or NUMERIC.fullmatch(field) for field in fields[:2])


def _from_first_edge(
    above: list[Line], line: Line, separator: str, width: int, comments: list[str], name: str
) -> tuple[Shape, list[str]]:
    fields = split_line(line.text, separator)
    shape = Shape(separator, width, Columns(), line.start, line.number, None)
    header = split_line(above[-1].text, separator) if above else []
    if len(header) == width and sum(bool(field.strip()) for field in header) >= 2:
        columns, notes = choose_columns(header, name)
        return shape._replace(columns=columns, header=tuple(header)), _skipped(above[:-1]) + notes
    commented = split_line(comments[-1].lstrip("#% "), separator) if comments else []
    if len(commented) == width and named_columns(commented):
        columns, notes = choose_columns(commented, name)
        return shape._replace(columns=columns, header=tuple(commented)), _skipped(above) + notes
    if min(width, len(fields)) > 2 and fields[2].strip():
        shape = shape._replace(columns=Columns(weight=2))
    return shape, _skipped(above)


def _without_known_edge(head: list[Line], name: str) -> tuple[Shape, list[str]]:
    """Take the plainest reading, so that the error names a line and a node."""
    for separator in SEPARATORS:
        width = len(split_line(head[-1].text, separator))
        if width >= 2:
            at = next(at for at, line in enumerate(head) if len(split_line(line.text, separator)) == width)
            fields = split_line(head[at].text, separator)
            if at + 1 < len(head) and not fields[0].strip():  # the header over an index column
                at += 1
            return _from_first_edge(head[:at], head[at], separator, width, [], name)
    raise InputError(
        f"{name}, line {head[0].number}: {head[0].text.strip()[:60]!r} is not an edge. "
        "Write a source and a target on each line, separated by a comma, tab, semicolon or space."
    )


def _skipped(titles: list[Line]) -> list[str]:
    return [f"Skipped line {line.number}, {line.text.strip()[:60]!r}, as a title." for line in titles]
