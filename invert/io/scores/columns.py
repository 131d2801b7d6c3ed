"""Choose the id and the score column: as told, else by their names and cells with a note, else by asking."""

import re
import shlex
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from invert.io.buffers import as_text, byte_lengths, first_repeat, from_numpy, matches, whole
from invert.io.scores.shape_names import shape_column
from invert.io.table import Place, Table, excerpt
from invert.io.text.dialects import UNIT
from invert.io.text.numbers import is_no_value, is_number
from invert.model.errors import InputError

_ID_WORDS = {"id", "ids", "node", "nodes", "nodeid", "vertex", "vertices", "vertexid", "vid", "name", "names"}
_ID_WORDS |= {"key", "pk", "url", "uri"}
_ID_NAMES = {"page", "label", "title", "user", "word"}
_VALUE_WORDS = {"score", "scores", "value", "values", "rank", "ranks", "weight", "centrality", "probability"}
_POSITION_WORDS = {"rank", "ranking", "position", "pos", "place", "order"}
_INDEX_NAMES = {"", "index", "idx", "row", "no", "unnamed 0", "level 0", "index level 0"}
_SAMPLE_CELLS = 300
_WHOLE = re.compile(r"[-+]?\d+(?:\.0?)?")
_LISTED = 12


class ScoreTable(NamedTuple):
    """A table, and the original objects of any column that holds only their text."""

    table: Table
    keys: Mapping[int, Sequence[Hashable]] | None = None
    # Spreadsheets add total rows; programs that write typed data do not.
    may_have_totals: bool = False


def keyed_table(name: str, ids: pa.Array | None, values: pa.Array, place: Place) -> Table:
    """Make the table of a source whose shape leaves no doubt about which is the id."""
    if ids is None:
        return Table(name=name, header=("score",), columns=[values], place=place)
    return Table(name=name, header=("id", "score"), columns=[ids, values], place=place)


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


class Choice(NamedTuple):
    """The columns to read. Without an id column the rows are numbered."""

    id: Column | None
    score: Column
    notes: tuple[str, ...]


def choose_columns(table: Table, id_column: str | int | None, score_column: str | int | None) -> Choice:
    """Pick the two columns, or raise an error that lists the candidates and the flags to pass."""
    columns = [Column(table, index) for index in range(len(table.columns))]
    numbered = str(id_column) == "0" and not (isinstance(id_column, str) and "0" in (table.header or ()))
    given_id = None if id_column is None or numbered else _find(table, columns, id_column, "--id-column")
    if score_column is None:
        scores = _score_candidates(table, [column for column in columns if column is not given_id], given_id)
    else:
        scores = [_find(table, columns, score_column, "--score-column")]
    if given_id is scores[0]:
        raise InputError(f"--id-column and --score-column both name {scores[0].label}. Name two columns.")
    score = max(scores, key=lambda column: (not column.is_zero, column.is_fractional, column.index > 0))
    if id_column is None:
        ids = _id_candidates([column for column in columns if column is not score])
    else:
        ids = [given_id] if given_id else []
    if len(scores) > 1 or len(ids) > 1:
        raise _ambiguity(table, ids, scores, score)
    choice = Choice(ids[0] if ids else None, score, ())
    if id_column is not None and score_column is not None:
        return choice
    return choice._replace(notes=_notes(table, columns, choice, score_column is None))


def _find(table: Table, columns: list[Column], wanted: str | int, flag: str) -> Column:
    text = str(wanted).strip()
    named = [column for column in columns if column.name == wanted and table.header]
    if not named and text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(columns):
        return columns[int(text) - 1]
    named = named or [column for column in columns if text and column.name.casefold() == text.casefold()]
    if len(named) == 1:
        return named[0]
    if named:
        raise InputError(
            f"{table.name} has {len(named)} columns called {excerpt(wanted)}. "
            f"Name one by its number, as in {flag} {named[0].index + 1}"
        )
    raise InputError(
        f"{table.name} has no column {excerpt(wanted)}. It has {_listed(columns)}. "
        f"Give {flag} a name, or a number from 1 to {len(columns)}."
    )


def _narrow(columns: list[Column], *preferences: Callable[[Column], bool]) -> list[Column]:
    """Apply each preference in turn, unless it would leave nothing."""
    for preferred in preferences:
        if len(columns) > 1:
            columns = [column for column in columns if preferred(column)] or columns
    return columns


def _is_position(column: Column) -> bool:
    """Tell whether the column holds places in a ranking."""
    words = _words(column.name)
    return not _POSITION_WORDS.isdisjoint(words[-1:]) and words[-2:] != ["page", "rank"] and column.is_whole


def _score_candidates(table: Table, columns: list[Column], given_id: Column | None) -> list[Column]:
    has_id = given_id is not None or any(names_id(column.name) or not column.is_numeric for column in columns)
    named = [column for column in columns if names_score(column.name)]
    numeric = [column for column in columns if column.is_numeric and not names_id(column.name)]
    if named and not any(column.is_numeric for column in named) and not any(c.is_fractional for c in numeric):
        return named[-1:]  # its cells are at fault, and their lines will be named
    if not numeric:
        return _last_resort(table, columns)
    # Over numeric ids, the title "PageRank results" would pass for a header.
    trust_names = has_id or table.separator != UNIT or not any(column.is_fractional for column in numeric)
    numeric = _narrow(
        numeric,
        lambda column: not _is_position(column),
        lambda column: names_score(column.name) and (trust_names or not column.is_whole),
        lambda column: not (table.header and column.is_zero),
        lambda column: not column.is_row_index,
        lambda column: column.is_fractional or (trust_names and names_value(column.name)),
    )
    if len(table.columns) == len(numeric) == 2 and numeric[0].is_whole and not names_value(numeric[0].name):
        return numeric[1:]
    return numeric


def _last_resort(table: Table, columns: list[Column]) -> list[Column]:
    if len(table.columns) <= 2 and (others := [column for column in columns if not names_id(column.name)]):
        return others[-1:]
    raise InputError(
        f"{table.name} has no column of scores; it has {_listed(columns) or 'only the ids'}. "
        "Add one, or name it with --score-column."
    )


def _id_candidates(columns: list[Column]) -> list[Column]:
    possible = [
        column
        for column in columns
        if not _tells_shape(column)
        and (names_id(column.name) or not (column.is_blank or _is_position(column) or _is_measure(column)))
    ]
    possible = _narrow(
        possible,
        lambda column: names_id(column.name) or (not column.name and not column.is_numeric),
        lambda column: names_id(column.name) or not column.is_numeric,
        lambda column: column.is_distinct,
        lambda column: column.name.casefold() == "id",
    )
    if len(possible) > 1 and not possible[0].is_distinct:
        return possible[:1]  # no flag would help, so go on to name the repeated id
    return possible


def _tells_shape(column: Column) -> bool:
    """A communityId that never repeats may well be the id, of scores given to communities."""
    return shape_column(column.name) is not None and len(set(column.sample)) < len(column.sample)


def _is_measure(column: Column) -> bool:
    return column.is_fractional and (names_value(column.name) or column.index > 0 or not column.is_distinct)


def _listed(columns: list[Column]) -> str:
    shown = [f"{c.label} (such as {excerpt(c.sample[0])})" if c.sample else c.label for c in columns[:_LISTED]]
    return ", ".join(shown) + (f" and {len(columns) - _LISTED} more" if len(columns) > _LISTED else "")


def _ambiguity(table: Table, ids: list[Column], scores: list[Column], score: Column) -> InputError:
    doubts = [
        f"the {role} could be in any of {_listed(candidates)}"
        for role, candidates in (("scores", scores), ("ids", ids))
        if len(candidates) > 1
    ]
    usable = [column for column in ids if column.is_distinct]
    flags = f"--id-column {usable[0].argument if usable else 0} --score-column {score.argument}"
    return InputError(f"{table.name} is ambiguous: {'; '.join(doubts)}. Choose, for example with {flags}")


def _notes(table: Table, columns: list[Column], choice: Choice, chose_score: bool) -> tuple[str, ...]:
    notes: tuple[str, ...] = ()
    filled = [column for column in columns if not (column.is_blank or _is_other_shape(column, choice))]
    if not _is_plain(table, filled, choice):
        ids = f"the ids from {choice.id.label}" if choice.id else "the rows are numbered from 0"
        zeros = "".join(f" All of {column.label} is 0." for column in columns[:_LISTED] if column.is_zero)
        notes += (
            f"The scores come from {choice.score.label} and {ids}.{zeros} "
            "To change that, pass --score-column or --id-column.",
        )
    if chose_score and _is_position(choice.score):
        notes += (f"{choice.score.label} was read as scores, so larger is better. Places would not be.",)
    return notes


def _is_other_shape(column: Column, choice: Choice) -> bool:
    """Beside a column that is named as the scores, one of shape leaves no doubt."""
    return names_score(choice.score.name) and column is not choice.id and shape_column(column.name) is not None


def _is_plain(table: Table, filled: list[Column], choice: Choice) -> bool:
    if choice.id is None or len(filled) > 2:
        return len(filled) == 1
    if table.header and (names_id(choice.id.name) or names_score(choice.score.name)):
        return names_id(choice.id.name) or not choice.id.is_numeric
    return not choice.id.is_numeric or (choice.id.is_whole and choice.score.is_fractional)
