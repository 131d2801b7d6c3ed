"""Advice on which column to read. It shows each candidate with its values, likeliest first.

A column is recommended only on evidence of its meaning, never because a run with it would go through.
"""

import re
from collections.abc import Sequence

import numpy as np

from invert.io.scores.columns import Column, Naming, names_id
from invert.io.table import Table
from invert.io.text.dialects import UNIT
from invert.model.errors import InputError

LISTED = 12
_FEWEST_UNNAMED_PLACES = 10  # fewer may well be small whole scores
_FEWEST_RISING_PLACES = 5
_ENDS_WITH_SCORE = re.compile(r"(?:\(|[:=] ?)\d*\.\d+(?:[eE][-+]?\d+)?\)?$")


def listed(candidates: Sequence[Column]) -> str:
    return capped([column.shown for column in candidates[:LISTED]], len(candidates))


def capped(items: Sequence[str], count: int | None = None) -> str:
    """Join the first items of ``count``, and count the rest."""
    more = (count or len(items)) - LISTED
    return ", ".join(items[:LISTED]) + (f" and {more:,} more" if more > 0 else "")


def _evidence(column: Column) -> tuple[bool, Naming, bool]:
    return not (column.is_position or column.holds_places or column.is_zero), column.naming, column.sums_like_pagerank


def likeliest_scores(columns: Sequence[Column]) -> list[Column]:
    """Order the columns that could hold scores: by name, then by their sum, then fractions before counts."""
    numeric = [column for column in columns if column.is_numeric and not names_id(column.name)]
    return sorted(numeric, key=lambda column: (*_evidence(column), column.is_fractional), reverse=True)


def likeliest_ids(columns: Sequence[Column]) -> list[Column]:
    def merit(column: Column) -> tuple[bool, ...]:
        return column.is_distinct, names_id(column.name), not column.is_numeric, not column.is_row_index

    return sorted(columns, key=merit, reverse=True)


def other_scores(columns: Sequence[Column], *used: Column | None) -> str:
    """Return a sentence on the other columns that could hold the scores, if there are any."""
    others = [column for column in columns if column not in used and not (column.is_row_index or column.is_position)]
    others = [column for column in likeliest_scores(others) if not column.is_zero]
    return f"Other columns for --score-column, likeliest first: {listed(others)}." if others else ""


def ambiguity(table: Table, ids: Sequence[Column], scores: Sequence[Column]) -> InputError:
    """``scores`` are in order already, and ``ids`` are those that go with the first of them."""
    ids, best = likeliest_ids(ids), scores[0]
    doubts = [
        f"The {role} could be in, likeliest first: {listed(candidates)}."
        for role, candidates in (("scores", scores), ("ids", ids))
        if len(candidates) > 1
    ]
    speaks_for = best.naming > Naming.NOTHING or (best.naming == Naming.NOTHING and best.sums_like_pagerank)
    if len(scores) == 1 or (speaks_for and _evidence(best) > _evidence(scores[1])):
        id_column = ids[0].argument if ids else 0
        advice = f"Choose, for example with --id-column {id_column} --score-column {best.argument}"
    else:
        advice = "Nothing shows which of them is PageRank. If one is, give its name or number to --score-column"
        advice += ", and that of the ids to --id-column." if len(ids) > 1 else "."
    return InputError(f"{table.name} is ambiguous. {' '.join(doubts)} {advice}")


def refuse_swapped(table: Table, columns: Sequence[Column], ids: Column | None, score: Column) -> None:
    """Stop where the header puts the scores' name over what look like ids, beside fractions that do not."""
    if table.header is None or table.implied_header or score.is_fractional or not score.sample:
        return
    fractional = [column for column in ([ids] if ids else columns) if column.is_fractional]
    if not fractional or (ids is None and not score.is_distinct):
        return
    other = max(fractional, key=_evidence)
    if ids is None and other.naming == Naming.OTHER_MEASURE:
        return
    raise InputError(
        f"{table.name}: the header seems to name the columns the wrong way round, as {score.shown} looks like ids and "
        f"{other.shown} like scores. If the header is right, name its columns with both flags. Otherwise correct it, "
        f"or read them the other way round with --id-column {score.argument} --score-column {other.argument}"
    )


def refuse_scores_in_ids(table: Table, ids: Column | None, score: Column) -> None:
    """Stop where a line such as ``7 (0.3)`` was parted so that its number is the score, and its score in the id."""
    is_named = table.header and table.separator != UNIT  # blanks part any title of two words into a header
    if is_named or ids is None or not score.is_whole or score.index > ids.index:
        return
    if 2 * sum(bool(_ENDS_WITH_SCORE.search(cell)) for cell in ids.sample) > len(ids.sample):
        raise InputError(
            f"{table.place(0)}: {ids.shown} seems to hold the scores, with other text. Write each row as an id and "
            f"a bare score, such as: a,0.25. If {score.label} does hold scores, name it with --score-column."
        )


def places_doubt(score: Column) -> str:
    """Return a sentence if the column seems to hold places in a ranking."""
    if score.is_position and len(score.values) >= _FEWEST_RISING_PLACES:  # a part of a ranking has gaps
        are_places = score.holds_places or bool((np.diff(score.values) > 0).all())
    else:
        is_telling = score.is_named_position or len(score.cells) >= _FEWEST_UNNAMED_PLACES
        are_places = is_telling and score.holds_places
    if not are_places:
        return ""
    return (
        f"{score.label} holds {score.values.min():.15g} to {score.values.max():.15g}, which look like places in a "
        "ranking, not scores. A place does not tell how much PageRank a node has, and its best is the lowest."
    )


def _falls_with(places: Column, score: Column) -> bool:
    """Tell whether the places could be those of this column. If not, the measure that was ranked is absent."""
    if len(places.values) != len(score.values):
        return True
    return not (np.diff(score.values[np.lexsort((-score.values, places.values))]) > 0).any()


def refuse_places(table: Table, columns: Sequence[Column], ids: Column | None, score: Column) -> None:
    """Stop where a table has an order of nodes and no scores. Without a header, 1 to n may be meant."""
    is_bare = len(columns) == 1 or (table.header is None and len(columns) == 2)
    if table.implied_header or is_bare or score.naming in (Naming.SCORE, Naming.VALUE):
        return
    places = score
    if score.naming == Naming.OTHER_MEASURE or (score.naming == Naming.NOTHING and score.is_whole):
        places = next((column for column in columns if column.is_position and not _falls_with(column, score)), score)
    if doubt := places_doubt(places):
        others = other_scores(columns, ids, places)
        advice = "Export the scores themselves. Only if a column does hold scores, name it with --score-column."
        raise InputError(f"{table.name}: {doubt} {advice} {others}".rstrip())
