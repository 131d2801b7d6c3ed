"""Text as an array of lines that remember their numbers, without copying it, and those lines as words."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import byte_lengths, from_numpy, from_offsets, matches, to_numpy, to_offsets
from invert.io.table import excerpt
from invert.model.arrays import Bytes, Flags, Ints
from invert.model.errors import InputError

MAX_LINE_BYTES = 1 << 20
_BLOCK_BYTES = 1 << 20  # keeps the search for line ends in cache
MOST_REPEATS = 1000  # RE2 counts no higher
LONGEST_LITERAL = 200  # of a name that goes into a pattern, as RE2 refuses very large ones
_LINES_A_RUN = 256  # whose length is checked at once
_NEWLINE = ord("\n")
# Blank lines, bare separators, the rules of printed tables, code fences and the footers of psql and pandas.
_FILLER = (
    '^(?:[\\s\x0b,;|^\u00a0\x1a]*|(?:""[,;\t])+(?:"")?|[ |+:]*(?:[-=_]{3}|--?[+|])[-=_ |+:]*|```\\w*'
    r"|\(\d+ rows?\)|\[\d+ rows x \d+ columns\]|(?:Name: .*, )?(?:Length: \d+, )?dtype: \w+)\s*$"
)
_FILLER_STARTS = b' \t\n\x0b\x0c,;|^\xc2\x1a"+:-=_`([NLd'
COMMENT_SIGN = r"^[ \t]*(?:#+|%+|//)"
COMMENT_STARTS = b"#%/ \t"


@dataclass(frozen=True, eq=False)
class Lines:
    """Lines, each with its line feed; their numbers from 1; their first bytes; and a number's wording in messages."""

    texts: pa.Array
    numbers: Ints
    openings: Bytes
    name_line: Callable[[int], str]

    def __len__(self) -> int:
        return len(self.texts)

    def __getitem__(self, span: slice) -> "Lines":
        return replace(self, texts=self.texts[span], numbers=self.numbers[span], openings=self.openings[span])

    @property
    def place(self) -> Callable[[int], str]:
        """Names the line at an index. It does not keep the text alive."""
        numbers, name_line = self.numbers, self.name_line
        return lambda index: name_line(int(numbers[index]))

    def text(self, index: int) -> str:
        return str(self.texts[index].as_py()).strip()

    def cite(self, index: int) -> str:
        return f"{self.place(index)} ({excerpt(self.text(index))})"

    def noted(self, verdict: str) -> tuple[str, ...]:
        """Return a note on what was done with these lines, if there are any."""
        if not len(self):
            return ()
        others = f", like {len(self) - 1:,} more," if len(self) > 1 else ""
        return (f"{self.cite(0)}{others} was {verdict}.",)

    def only(self, kept: Flags) -> "Lines":
        count, start = int(np.count_nonzero(kept)), int(kept.argmax()) if len(kept) else 0
        if kept[start : start + count].all():  # one run, as below a file's opening comments, needs no copy
            return self[start : start + count]
        return Lines(self.texts.filter(from_numpy(kept)), self.numbers[kept], self.openings[kept], self.name_line)

    def without(self, dropped: Flags) -> "Lines":
        return self.only(~dropped) if dropped.any() else self

    def matching(self, pattern: str, first_bytes: bytes) -> Flags:
        """Flag the lines that match, trying only those that begin with one of the bytes."""
        possible = bytes(code in first_bytes for code in range(256))
        found = np.frombuffer(bytearray(self.openings.data).translate(possible), np.bool_)
        if np.count_nonzero(found) > len(self) // 2:
            return found & matches(self.texts, pattern)
        if found.any():
            found[found.copy()] = matches(self.only(found).texts, pattern)
        return found

    def filler(self) -> Flags:
        """Flag the lines that hold nothing, whatever the separator."""
        return self.matching(_FILLER, _FILLER_STARTS)

    def commented(self, *, spaced: bool = False) -> Flags:
        """Flag the lines that begin with a comment sign; with ``spaced``, only if it stands alone, as before prose."""
        return self.matching(COMMENT_SIGN + ("[ \n]" if spaced else ""), COMMENT_STARTS)

    def content(self) -> "Lines":
        """Drop filler and comments, for formats in which no row can begin like one."""
        return self.without(self.filler() | self.commented())


class Words:
    """The words of lines of any length, one after another. Line i has ``counts[i]`` of them, from ``starts[i]``."""

    def __init__(self, lines: Lines, separator: str | None = None) -> None:
        """Words are parted by blanks, or by what the RE2 pattern ``separator`` matches."""
        trimmed = pc.ascii_trim_whitespace(lines.texts)
        if separator is None:
            parted = pc.ascii_split_whitespace(trimmed)
        else:
            parted = pc.split_pattern(pc.replace_substring_regex(trimmed, rf"\s*(?:{separator})\s*", "\n"), "\n")
        self.texts, bounds = parted.flatten(), to_numpy(parted.offsets, np.int64)
        if not (filled := byte_lengths(self.texts) > 0).all():
            self.texts, bounds = self.texts.filter(from_numpy(filled)), np.append(0, np.cumsum(filled))[bounds]
        self.starts, self.counts, self.place = bounds[:-1], np.diff(bounds), lines.place

    def at(self, positions: Ints) -> pa.Array:
        return self.texts.take(from_numpy(positions))

    def column(self, index: int) -> pa.Array:
        """Return that word of every line. The caller sees to it that each has one."""
        return self.at(self.starts + index)

    def after(self, skipped: int) -> tuple[Ints, Ints]:
        """Return the line and the position of each word but the first ``skipped`` of its line."""
        counts = np.maximum(self.counts - skipped, 0)
        lines = np.repeat(np.arange(len(counts)), counts)
        return lines, np.arange(len(lines)) + (self.starts + skipped - np.cumsum(counts) + counts)[lines]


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
    return Lines(from_offsets(offsets, data), np.arange(1, len(offsets), dtype=compact), codes[offsets[:-1]], name_line)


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
    kept = begins_row[:-1]
    rows = Lines(from_offsets(offsets[begins_row], data), lines.numbers[kept], lines.openings[kept], lines.name_line)
    joined = np.diff(np.flatnonzero(begins_row)) > 1
    if (broken := joined & ~matches(rows.texts, f"^{field}(?:{mark}{field})*\n?$")).any():
        raise _unclosed(rows, int(broken.argmax()))
    check_lengths(rows)
    return rows


def check_brackets(rows: Lines) -> None:
    """Where rows end with a bracket, refuse one that leaves its own open: it was cut off, perhaps within its number."""
    if not len(rows) or not matches(rows.texts[:1], r"[)\]],?\s*$").all():
        return
    offsets, data = to_offsets(rows.texts)
    others = rows.only(~np.isin(data[offsets[1:] - 2], list(b")]")))
    if (is_open := matches(others.texts, r"^\s*[(\[].*[^)\],\s][,\s]*$|\([^()]*$")).any():
        raise InputError(
            f"{others.cite(int(is_open.argmax()))} lacks its closing bracket. "
            "Close it, or export the file again if it was cut off."
        )


def literal(text: str) -> str:
    """Return an RE2 pattern that matches just this text."""
    return re.sub(r"[^\w\x80-\U0010ffff]", lambda sign: f"\\x{ord(sign[0]):02x}", text)


def _unclosed(lines: Lines, index: int) -> InputError:
    return InputError(f"{lines.place(index)}: a quote opens here and is not closed. Close or remove it.")


def check_lengths(lines: Lines) -> None:
    offsets = to_offsets(lines.texts)[0]
    if np.diff(np.append(offsets[::_LINES_A_RUN], offsets[-1])).max() <= MAX_LINE_BYTES:
        return  # no run of lines is too long, which is far cheaper to see
    if (long := np.diff(offsets) > MAX_LINE_BYTES).any():
        raise InputError(
            f"{lines.place(int(long.argmax()))} is longer than {MAX_LINE_BYTES:,} bytes, which is the limit. "
            "Put one row on each line."
        )
