"""Scores that a program printed in sentences, such as ``Vertex: 5, PageRank: 0.03``, among other lines of its log.

The words that every such line repeats are labels. What stands between them makes the cells.
"""

import re
from collections import Counter
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from invert.io.buffers import matches
from invert.io.scores.columns import is_known_name, names_id, names_value
from invert.io.table import Table, excerpt
from invert.io.text.comments import KEPT_AS_ROW, MAY_HOLD_SCORE, SKIPPED_AS_COMMENT
from invert.io.text.lines import COMMENT_STARTS, Lines, literal
from invert.io.text.numbers import FRACTIONAL, MISSING, is_number
from invert.io.text.rankings import PLACE, are_places
from invert.io.text.titles import PROGRESS
from invert.model.errors import InputError

_SAMPLE_LINES = 300  # at each end, as a result may follow a long log
_LONGEST_LINE = 500
_FEWEST_ROWS = 3
_HINT = (
    r"""(?i)(?:(?:rank|score|\bpr|value|weight|centrality|probability)s?(?:['"]? *[:=(\[]| )"""
    r"|\b(?:id|node|vertex) ?(?:: |=)).*\d"
)
_WORD = re.compile(r"""(?<![^\s,;|(\[{'"])[^\W\d][\w-]*(?=['"]?[\s:=(\[])""")
_LABEL_START = re.compile(r"""(?:^|[,;|({\t]|\d )[ A-Za-z'"]*$""")
_LABEL_END = re.compile(r"""(?: [A-Za-z]+){0,2}['"]? *(?::\s|=)""")
_FILLERS = {"a", "an", "and", "at", "for", "has", "have", "is", "its", "of", "the", "with"}
_FRACTIONAL = re.compile(FRACTIONAL)
_VALUE = rf"[-+]?\.?\d(?:[-+\d.,eE/]*[\d%])?|{MISSING}"
# Signs around a cell, which belong to the sentence if every row has them.
_OPENERS, _CLOSERS = r"""[\s:=>,(\[{'"]*""", r"""[-\s:=>,;|.)(\]}'"]*"""
_NAME_AND_VALUE = re.compile(rf"(.*?\w.*?[\s:=,(])((?:{_VALUE})\W*)")


class _Sentence(NamedTuple):
    """An RE2 pattern with a group for each cell, the columns' names, and a pattern for each label.

    If it ``opens_with_id``, a comment sign before it may belong to that id, as to a hashtag.
    """

    pattern: str
    names: list[str]
    labels: list[str]
    opens_with_id: bool


def log_table(name: str, lines: Lines) -> Table | None:
    """Read a text whose rows are sentences that name the score. Return None for any other."""
    ends = [lines[:_SAMPLE_LINES], lines[max(_SAMPLE_LINES, len(lines) - _SAMPLE_LINES) :]]
    if sum(np.count_nonzero(matches(end.texts, _HINT)) for end in ends) < _FEWEST_ROWS:
        return None
    texts = (text for end in ends for text in end.without(end.filler() | end.commented(spaced=True)).texts.to_pylist())
    sample = [text.strip() for text in texts if len(text) <= _LONGEST_LINE]
    rows = [text for text in sample if re.search(_HINT, text) and not PROGRESS.search(text)]
    rivals = sum(bool(_FRACTIONAL.search(text)) and not PROGRESS.search(text) for text in sample)
    if len(rows) < max(_FEWEST_ROWS, rivals / 2) or _has_header(sample, rows) or not (sentence := _sentence(rows)):
        return None
    fits, signed = matches(lines.texts, sentence.pattern), lines.commented()
    comments = signed & (lines.commented(spaced=True) | ~fits) if sentence.opens_with_id else signed
    doubtful = lines.only(comments & (fits | lines.matching(MAY_HOLD_SCORE, COMMENT_STARTS)))
    tagged, dropped = lines.only(signed & ~comments), comments | lines.filler()
    lines, fits = lines.without(dropped), fits[~dropped]
    if np.count_nonzero(fits) < max(_FEWEST_ROWS, rivals / 2):
        return None
    _refuse_broken_rows(lines, np.flatnonzero(fits).tolist(), sentence)
    found = lines.only(fits)
    notes = (
        f"Lines such as {excerpt(found.text(0))} were read as rows, without the words that they all have.",
        *lines.only(~fits).noted("skipped, as it is not like the rows"),
        *tagged.noted(KEPT_AS_ROW),
        *doubtful.noted(SKIPPED_AS_COMMENT),
    )
    return Table(
        name=name,
        header=tuple(sentence.names),
        columns=pc.extract_regex(found.texts, sentence.pattern).flatten(),
        place=found.place,
        notes=notes,
    )


def _has_header(sample: list[str], rows: list[str]) -> bool:
    """Under a header, the words are a part of the cells."""
    above = sample[: sample.index(rows[0])][-1:]
    return any(
        0 < line.count(sign) == rows[0].count(sign) and any(map(is_known_name, line.split(sign)))
        for line in above
        for sign in ",;\t|"
        if not re.search(r"\d|:$", line)
    )


def _sentence(rows: list[str]) -> _Sentence | None:
    spans = [_label_spans(row) for row in rows]
    # A title or a sum may have some of the words, and a name may have one by chance.
    counts = Counter(word for row, found in zip(rows, spans, strict=True) for word in {row[a:b] for a, b in found})
    usual = {word for word, count in counts.items() if 2 * count > len(rows)}
    parted = [
        _parted(row, [(a, b) for a, b in found if row[a:b] in usual]) for row, found in zip(rows, spans, strict=True)
    ]
    labels = Counter(labels for labels, _ in parted).most_common(1)[0][0]
    columns = [list(cells) for cells in zip(*(cells for found, cells in parted if found == labels), strict=True)]
    words = " ".join(labels).split()
    is_signed = any(re.match(r"""['"]? *[:=(\[]""", cells[0]) for cells in columns[1:])
    if not (any(map(names_value, words)) and len(words) > 1) and not (is_signed and any(map(is_known_name, words))):
        return None
    return _from_columns(["", *labels], columns)


def _label_spans(row: str) -> list[tuple[int, int]]:
    """Find the words that may be labels: familiar ones, and those between a comma and a colon."""
    spans = []
    for word in _WORD.finditer(row):
        before, after = row[: word.start()], row[word.end() :]
        is_in_label = _LABEL_START.search(before) and _LABEL_END.match(after)
        is_familiar = is_known_name(word[0]) and not re.search(r"\d", word[0])
        if is_in_label or is_familiar or word[0] in _FILLERS:
            spans.append(word.span())
    return spans


def _parted(row: str, spans: list[tuple[int, int]]) -> tuple[tuple[str, ...], list[str]]:
    """Return a row's labels, and the text before the first and after each."""
    labels: list[str] = []
    cells, end = [], 0
    for start, stop in spans:
        if labels and not row[end:start].strip():
            labels[-1] += " " + row[start:stop]
        else:
            cells.append(row[end:start])
            labels.append(row[start:stop])
        end = stop
    return tuple(labels), [*cells, row[end:]]


def _from_columns(labels: list[str], columns: list[list[str]]) -> _Sentence | None:
    if not any(map(_holds_fractions, columns)):  # as in "PR(5) = 0.03", where one label has both cells after it
        for index, cells in enumerate(columns):
            halves = [half for cell in cells if (half := _NAME_AND_VALUE.fullmatch(cell))]
            if len(halves) == len(cells) and _holds_fractions(values := [half[2] for half in halves]):
                labels = [*labels[: index + 1], "", *labels[index + 1 :]]
                columns = [*columns[:index], [half[1] for half in halves], values, *columns[index + 1 :]]
                break
    places = [re.match(rf"{PLACE}\s+", cell) for cell in columns[0]]
    has_place = all(places) and are_places([int(place[1][:18]) for place in places if place])
    has_place &= all(re.search(r"\s\S*\w", cell) for cell in columns[0])  # otherwise the numbers are the ids
    pattern, names, numeric = r"^\s*#?\d+[.):]?\s" if has_place else "^", [], []
    for index, (label, cells) in enumerate(zip(labels, columns, strict=True)):
        pattern += _label_pattern(label) if label or not index else r"\b"
        before, after = _shared_signs(cells)
        if not any(re.search(r"\w", cell) for cell in cells):
            pattern += _signs_pattern(before) if index == len(labels) - 1 else r"\W*"
            continue
        cell = _VALUE if _holds_fractions(cells) else r"\S.*?"
        pattern += f"{_signs_pattern(before)}(?P<cell{index}>{cell}){_signs_pattern(after)}"
        names.append(label)
        numeric.append(cell == _VALUE)
    if len(names) < 2 or not any(numeric):
        return None
    opens_with_id = not (names[0] or numeric[0] or has_place or any(map(names_id, names)))
    label_patterns = [*map(_label_pattern, filter(None, labels))]
    return _Sentence(pattern + "$", _column_names(names, numeric), label_patterns, opens_with_id)


def _holds_fractions(cells: list[str]) -> bool:
    bare = [re.sub(rf"^{_OPENERS}|{_CLOSERS}$", "", cell) for cell in cells]
    return 2 * sum(is_number(cell) and not cell.isdigit() for cell in bare) > len(cells)


def _shared_signs(cells: list[str]) -> tuple[str, str]:
    """Return the signs that all cells open with, and those that they close with, blanks aside."""
    tight = [re.sub(r"\s", "", cell) for cell in cells]
    start, end = _common_start(tight), _common_start([cell[::-1] for cell in tight])
    opening, closing = re.match(_OPENERS, start), re.match(_CLOSERS, end)
    before, after = opening[0] if opening else "", closing[0][::-1] if closing else ""
    inner = tight[0].removeprefix(before).removesuffix(after)
    return before, after.removeprefix(")" * (inner.count("(") - inner.count(")")))  # "Up (film)" keeps its own


def _common_start(texts: list[str]) -> str:
    return "".join(signs[0] for signs in takewhile(lambda signs: len(set(signs)) == 1, zip(*texts, strict=False)))


def _signs_pattern(signs: str) -> str:
    # The last row may lack the comma of the others.
    return r"\s*" + "".join(literal(sign) + ("?" if sign in ".,;" else "") + r"\s*" for sign in signs)


def _label_pattern(label: str) -> str:
    return r"\b" + r"\s+".join(map(literal, label.split())) + r"\b" if label else ""


def _column_names(labels: list[str], numeric: list[bool]) -> list[str]:
    """Name each cell by its label. In "PageRank of node 5 is 0.03" the scores' name stands before the id."""
    names = [" ".join(word for word in label.split() if word not in _FILLERS) for label in labels]
    if not any(is_numeric and names_value(name) for name, is_numeric in zip(names, numeric, strict=True)):
        last = len(numeric) - 1 - numeric[::-1].index(True)
        score = next((word for label in labels[:last] for word in label.split() if names_value(word)), "score")
        names[:last] = [re.sub(rf"\b{re.escape(score)}\b", "", name).strip() or "id" for name in names[:last]]
        names[last] = score if names[last] == "" or score != "score" else names[last]
    if not names[0] and any(map(names_id, names)):
        names[0] = "prefix"  # such as a time or a place
    return names


def _refuse_broken_rows(lines: Lines, rows: list[int], sentence: _Sentence) -> None:
    """Refuse a line with a label or a score that is no row, if it stands among the rows or was cut off after them."""
    among = lines[rows[0] : rows[-1] + 2]
    broken = matches(among.texts, "|".join(sentence.labels))
    broken |= matches(among.texts, FRACTIONAL) & ~matches(among.texts, PROGRESS.pattern)
    if len(among) > rows[-1] - rows[0] + 1:
        broken[-1] = matches(among.texts[-1:], rf"^\W*{sentence.labels[0]}\W*\d")[0]
    if (broken := broken & ~matches(among.texts, sentence.pattern)).any():
        raise InputError(
            f"{among.cite(int(broken.argmax()))} is not laid out like {excerpt(lines.text(rows[0]))}. "
            "Write it like that, or put # before it if it is no row."
        )
