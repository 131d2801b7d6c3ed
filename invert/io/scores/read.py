"""The public reader."""

import os
from collections.abc import Iterable
from typing import Any, TypeAlias

import pyarrow as pa

from invert.io.numbers import checked_decimal
from invert.io.scores.build import build_scores
from invert.io.scores.files import table_from_path
from invert.io.scores.memory import table_from_memory
from invert.model.scores import Scores

ScoreSource: TypeAlias = str | os.PathLike[str] | Scores | Iterable[Any]


def read_scores(
    source: ScoreSource,
    *,
    id_column: str | int | None = None,
    score_column: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Scores:
    """Read and check a score for each node.

    Parameters
    ----------
    source : path, "-", Scores, array, list, dict, pandas Series or DataFrame, or Arrow table
        A path names a text, JSON, Parquet or .npy file, gzipped or not, or a folder of part files.
        ``"-"`` is standard input. Scores without ids are numbered from 0.
    id_column, score_column : str or int, optional
        A column's name, or its number from 1. Needed only where the table leaves a doubt.
        ``id_column=0`` numbers the rows instead of taking ids from a column.
    encoding : str, optional
        The encoding of a text file that is neither Unicode nor guessed right, such as ``"cp1250"``.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers do not show it.

    Returns
    -------
    Scores
        Distinct ids and positive, finite values. Its ``notes`` tell what was decided on evidence.

    Raises
    ------
    InputError
        If the input is unreadable, ambiguous or past a limit, or has a bad row. The message gives the
        place, the cause and the way out.

    Examples
    --------
    >>> import invert
    >>> scores = invert.read_scores({"a": "3/13", "b": "4/13", "c": "6/13"})
    >>> scores.ids.to_pylist()
    ['a', 'b', 'c']
    >>> scores.fractions[0]
    Fraction(3, 13)
    >>> invert.read_scores([1, 1, 2]).normalised()
    array([0.25, 0.25, 0.5 ])
    """
    if isinstance(source, Scores):
        return source
    decimal = checked_decimal(decimal)
    if isinstance(source, str | os.PathLike):
        found = table_from_path(os.fsdecode(source), encoding, decimal)
    else:
        found = table_from_memory(source)
    scores = build_scores(found, id_column, score_column, decimal)
    del found
    pa.default_memory_pool().release_unused()  # Arrow would otherwise sit on the table's memory
    return scores
