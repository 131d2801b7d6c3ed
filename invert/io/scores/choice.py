"""Choose the id and the score column: as told, else by their names and cells with a note, else by asking."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from invert.io.scores import advice
from invert.io.scores.columns import Column, Naming, names_id, names_score, names_value
from invert.io.scores.shape_names import shape_column
from invert.io.table import Table, excerpt
from invert.io.text.dialects import UNIT
from invert.model.errors import InputError

_LONGEST_NAME = 30  # a longer one above no cells is a remark, as Neo4j's scripts add


class Choice(NamedTuple):
    """The columns to read, among those ``offered``. Without an id column the rows are numbered.

    ``doubt`` says why the scores may be the wrong numbers.
    """

    id: Column | None
    score: Column
    offered: list[Column]
    notes: tuple[str, ...] = ()
    doubt: str = ""

    @property
    def origin(self) -> str:
        return f"scores from {self.score.label}, " + (
            f"ids from {self.id.label}" if self.id else "rows numbered from 0"
        )


def choose_columns(
    table: Table, id_column: str | int | None, score_column: str | int | None, filtered: Collection[int] = ()
) -> Choice:
    """Pick the two columns, or raise an error that lists the candidates. The ``filtered`` ones hold one value."""
    every = [Column(table, index) for index in range(len(table.columns))]
    columns = [c for c in every if c.index not in filtered or (len(table) == 1 and names_id(c.name))] or every
    numbered = str(id_column) == "0" and not (isinstance(id_column, str) and "0" in (table.header or ()))
    given_id = None if id_column is None or numbered else every[find_column(table, id_column, "--id-column")]
    if score_column is None:
        scores = _score_candidates(table, columns, given_id)
    else:
        scores = [every[find_column(table, score_column, "--score-column")]]
    score = scores[0]
    if given_id is score:
        raise InputError(f"--id-column and --score-column both name {score.label}. Name two columns.")
    if id_column is None:
        ids = _id_candidates([column for column in columns if column is not score])
    else:
        ids = [given_id] if given_id else []
    if len(scores) > 1 or len(ids) > 1:
        raise advice.ambiguity(table, ids, scores)
    choice = Choice(ids[0] if ids else None, score, columns)
    if score_column is None:
        if id_column is None:
            advice.refuse_swapped(table, columns, choice.id, score)
            advice.refuse_scores_in_ids(table, choice.id, score)
        advice.refuse_places(table, columns, choice.id, score)
    return _explained(table, choice, chose_id=id_column is None, chose_score=score_column is None)


def find_column(table: Table, wanted: str | int, flag: str) -> int:
    """Return the index of the column that a flag names."""
    text, names, count = str(wanted).strip(), list(enumerate(table.header or ())), len(table.columns)
    named = [index for index, name in names if name == wanted]
    if not named and text.isdecimal() and len(text) < 9 and 1 <= int(text) <= count:
        return int(text) - 1
    named = named or [index for index, name in names if text and name.casefold() == text.casefold()]
    if len(named) == 1:
        return named[0]
    columns = [Column(table, index) for index in named or range(count)]
    if flag == "--score-column":
        columns = list(dict.fromkeys(advice.likeliest_scores(columns) + columns))
    if named:
        raise InputError(
            f"{table.name} has {len(named)} columns called {excerpt(wanted)}: {advice.listed(columns)}. "
            f"Give {flag} the number of one."
        )
    raise InputError(
        f"{table.name} has no column {excerpt(wanted)}. It has {advice.listed(columns)}. "
        f"Give {flag} a name, or a number from 1 to {count}."
    )


def _narrow(columns: list[Column], *preferences: Callable[[Column], bool]) -> list[Column]:
    """Apply each preference in turn, unless it would leave nothing."""
    for preferred in preferences:
        if len(columns) > 1:
            columns = [column for column in columns if preferred(column)] or columns
    return columns


def _score_candidates(table: Table, offered: list[Column], given_id: Column | None) -> list[Column]:
    """Return the one column of scores, or all that could be it, likeliest first."""
    columns = [column for column in offered if column is not given_id]
    has_id = given_id is not None or any(names_id(column.name) or not column.is_numeric for column in columns)
    named = [column for column in columns if names_score(column.name)]
    numeric = [column for column in columns if column.is_numeric and not names_id(column.name)]
    if named and not any(column.is_numeric for column in named):
        empty = next((column for column in named if column.is_blank and len(column.name) <= _LONGEST_NAME), None)
        if empty and not table.implied_header:
            raise InputError(
                f"{table.name}: {empty.label} is empty. Fill it in or, if it holds formulas, open and save the file so "
                f"that they are computed. {advice.other_scores(numeric)}".rstrip()
            )
        if not any(column.is_fractional for column in numeric):
            return named[-1:]  # its cells are at fault, and their lines will be named
    if not numeric:
        return _last_resort(table, offered, columns)
    # Over numeric ids, the title "PageRank results" would pass for a header.
    trust_names = has_id or table.separator != UNIT or not any(column.is_fractional for column in numeric)
    possible = _narrow(
        numeric,
        lambda column: not column.is_position,
        lambda column: names_score(column.name) and (trust_names or not column.is_whole),
        lambda column: not (table.header and column.is_zero),
        lambda column: not column.is_row_index,
    )
    likely = _narrow(possible, lambda column: column.is_fractional or (trust_names and _is_named_value(column)))
    if len(offered) == len(likely) == 2 and likely[0].is_whole and not _is_named_value(likely[0]):
        return likely[1:]
    # To be the only fractions is no evidence for a column that is named as something else.
    is_other = likely[0].naming == Naming.OTHER_MEASURE and len(possible) > (1 if has_id else 2)
    return likely if len(likely) == 1 and not is_other else advice.likeliest_scores(possible)


def _is_named_value(column: Column) -> bool:
    return names_value(column.name) or column.naming > Naming.NOTHING


def _last_resort(table: Table, offered: list[Column], columns: list[Column]) -> list[Column]:
    if len(offered) <= 2 and (others := [column for column in columns if not names_id(column.name)]):
        return others[-1:]
    raise InputError(
        f"{table.name} has no column of scores; it has {advice.listed(columns) or 'only the ids'}. "
        "Add one, or name it with --score-column."
    )


def _id_candidates(columns: list[Column]) -> list[Column]:
    possible = [
        column
        for column in columns
        if not _tells_shape(column)
        and (names_id(column.name) or not (column.is_blank or column.is_position or _is_measure(column)))
    ]
    possible = _narrow(
        possible,
        lambda column: not _is_label(column),
        lambda column: names_id(column.name) or (not column.name and not column.is_numeric),
        lambda column: names_id(column.name) or not column.is_numeric,
        lambda column: column.is_distinct,
        lambda column: column.name.casefold() == "id",
    )
    if len(possible) > 1 and not possible[0].is_distinct:
        # No flag would help, so go on to name the repeated id.
        return [max(possible, key=lambda column: len(set(column.sample)))]
    return possible


def _is_label(column: Column) -> bool:
    """Tell whether every line repeats a word such as the first of ``Node 7 0.3``."""
    return not column.name and len(column.sample) > len(set(column.sample)) == 1 and names_id(column.sample[0])


def _tells_shape(column: Column) -> bool:
    """A communityId that never repeats may well be the id, of scores given to communities."""
    return shape_column(column.name) is not None and len(set(column.sample)) < len(column.sample)


def _is_measure(column: Column) -> bool:
    return column.is_fractional and (names_value(column.name) or column.index > 0 or not column.is_distinct)


def _explained(table: Table, choice: Choice, *, chose_id: bool, chose_score: bool) -> Choice:
    """Add the notes and the doubt."""
    score, notes = choice.score, []
    is_sure = score.naming >= Naming.SCORE and not score.holds_places
    others = "" if is_sure else advice.other_scores(choice.offered, choice.id, score)
    filled = [column for column in choice.offered if not (column.is_blank or _is_other_shape(column, choice))]
    if (chose_id or chose_score) and not _is_plain(table, filled, choice):
        ids = f"the ids from {choice.id.label}" if choice.id else "the rows are numbered from 0"
        zeros = "".join(f" All of {column.label} is 0." for column in choice.offered[: advice.LISTED] if column.is_zero)
        notes.append(
            f"The scores come from {score.label} and {ids}.{zeros} "
            f"To change that, pass --score-column or --id-column. {others if chose_score else ''}".rstrip()
        )
    places = advice.places_doubt(score)
    if places and not table.implied_header:
        notes.append(f"{places} They were read as scores, so larger is better.")
    elif chose_score and score.is_position:
        notes.append(f"{score.label} was read as scores, so larger is better. Places would not be.")
    doubts = (places, others and f"The scores were read from {score.shown}.", others)
    return choice._replace(notes=tuple(notes), doubt=" ".join(filter(None, doubts)))


def _is_other_shape(column: Column, choice: Choice) -> bool:
    """Beside a column that is named as the scores, one of shape leaves no doubt."""
    return names_score(choice.score.name) and column is not choice.id and shape_column(column.name) is not None


def _is_plain(table: Table, filled: list[Column], choice: Choice) -> bool:
    if choice.id is None or len(filled) > 2:
        return len(filled) == 1
    if table.header and (names_id(choice.id.name) or names_score(choice.score.name)):
        return names_id(choice.id.name) or not choice.id.is_numeric
    return not choice.id.is_numeric or (choice.id.is_whole and choice.score.is_fractional)
