"""What a column's name and its cells say of its meaning."""

import re
import shlex
from collections.abc import Hashable, Mapping, Sequence
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from invert.io.buffers import as_text, byte_lengths, first_repeat, from_numpy, matches, nulls_as_empty, whole
from invert.io.table import Place, Table, excerpt
from invert.io.text.numbers import is_no_value, is_number, parse_numbers
from invert.model.arrays import Floats, Ints
from invert.model.errors import InputError

_ID_WORDS = {"id", "ids", "node", "nodes", "nodeid", "vertex", "vertices", "vertexid", "vid", "name", "names"}
_ID_WORDS |= {"key", "pk", "url", "uri"}
_ID_NAMES = {"page", "label", "title", "user", "word"}
_VALUE_WORDS = {"score", "scores", "value", "values", "rank", "ranks", "weight", "centrality", "probability"}
_POSITION_WORDS = {"rank", "ranking", "position", "pos", "place", "order"}
_INDEX_NAMES = {"", "index", "idx", "row", "no", "unnamed 0", "level 0", "index level 0"}
# SEO crawlers call their PageRank "Link Score", "URL Rating" or "Page Authority".
_STANDING = re.compile(r"\w*(?:rank|score)s?|rating|importance|influence|equity|popularity|prestige")
_LINK_WORDS = {"link", "links", "page", "url", "domain", "internal"}
_OTHER_MEASURE = re.compile(
    r"(?:between|close|harmonic|eigen|katz|cluster|eccentric|triangle|spam|readab|flesch)\w*|(?:in|out)?(?:degree|links)"
    r"|hubs?|time|ms|seconds|ratio|size|bytes|length|count|code|status|depth|year|date|age|price|clicks|impressions|ctr"
    r"|lat|latitude|lon|lng|longitude"
)
_SAMPLE_CELLS = 300
_SHOWN_CELLS = 3
_SUM_SLACK = 1e-3  # allows for rounded scores
_FEWEST_PLACES = 3
_WHOLE = re.compile(r"[-+]?\d+(?:\.0?)?")


class Naming(IntEnum):
    """How much a column's name speaks for PageRank."""

    OTHER_MEASURE = -1
    NOTHING = 0
    VALUE = 1
    STANDING = 2
    LINK_STANDING = 3
    SCORE = 4
    PAGERANK = 5


class ScoreTable(NamedTuple):
    """A table, and the original objects of any column that holds only their text."""

    table: Table
    keys: Mapping[int, Sequence[Hashable]] | None = None
    # Spreadsheets add total rows; programs that write typed data do not.
    may_have_totals: bool = False

    def take(self, rows: Ints) -> "ScoreTable":
        keys = self.keys and {index: [keys[row] for row in rows.tolist()] for index, keys in self.keys.items()}
        return self._replace(table=self.table.take(rows), keys=keys)


def keyed_table(name: str, ids: pa.Array | None, values: pa.Array, place: Place) -> Table:
    """Make the table of a source whose shape leaves no doubt about which is the id."""
    header, columns = (("score",), [values]) if ids is None else (("id", "score"), [ids, values])
    return Table(name=name, header=header, columns=columns, place=place, implied_header=True)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).casefold())


def names_score(name: str) -> bool:
    """Tell whether the name says PageRank, or just score."""
    words = _words(name)
    return "pagerank" in "".join(words) or "pr" in words or words in (["score"], ["scores"])


def names_value(name: str) -> bool:
    """Tell whether the name could be that of the scores."""
    return names_score(name) or not _VALUE_WORDS.isdisjoint(_words(name))


def names_id(name: str) -> bool:
    """Tell whether the name is one given to ids."""
    words = _words(name)
    return not names_value(name) and (not _ID_WORDS.isdisjoint(words[-1:]) or " ".join(words) in _ID_NAMES)


def is_known_name(name: str) -> bool:
    """Tell whether a cell looks like the name of an id or a score column."""
    return names_id(name) or names_value(name)


def naming(name: str) -> Naming:
    words = _words(name)
    if names_score(name):
        return Naming.SCORE if words in (["score"], ["scores"]) else Naming.PAGERANK
    is_of_links, is_standing = not _LINK_WORDS.isdisjoint(words), any(map(_STANDING.fullmatch, words))
    if any(_OTHER_MEASURE.fullmatch(word) and not (is_standing and word == "links") for word in words):
        return Naming.OTHER_MEASURE
    if is_of_links and (is_standing or "authority" in words):
        return Naming.LINK_STANDING
    if is_standing:
        return Naming.STANDING
    return Naming.VALUE if names_value(name) else Naming.NOTHING


class Column:
    """One column of a table. Each fact about it is worked out when first needed."""

    def __init__(self, table: Table, index: int) -> None:
        self.index = index
        self.cells = table.columns[index]
        self.name = table.header[index] if table.header else ""
        self._name_is_unique = table.header is not None and table.header.count(self.name) == 1

    @property
    def label(self) -> str:
        """The column as a message names it."""
        return excerpt(self.name) if self.name and self._name_is_unique else f"column {self.index + 1}"

    @property
    def argument(self) -> str:
        """The column as a shell command names it."""
        typable = self.name.isprintable() and 0 < len(self.name) <= 60 and not self.name.startswith("-")
        return shlex.quote(self.name) if typable and self._name_is_unique else str(self.index + 1)

    @property
    def shown(self) -> str:
        """The column and its first values, as a list of candidates gives it."""
        first = (str(cell).strip() for cell in self.cells.slice(0, _SAMPLE_CELLS).to_pylist())
        cells = [cell for cell in first if not is_no_value(cell)] or self.sample
        quoted = [cell if is_number(cell) and "," not in cell else excerpt(cell) for cell in cells[:_SHOWN_CELLS]]
        return f"{self.label} ({', '.join(quoted) or 'empty'})"

    @cached_property
    def naming(self) -> Naming:
        return naming(self.name)

    @cached_property
    def texts(self) -> pa.Array:
        return nulls_as_empty(whole(as_text(self.cells)))

    @cached_property
    def values(self) -> Floats:
        """The finite numbers among the cells."""
        try:
            values = parse_numbers(self.cells, str).values
        except InputError:  # it is reported if the column is chosen
            return np.empty(0)
        return values[np.isfinite(values)]

    @cached_property
    def sample(self) -> list[str]:
        """Cells that hold a value."""
        rows = np.linspace(0, len(self.cells) - 1, min(len(self.cells), _SAMPLE_CELLS)).astype(np.int64)
        cells = (str(self.cells[row].as_py()).strip() for row in rows.tolist())
        return [cell for cell in cells if not is_no_value(cell)]

    @cached_property
    def numbers(self) -> list[str]:
        return [cell for cell in self.sample if is_number(cell)]

    @property
    def is_numeric(self) -> bool:
        return 2 * len(self.numbers) >= len(self.sample) > 0

    @property
    def is_whole(self) -> bool:
        return self.is_numeric and all(map(_WHOLE.fullmatch, self.numbers))

    @property
    def is_fractional(self) -> bool:
        return self.is_numeric and not self.is_whole

    @property
    def is_position(self) -> bool:
        """Whether it is whole numbers named like the places in a ranking."""
        return self.is_named_position and self.is_whole

    @property
    def is_named_position(self) -> bool:
        words = _words(self.name)
        return not _POSITION_WORDS.isdisjoint(words[-1:]) and words[-2:] != ["page", "rank"]

    @cached_property
    def holds_places(self) -> bool:
        """Whether the values are the places from 0 or 1 on, in any order, under any of the usual rules for ties."""
        if not (self.is_whole or self.is_named_position) or len(self.values) < _FEWEST_PLACES:
            return False
        if self.values.min() < 0 or self.values.max() > len(self.cells):
            return False
        places, ties = np.unique(self.values, return_counts=True)
        last = np.cumsum(ties)
        rules = [last - ties + 1, last, last - (ties - 1) / 2]
        if self.is_named_position:
            rules.append(np.arange(len(places)) + 1)
        fits = any(np.array_equal(places, rule - start) for rule in rules for start in (0, 1))
        return fits and len(places) >= _FEWEST_PLACES

    @property
    def sums_like_pagerank(self) -> bool:
        """Whether the values are fractions that add up to 1, or to their count."""
        if not self.is_fractional or not len(self.values) or not 0 < self.values.min() < self.values.max():
            return False
        with np.errstate(over="ignore"):
            return any(abs(self.values.sum() / total - 1) < _SUM_SLACK for total in (1, len(self.values)))

    @property
    def is_row_index(self) -> bool:
        """Whether it is a data frame's row labels: the first column, named so, and counting from 0 or 1."""
        if self.index > 0 or " ".join(_words(self.name)) not in _INDEX_NAMES:
            return False
        first = [str(cell).rstrip(".") for cell in self.cells.slice(0, _SAMPLE_CELLS).to_pylist()]
        return any(first == [str(start + row) for row in range(len(first))] for start in (0, 1))

    @cached_property
    def is_zero(self) -> bool:
        if not self.sample or any(cell.strip("0.,") for cell in self.sample):
            return False
        return not matches(as_text(self.cells).drop_null(), "[1-9]").any()

    @cached_property
    def is_blank(self) -> bool:
        if self.sample:
            return False
        return not byte_lengths(as_text(self.cells).drop_null()).any()

    @cached_property
    def is_distinct(self) -> bool:
        texts = whole(as_text(self.cells.drop_null()))
        # One gap is allowed for, as a total row leaves.
        filled = texts.filter(from_numpy(byte_lengths(texts) > 0))
        return len(filled) >= len(self.cells) - 1 and first_repeat(filled) is None
