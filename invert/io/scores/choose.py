"""Choose the id and the score column: as told, else on evidence that a note gives, else by asking."""

from collections.abc import Callable
from typing import NamedTuple

from invert.io.delimited.dialects import UNIT
from invert.io.scores.names import names_id, names_index, names_position, names_score, names_value
from invert.io.scores.profile import Column
from invert.io.table import Table, excerpt
from invert.model.errors import InputError

_LISTED = 12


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
    decided = id_column is None or score_column is None
    return choice._replace(notes=_notes(table, columns, choice, score_column is None) if decided else ())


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
    return names_position(column.name) and column.is_whole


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
        lambda column: not (names_index(column.name) and column.index == 0 and column.is_counter),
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
        if names_id(column.name) or not (column.is_blank or _is_position(column) or _is_measure(column))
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
    if not _is_plain(table, [column for column in columns if not column.is_blank], choice):
        ids = f"the ids from {choice.id.label}" if choice.id else "the rows are numbered from 0"
        zeros = "".join(f" All of {column.label} is 0." for column in columns[:_LISTED] if column.is_zero)
        notes += (
            f"The scores come from {choice.score.label} and {ids}.{zeros} "
            "To change that, pass --score-column or --id-column.",
        )
    if chose_score and _is_position(choice.score):
        notes += (f"{choice.score.label} was read as scores, so larger is better. Places would not be.",)
    return notes


def _is_plain(table: Table, filled: list[Column], choice: Choice) -> bool:
    if choice.id is None or len(filled) > 2:
        return len(filled) == 1
    if table.header and (names_id(choice.id.name) or names_score(choice.score.name)):
        return names_id(choice.id.name) or not choice.id.is_numeric
    return not choice.id.is_numeric or (choice.id.is_whole and choice.score.is_fractional)
