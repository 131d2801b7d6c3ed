"""Text as an array of lines that remember their numbers, without copying it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import from_numpy, from_offsets, matches, to_numpy, to_offsets
from invert.model.arrays import Flags, Ints
from invert.model.errors import InputError

MAX_LINE_BYTES = 1 << 20
_BLOCK_BYTES = 1 << 20
_NEWLINE = ord("\n")
# Blank lines, bare separators, the rules of printed tables, code fences and the footers of psql and pandas.
FILLER = (
    '^(?:[\\s,;|^\u00a0\x1a]*|(?:""[,;\t])+(?:"")?|[ |+:]*(?:[-=_]{3}|--?[+|])[-=_ |+:]*|```\\w*'
    r"|\(\d+ rows?\)|\[\d+ rows x \d+ columns\]|(?:Name: .*, )?dtype: \w+)\s*$"
)
FILLER_STARTS = b' \t\n\x0b\x0c,;|^\xc2\x1a"+:-=_`([Nd'


@dataclass(frozen=True, eq=False)
class Lines:
    """Lines, each with its line feed; their numbers from 1; and the wording of a number in messages."""

    texts: pa.Array
    numbers: Ints
    name_line: Callable[[int], str]

    def __len__(self) -> int:
        return len(self.texts)

    def place(self, index: int) -> str:
        return self.name_line(int(self.numbers[index]))

    def after(self, count: int) -> "Lines":
        return replace(self, texts=self.texts.slice(count), numbers=self.numbers[count:])

    def without(self, dropped: Flags) -> "Lines":
        if not dropped.any():
            return self
        return replace(self, texts=self.texts.filter(from_numpy(~dropped)), numbers=self.numbers[~dropped])

    def matching(self, pattern: str, first_bytes: bytes) -> Flags:
        """Flag the lines that match, trying only those that begin with one of the bytes."""
        offsets, data = to_offsets(self.texts)
        possible = np.zeros(256, np.bool_)
        possible[list(first_bytes)] = True
        found = possible[data[offsets[:-1]]]
        if np.count_nonzero(found) > len(self) // 2:
            return found & matches(self.texts, pattern)
        if found.any():
            found[found.copy()] = matches(self.texts.filter(from_numpy(found)), pattern)
        return found


def with_line_feeds(data: bytes) -> bytes:
    """End every line, the last too, with one line feed."""
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data if data.endswith(b"\n") else data + b"\n"


def split_lines(data: bytes, name_line: Callable[[int], str]) -> Lines:
    """Index text whose lines all end with a line feed."""
    codes = np.frombuffer(data, np.uint8)
    ends = [
        np.flatnonzero(codes[start : start + _BLOCK_BYTES] == _NEWLINE) + (start + 1)
        for start in range(0, len(codes), _BLOCK_BYTES)
    ]
    offsets = np.concatenate([np.zeros(1, np.int64), *ends])
    compact: type[np.signedinteger[Any]] = np.int32 if len(offsets) < 2**31 else np.int64
    numbers = np.arange(1, len(offsets), dtype=compact)
    lines = Lines(from_offsets(offsets, data), numbers, name_line)
    _check_lengths(lines)
    return lines


def join_quoted(lines: Lines, separator: str) -> Lines:
    """Make one line of each row that has a line break inside quotes."""
    mark = f"\\x{ord(separator):02x}"
    field = f'(?: *"(?:[^"]|"")*" *| *(?:[^" {mark}][^{mark}]*)?)'
    odd = np.flatnonzero(to_numpy(pc.count_substring(lines.texts, '"'), np.int64) % 2)
    opens = matches(lines.texts.take(from_numpy(odd)), f'^(?:{field}{mark})* *"(?:[^"]|"")*$')
    if not opens.any():
        return lines
    begins_row = np.ones(len(lines) + 1, np.bool_)
    for index in np.flatnonzero(opens).tolist():
        if begins_row[odd[index]]:
            if index + 1 == len(odd):
                raise _unclosed(lines, odd[index])
            begins_row[odd[index] + 1 : odd[index + 1] + 1] = False
    offsets, data = to_offsets(lines.texts)
    rows = Lines(from_offsets(offsets[begins_row], data), lines.numbers[begins_row[:-1]], lines.name_line)
    joined = np.diff(np.flatnonzero(begins_row)) > 1
    if (broken := joined & ~matches(rows.texts, f"^{field}(?:{mark}{field})*\n?$")).any():
        raise _unclosed(rows, int(broken.argmax()))
    _check_lengths(rows)
    return rows


def literal(text: str) -> str:
    """Return an RE2 pattern that matches just this text."""
    return re.sub(r"[^\w\x80-\U0010ffff]", lambda sign: f"\\x{ord(sign[0]):02x}", text)


def _unclosed(lines: Lines, index: int) -> InputError:
    return InputError(f"{lines.place(index)}: a quote opens here and is not closed. Close or remove it.")


def _check_lengths(lines: Lines) -> None:
    offsets = to_offsets(lines.texts)[0]
    if np.diff(np.append(offsets[::256], offsets[-1])).max() <= MAX_LINE_BYTES:
        return  # no run of lines is too long, which is far cheaper to see
    if (long := np.diff(offsets) > MAX_LINE_BYTES).any():
        raise InputError(
            f"{lines.place(int(long.argmax()))} is longer than {MAX_LINE_BYTES:,} bytes, which is the limit. "
            "Put one row on each line."
        )
