"""Guess some of an edge list's ids from its first lines.

The edge list reader tells edges from titles, headers and comments by the scores' ids. Without scores, these
stand in for them.
"""

import re
from collections import Counter
from itertools import islice

from invert.io.graphs.columns import named_columns
from invert.io.graphs.preamble import NUMERIC, SEPARATOR_HINT, SEPARATORS
from invert.io.graphs.rows import COMMENT_MARKS, SPREADSHEET_ERROR, is_filler, lines_of, split_line

_SAMPLE_LINES = 200
_END_NAME = re.compile(r"(?i)\W*(?:node|vertex|id|user|page|name|person|character|actor)[\W_]*(?:id)?[\W_]*[12ab]\W*")


def likely_ids(data: bytes) -> list[str]:
    content = (line for line in lines_of(data) if not (is_filler(line) or _is_remark(line)))
    lines = list(islice(content, _SAMPLE_LINES))
    unmarked = [line for line in lines if not line.lstrip().startswith(COMMENT_MARKS)] or lines
    separator, width = _layout(unmarked)
    rows = [fields for line in unmarked if len(fields := split_line(line, separator)) == width and all(fields[:2])]
    names = [name for row in _without_heading(rows) for name in row[:2]]
    if separator != " " and not (names and all(map(NUMERIC.fullmatch, names))):
        names += _marked_ids(data, separator, width)
    return list(dict.fromkeys([*names, *(name.strip() for name in names)]))


def _is_remark(line: str) -> bool:
    return bool(re.match(r"\s*[#%]+(?:\s|$)", line) or SEPARATOR_HINT.match(line))


def _layout(lines: list[str]) -> tuple[str, int]:
    """Return the first separator that gives most lines one width, and that width."""
    fits = {}
    for separator in SEPARATORS:
        widths = Counter(width for line in lines if (width := len(split_line(line, separator))) > 1)
        for width, count in widths.most_common(1):
            fits[separator, width] = min(count, (len(lines) + 1) // 2)
    return max(fits, key=fits.__getitem__, default=(",", 2))


def _without_heading(rows: list[list[str]]) -> list[list[str]]:
    """Drop the rows down to a header, and any words above a column of numbers."""
    for at, row in enumerate(rows[:20]):
        if named_columns(row) or all(map(_END_NAME.fullmatch, row[:2])):
            return [below for below in rows[at + 1 :] if below != row]
    lower_half = rows[len(rows) // 2 :]
    numeric = [all(map(NUMERIC.fullmatch, column)) for column in zip(*lower_half, strict=True)]
    while len(rows) > 1 and any(numeric) and _is_wordy(rows[0], numeric):
        rows = rows[1:]
    return rows


def _is_wordy(row: list[str], numeric: list[bool]) -> bool:
    return not any(NUMERIC.fullmatch(cell) for cell, is_numeric in zip(row, numeric, strict=True) if is_numeric)


def _marked_ids(data: bytes, separator: str, width: int) -> list[str]:
    """Find sources such as #python, on lines that have the shape of an edge."""
    lines = (line.decode() for line in re.findall(rb"(?m)^[#%][^\s#%].*", data))
    rows = (split_line(line, separator) for line in lines if not SPREADSHEET_ERROR.match(line))
    return [row[0] for row in rows if len(row) == width and not named_columns(row)]
