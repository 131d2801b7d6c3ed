"""Lines that begin with ``#``, ``%`` or ``//``: comments, rows whose id begins so, and a header in a comment.

A dropped comment that could be a row is told in a note, unless it reads as a remark or opens a table of names.
"""

import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from invert.io.buffers import matches
from invert.io.text.dialects import SPACES, Expected, Reading
from invert.io.text.lines import COMMENT_SIGN, LONGEST_LITERAL, MOST_REPEATS, Lines, literal
from invert.io.text.numbers import FRACTIONAL, NUMBER, is_number
from invert.model.arrays import Flags

KEPT_AS_ROW = "read as a row. To make it a comment, put a space after the sign"
SKIPPED_AS_COMMENT = "skipped as a comment"
_SPREADSHEET_ERROR = r"^\s*#(?:N/A|[A-Z/0]+[!?])"
# Whatever its fields: the sign touches a word or stands before a number, and a score may follow.
MAY_HOLD_SCORE = rf"{COMMENT_SIGN}(?:[^\s#%/]| +\d).*(?:{FRACTIONAL}|[,;\t|]\d)"


class SignedLines(NamedTuple):
    """The lines that begin with a comment sign: which of all lines are ``comments``, and the ``rows`` among them.

    Some comments are shaped ``like_rows``, and the user should hear of the ``doubtful`` ones among those.
    """

    comments: Flags
    rows: Lines
    like_rows: Lines
    doubtful: Lines


def sort_signed_lines(lines: Lines, guess: Reading, expected: Expected) -> SignedLines:
    """Tell comments from rows whose id begins like one, as hashtags do."""
    signed = lines.commented()
    if not signed.any():
        return SignedLines(signed, lines[:0], lines[:0], lines[:0])
    found, mark = lines.only(signed), literal(guess.dialect.separator)
    parted = guess.dialect.apply(found.texts)
    bare = pc.replace_substring_regex(parted, '"[^"]*"', "")
    more_fields = min(max(guess.width - 1, 0), MOST_REPEATS)
    like_rows = matches(parted if expected.numeric else bare, f"^[^{mark}]*(?:{mark}[^{mark}]*){{{more_fields}}}$")
    if expected.numeric:
        like_rows &= matches(parted, f'{mark}[ "]*{NUMBER}[ "]*[{mark}\n]')
    kept = like_rows & ~found.commented(spaced=True)
    if not expected.numeric and kept.any():
        kept &= _may_be_names(found, guess)
    kept |= matches(found.texts, _SPREADSHEET_ERROR)
    numbered_header = matches(found.texts, f"^#{mark}")  # its first column is "#"
    kept |= numbered_header if expected.numeric else numbered_header & like_rows
    doubtful = like_rows & ~kept & ~matches(found.texts, rf"{COMMENT_SIGN} *\pL+:? \pL")
    if expected.numeric:
        doubtful |= ~kept & matches(found.texts, MAY_HOLD_SCORE)
    else:  # almost any remark has the shape of two names, so the opening ones are no surprise
        doubtful[: len(lines) if signed.all() else signed.argmin()] = False
    signed[np.flatnonzero(signed)[kept]] = False
    return SignedLines(signed, found.only(like_rows & kept), found.only(like_rows & ~kept), found.only(doubtful))


def _may_be_names(signed: Lines, guess: Reading) -> Flags:
    """Flag the lines whose sign could belong to a name: there are names, and the line is no row switched off."""
    plain = [row for row in guess.rows if len(row) == guess.width and not re.match(COMMENT_SIGN, row[0])]
    names = {cell for row in plain[1:] or plain for cell in row[:2]}  # the first may be a header
    if names and all(map(is_number, names)):
        return np.zeros(len(signed), np.bool_)
    if guess.dialect is not SPACES or not names:
        return np.ones(len(signed), np.bool_)
    # Two words make a remark too, so with blanks the second must be a name as well.
    known = "|".join(literal(name[:LONGEST_LITERAL]) for name in names)
    return matches(signed.texts, rf"^\s*\S+\s+(?:[#%]\S|(?:{known})\s)")


def commented_names(lines: Lines, rows: Lines, reading: Reading, expected: Expected) -> tuple[str, ...] | None:
    """Return the names in a comment just above the rows, where numpy and SNAP put the header."""
    if expected.header is False or not len(rows) or lines.numbers[0] == rows.numbers[0]:
        return None
    above = lines.texts.slice(int(np.searchsorted(lines.numbers, rows.numbers[0])) - 1, 1)
    if not matches(above, COMMENT_SIGN).all():
        return None
    names = reading.dialect.split(pc.replace_substring_regex(above, f"{COMMENT_SIGN} *", ""))[0]
    # A remark seldom has as many tabs or commas as a wide table, so there one familiar name is enough.
    is_wide = expected.numeric and reading.width > 2 and not reading.dialect.rewrite and not any(map(is_number, names))
    is_header = len(names) == reading.width and expected.count_known(names) >= (1 if is_wide else min(2, reading.width))
    return tuple(names) if is_header else None
