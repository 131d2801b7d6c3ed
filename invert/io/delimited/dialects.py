"""The ways a line can be parted into fields. Those that CSV cannot express are rewritten into it."""

import re
from collections.abc import Callable
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import matches, text_scalar
from invert.io.numbers import NUMBER

UNIT = "\x1f"  # the ASCII unit separator, which stands between fields after a rewrite
QUOTED = '"(?:[^"]|"")*"'
# Spark's own example prints "x has rank: 0.3."
_JOINER = "(?:\\s*(?:[:=;]|->|=>|\u2192|,\\s)\\s*|\\s+(?:[-\u2013]\\s+|has rank:\\s+)?)"
_LABEL = f"^\\s*(?:[-*\u2022]\\s+)?({QUOTED}|[^\\s,;|][^,;|\t{UNIT}]*?)"


class Dialect(NamedTuple):
    """A separator, and the rewrite that puts it between the fields."""

    separator: str
    rewrite: Callable[[pa.Array], pa.Array] | None = None

    def apply(self, lines: pa.Array) -> pa.Array:
        return self.rewrite(lines) if self.rewrite else lines

    def split(self, lines: pa.Array) -> list[list[str]]:
        """Split a few lines into trimmed fields."""
        mark = re.escape(self.separator)
        field = re.compile(f'(?: *+"((?:[^"]|"")*+)" *+|([^{mark}]*+)){mark}')
        return [
            [(quoted.replace('""', '"') or bare).strip() for quoted, bare in field.findall(line)]
            for line in (text[:-1] + self.separator for text in self.apply(lines).to_pylist())
        ]


def _end_lines(lines: pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(lines, text_scalar(""), text_scalar("\n"))


def _part_at_spaces(lines: pa.Array) -> pa.Array:
    lines = pc.ascii_trim_whitespace(lines)
    if matches(lines, '"').any():
        parted = pc.replace_substring_regex(_end_lines(lines), f"({QUOTED}|\\S+)\\s+", f"\\1{UNIT}")
        return _end_lines(pc.ascii_rtrim(parted, UNIT))
    return _end_lines(pc.binary_join(pc.ascii_split_whitespace(lines), text_scalar(UNIT)))


def _part_before_number(lines: pa.Array) -> pa.Array:
    for pattern in (f"{_JOINER}({NUMBER})", ",([-+0-9.eE/%]+)"):
        lines = pc.replace_substring_regex(lines, f"{_LABEL}{pattern}[.,;]?\\s*$", f"\\1{UNIT}\\2\n")
    return lines


def _unwrap(lines: pa.Array) -> pa.Array:
    lines = pc.ascii_rtrim(pc.ascii_trim_whitespace(lines), ",")
    inner = pc.binary_slice(lines.view(pa.large_binary()), 1, -1).view(pa.large_string())
    # A cut-off last line must not lose a digit in place of its bracket.
    lines = pc.if_else(pc.match_substring_regex(lines, r"^[(\[].*[)\]]$"), inner, lines)
    if matches(lines, "'").any():
        lines = pc.replace_substring_regex(lines, "(^|, *)u?'([^'\"]*)'", r'\1"\2"')
    return lines


def _part_tuple(lines: pa.Array) -> pa.Array:
    return _end_lines(_unwrap(lines))


def _part_pair_tuple(lines: pa.Array) -> pa.Array:
    # Spark does not quote, so an id may hold commas.
    halves = pc.split_pattern(_unwrap(lines), ",", max_splits=1, reverse=True)
    return _end_lines(pc.binary_join(halves, text_scalar(UNIT)))


COMMA = Dialect(",")
TAB = Dialect("\t")
SPACES = Dialect(UNIT, _part_at_spaces)
LABELLED = Dialect(UNIT, _part_before_number)
ONE_COLUMN = Dialect(UNIT)
TUPLES = Dialect(",", _part_tuple)
PAIR_TUPLES = Dialect(UNIT, _part_pair_tuple)
