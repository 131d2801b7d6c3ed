"""Titles and log lines that hold a number, such as "Top 100" or "Took 12.5 ms", and so could pass for rows."""

import re
from collections import Counter

import numpy as np

from invert.io.text.lines import Lines
from invert.io.text.numbers import is_no_value, is_number
from invert.model.arrays import Flags

_LINES_AT_EACH_END = 300  # a log may tell of every iteration before its result
_FEWEST_ROWS = 3  # before it means anything that a line is unlike them
_LONGEST_TITLE = 300
_SEPARATORS = ",;\t|^\x01"
_FRACTIONAL = re.compile(r"\d[.,/]\d|\d[eE]-\d")
_WORD = re.compile(r"(?![eE][-+\d])[^\W\d_]")
# "Time 100" and "Top Gear 1" may be rows, so a single telling word is not enough.
_TITLE = re.compile(
    r"(?i)\b(?:top|best|first|highest)[ -]\d+\b"
    r"|\b\d+ (?:iterations|steps|nodes|vertices|edges|pages)\b"
    r"|\b(?:iterations?|nodes|vertices|edges|pages) ?[:=] ?\d+\W*$"
    r"|\bpage ?ranks? \w+ |\w \w+ page ?ranks?\b"
)
# What a program tells of its settings and its progress.
PROGRESS = re.compile(
    r"(?i)^\W*(?:(?:alpha|tolerance|epsilon|time) ?[:=]|damping\b|(?:iter(?:ation)?|epoch)\W+\d)"
    r"|\b(?:elapsed|converged)\b|\b(?:total|execution|run) ?time\b|(?:\d |\.\d+)s\W*$|\d ?(?:ms|secs?|seconds)\W*$"
)
_LONGEST_ROW = 3  # words in a line that tells of progress, and may yet be a name and its score


def numbered_titles(lines: Lines) -> Flags:
    """Flag such lines above the first row and below the last."""
    flags = np.zeros(len(lines), np.bool_)
    top = _texts(lines[:_LINES_AT_EACH_END])
    if not (rows := _middle_rows(list(top.values()))):
        return flags
    bottom = dict(reversed(_texts(lines[-_LINES_AT_EACH_END:]).items()))
    # Below numbered rows, a last word such as "Done" is no row that lacks its score.
    are_numbered = not any(_WORD.search(row) or is_number(row) for row in rows)
    for end in (top, bottom):
        for number, text in end.items():
            is_remark = end is bottom and are_numbered and re.fullmatch(r"[^\W\d][^\d,;\t|]*", text)
            if is_remark or _is_title(text, rows):
                # What follows a footer is no row either. Above a title there may be a header.
                found = [later for later in end if later >= number] if end is bottom else [number]
                flags[np.searchsorted(lines.numbers, found)] = True
            elif _holds_number(text):
                break
    return flags


def _texts(lines: Lines) -> dict[int, str]:
    content = lines.content()
    texts = (text.strip()[:_LONGEST_TITLE] for text in content.texts.to_pylist())
    return dict(zip(content.numbers.tolist(), texts, strict=True))


def _middle_rows(texts: list[str]) -> list[str]:
    """Return lines from the middle of the commonest kind. A title may be of that kind, but it stands at an end."""
    texts = [text for text in texts if _holds_number(text) and not PROGRESS.search(text)]
    kinds = [(bool(_WORD.search(text)), text[0].isdigit(), text[-1].isdigit()) for text in texts]
    usual, count = Counter(kinds).most_common(1)[0] if kinds else (None, 0)
    if count < _FEWEST_ROWS:
        return []
    lines, kept = [line for line, kind in enumerate(kinds) if kind == usual], max(_FEWEST_ROWS, count // 3)
    first = (count - kept + 1) // 2
    return texts[lines[first] : lines[first + kept - 1] + 1]


def _holds_number(text: str) -> bool:
    return any(map(is_number, re.split(rf"[ :=()\[\]{_SEPARATORS}]+", text)))


def _is_title(text: str, rows: list[str]) -> bool:
    if not (_WORD.search(text) and re.search(r"\d", text)):
        return False
    if any(sign in text and all(sign in row for row in rows) for sign in _SEPARATORS):
        return False
    words = [word.strip("(),") for word in re.split(r"[\s:=]+", text)]
    has_names, has_sign = any(map(_WORD.search, rows)), bool(re.search("[:=] ", text))
    if PROGRESS.search(text):
        is_like_row = (
            len(words) <= _LONGEST_ROW and is_number(words[-1]) and has_sign <= bool(re.search("[:=]", rows[0]))
        )
        return not (has_names and is_like_row)
    if not _holds_number(text) or (words[-1] and is_no_value(words[-1])):
        return False
    # A whole number above fractional ones is seldom a score.
    is_whole = not _FRACTIONAL.search(text) and all(map(_FRACTIONAL.search, rows))
    is_telling = bool(_TITLE.search(text))
    if is_number(words[0]):
        return is_whole and is_telling and not (has_names and rows[0][0].isdigit())
    is_sentence = len(words) > 2 and not is_number(words[-1]) and all(row[-1].isdigit() for row in rows)
    if has_names and not all(re.match(r"\d+[.):]? ", row) for row in rows):  # a title has no place
        return is_whole and (is_telling or is_sentence)
    return is_telling or is_sentence or is_whole or has_sign
