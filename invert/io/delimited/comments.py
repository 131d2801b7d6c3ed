"""Tell comments from rows whose id begins like one, as hashtags do."""

import numpy as np
import pyarrow.compute as pc

from invert.io.buffers import from_numpy, matches
from invert.io.delimited.dialects import Dialect
from invert.io.delimited.lines import Lines, literal
from invert.io.numbers import NUMBER
from invert.io.table import excerpt
from invert.model.arrays import Flags

_STARTS = b"#%/ \t"
_MARK = r"^[ \t]*(?:#+|%+|//)"
_SPREADSHEET_ERROR = r"^\s*#(?:N/A|[A-Z/0]+[!?])"


def marked(lines: Lines) -> Flags:
    """Flag the lines that begin with a comment sign."""
    return lines.matching(_MARK, _STARTS)


def spaced(lines: Lines) -> Flags:
    """Flag the lines where the sign stands alone, as it does before prose."""
    return lines.matching(rf"{_MARK}[ \n]", _STARTS)


def drop_comments(lines: Lines, dialect: Dialect, width: int) -> tuple[Lines, tuple[str, ...]]:
    """Drop the comments. A note tells of any line that could be taken either way."""
    signed = marked(lines)
    if not signed.any():
        return lines, ()
    found = Lines(lines.texts.filter(from_numpy(signed)), lines.numbers[signed], lines.name_line)
    like_rows = _like_rows(found, dialect, width)
    kept = (like_rows & ~spaced(found)) | matches(found.texts, _SPREADSHEET_ERROR)
    kept |= matches(found.texts, f"^#{literal(dialect.separator)}")  # a header whose first column is "#"
    notes = _note(found, like_rows & kept, "read as a row. To make it a comment, put a space after the sign")
    is_prose = matches(found.texts, rf"{_MARK} *\pL+:? \pL")
    notes += _note(found, like_rows & ~kept & ~is_prose, "skipped as a comment")
    signed[np.flatnonzero(signed)[kept]] = False
    return lines.without(signed), notes


def names_in_comment(lines: Lines, first_number: int, dialect: Dialect) -> list[str]:
    """Return the fields of a comment just above a line, where numpy and SNAP put the header."""
    above = lines.texts.slice(max(int(np.searchsorted(lines.numbers, first_number)) - 1, 0), 1)
    if lines.numbers[0] == first_number or not matches(above, _MARK).all():
        return []
    return dialect.split(pc.replace_substring_regex(above, f"{_MARK} *", ""))[0]


def _like_rows(lines: Lines, dialect: Dialect, width: int) -> Flags:
    mark = literal(dialect.separator)
    parted = dialect.apply(lines.texts)
    wide_enough = matches(parted, f"^[^{mark}]*(?:{mark}[^{mark}]*){{{min(width - 1, 1000)}}}$")
    return wide_enough & matches(parted, f'{mark}[ "]*{NUMBER}[ "]*[{mark}\n]')


def _note(lines: Lines, flags: Flags, verdict: str) -> tuple[str, ...]:
    if not flags.any():
        return ()
    first, count = int(flags.argmax()), np.count_nonzero(flags)
    others = f", like {count - 1:,} more," if count > 1 else ""
    return (f"{lines.place(first)} ({excerpt(lines.texts[first].as_py().strip())}){others} was {verdict}.",)
