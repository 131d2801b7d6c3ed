"""Printed rankings such as ``3. New York 0.25``, where blanks part the fields and also the words of a name."""

import re
from dataclasses import replace
from functools import partial
from itertools import pairwise, takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import concatenated, from_numpy, holds_any, matches, to_offsets
from invert.io.text.dialects import COMMA, SPACES, UNIT, Dialect, Reading, read_as
from invert.io.text.lines import Lines
from invert.io.text.numbers import MISSING, is_number
from invert.io.text.titles import PROGRESS

PLACE = r"#?(\d+)[.):]?"
_FEWEST_ROWS = 3
_FEWEST_FROM_MIDWAY = 10  # a list that does not start at 1 needs more rows to show that it counts
_MOST_TOTALS = 2  # rows without a place, below the others
_MOST_NUMBERS = 7  # with the place and the name, as many groups as an RE2 rewrite can name
# Not `NUMBER`, whose groups of digits may be parted by blanks.
_VALUE = rf"[-+]?[.,]?\d[-+\d.,eE/%]*|{MISSING}"
_BEFORE_VALUE = "(?:\\s*(?:[:=,]|->|=>|\u2192)\\s+|\\s+(?:[-\u2013]\\s+)?)"
_SIGNED_PLACE = r"^[ \t]*# *(?P<place>\d{1,9})(?P<end>[.):]?\s)"
# A name stands between the place and the score. In "#1 0.3" and "#1 hit, 0.3" the sign belongs to the id.
_SIGNED_ROW = r"^\s*# *\d+(?:[.):] +\S.*| [^\t;|]*\pL(?:[^\t;|]*[^,\s;|])? *)[ =]\(?[\d.][-+\d.,eE/%]*\)?\s*$"
_SIGNED_SAMPLE = 150  # lines


def are_places(numbers: list[int]) -> bool:
    """Tell whether the numbers count the rows, with ties sharing a place."""
    if len(numbers) < (_FEWEST_ROWS if numbers[:1] in ([0], [1]) else _FEWEST_FROM_MIDWAY):
        return False
    steps = enumerate(pairwise(numbers), numbers[0] + 1)
    counts = all(later in (earlier, earlier + 1, row) for row, (earlier, later) in steps)
    return counts and 2 * len(set(numbers)) > len(numbers)


def without_place_signs(lines: Lines) -> Lines:
    """Take the sign from the places of a ranking such as ``#1: Ada (0.3)``, whose rows would pass for comments."""
    if not holds_any(lines.texts, "#"):
        return lines
    signed = lines.matching(_SIGNED_PLACE, b"# \t")
    first = lines.only(signed).texts[:_SIGNED_SAMPLE]
    places = [int(place) for place in pc.extract_regex(first, _SIGNED_PLACE).field("place").to_pylist()]
    if not are_places(places) or matches(first, _SIGNED_ROW).mean() <= 0.5:
        return lines
    # Beside other rows they are numbered remarks. With a blank after every sign, even one such row shows that.
    others = lines.content().texts
    other_rows = np.count_nonzero(matches(others, r"\d\W*$") & ~matches(others, rf"{PROGRESS.pattern}|:\s*$"))
    if other_rows > (0 if matches(first, r"^\s*# ").all() else _MOST_TOTALS):
        return lines
    texts = pc.replace_substring_regex(lines.texts, _SIGNED_PLACE, r"\1\2")
    offsets, data = to_offsets(texts)
    return replace(lines, texts=texts, openings=data[offsets[:-1]])


def as_ranking(lines: pa.Array, plain: Reading) -> Reading | None:
    """Read each line as one name among numbers, where that is better than the ``plain`` reading."""
    if plain.dialect.separator != UNIT and _is_on_most_lines(lines, plain) and not _is_place_and_name(plain):
        return None
    split = [line.replace("(", " ").replace(")", " ").split() for line in lines.to_pylist()]
    rows = [words for words in split if any(map(is_number, words))]
    if len(rows) < _FEWEST_ROWS or matches(lines, r'(?:^|\s)".*"\s').mean() > 0.5:
        return None
    places = [re.fullmatch(PLACE, words[0][:20]) for words in rows]
    counted = [int(place[1]) for place in places if place]
    if has_place := all(places[: max(len(counted), len(rows) - _MOST_TOTALS)]) and are_places(counted):
        rows = [words[1:] for words in rows[: len(counted)]]
    before, after = _count_numbers(rows), _count_numbers([words[::-1] for words in rows])
    if before and 2 * sum(words[0].isdigit() for words in rows if words) >= len(rows):
        before = 0  # as in "10 Downing Street"
    if after > 1 and _is_few([" ".join(words[:-after]) for words in rows]):
        after -= 1  # as in "Page 1 0.3"
    names = [words[before : len(words) - after] for words in rows if not after or (words and is_number(words[-1]))]
    if not (0 < before + after <= _MOST_NUMBERS and names and all(names)) or _are_columns(names, plain):
        return None
    is_one_word = max(map(len, names)) == 1
    is_plain = is_one_word and plain.dialect is SPACES and matches(lines, r"\d\)\s*$").mean() <= 0.5
    if is_plain or (not has_place and (is_one_word or (before, after) == (0, 1))):
        return None  # the plain reading serves
    reading = read_as(Dialect(UNIT, partial(_part, has_place, before, after)), lines)
    if reading.width != has_place + before + 1 + after:
        return None
    return reading._replace(notes=("The words on each line were read as one name.",))


def _is_on_most_lines(lines: pa.Array, reading: Reading) -> bool:
    """Tell a separator from a sign in a few names, and from a decimal comma."""
    if reading.dialect is COMMA and matches(lines, r"\pL.*\s0,\d+\s*$").mean() > 0.5:
        return False
    return 2 * sum(len(row) > 1 for row in reading.rows) > len(reading.rows)


def _is_place_and_name(reading: Reading) -> bool:
    """Tell whether a sign parts only the score from ``3. New York``, or only the place from the rest."""
    if not reading.fitting or reading.has_header():
        return not reading.fitting and reading.dialect.separator == ":"
    place = r"#?\d+[.)]? +\D" if reading.dialect.separator in ":=" else r"\d+[.)] +\D"
    is_pair = reading.width == 2 and all(re.match(place, cell) for cell in reading.column(0))
    return is_pair or (reading.dialect.separator == ":" and reading.width == 2 and reading.column(0)[0] == "1")


def _count_numbers(rows: list[list[str]]) -> int:
    """Count the numbers that rows open with. Up to a quarter may lack them, and are reported later."""
    counts = sorted(len(list(takewhile(is_number, words))) for words in rows)
    return min(filter(None, counts)) if counts[len(counts) // 4] else 0


def _is_few(cells: list[str]) -> bool:
    return 2 * len(set(cells)) <= len(cells)


def _are_columns(names: list[list[str]], plain: Reading) -> bool:
    """Tell whether the words stand in columns of their own: under a header, beside numbers, or as id and class."""
    if plain.dialect is not SPACES or len(set(map(len, names))) > 1 or len(names[0]) == 1:
        return False
    columns = [list(column) for column in zip(*names, strict=True)]
    has_decimals = any(all(is_number(cell) and not cell.isdigit() for cell in column) for column in columns)
    has_classes = len(set(columns[0])) == len(names) and all(map(_is_few, columns[1:]))
    return plain.has_header() or has_decimals or has_classes or _is_few([" ".join(name) for name in names])


def _part(has_place: bool, before: int, after: int, lines: pa.Array) -> pa.Array:
    """Part the lines that fit. The others, such as the header, are parted at wide gaps, or else at every blank."""
    opening = (rf"{PLACE}\s+(?:- +)?" if has_place else "") + rf"({_VALUE}):?\s+" * before
    closing = _BEFORE_VALUE + r"\(?" + r"\s+".join([f"({_VALUE})"] * after) + r"\)?" if after else ""
    fields = [f"\\{group + 1}" for group in range(has_place + before + 1 + after)]
    lines = pc.replace_substring_regex(lines, rf"^\s*{opening}(\S.*?){closing}\s*$", UNIT.join(fields) + "\n")
    if has_place:  # a total, which has no place, and a row without its score
        total = rf"^\s*(\pL+:?)\s+({_VALUE})\s*$"
        lines = pc.replace_substring_regex(lines, total, rf"{UNIT}\1{UNIT}\2" + "\n")
        lines = pc.replace_substring_regex(lines, rf"^\s*{PLACE} +([^{UNIT}]*)$", rf"\1{UNIT}\2")
    for gap in (r"\s\s+|\t", " "):
        if (unparted := ~matches(lines, UNIT)).any():
            parted = pc.replace_substring_regex(pc.ascii_trim_whitespace(lines), gap, UNIT)
            lines = pc.if_else(from_numpy(unparted), concatenated(parted, "\n"), lines)
    return lines
