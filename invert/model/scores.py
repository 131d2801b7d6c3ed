"""A score for each node, as read and checked."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from invert.model.arrays import Floats, Ints

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True, eq=False, kw_only=True)
class Scores:
    """Nodes and their scores. Get one from `invert.read_scores`.

    Attributes
    ----------
    ids : pyarrow.Array
        Distinct node ids in input order: text, or integers where the input typed them so or had none.
    values : numpy.ndarray
        The scores on their own scale, each positive and finite.
    fractions : sequence of fractions.Fraction or None
        The same scores without rounding, where the input held fractions such as 3/13.
    source : str
        The input's name, for messages.
    notes : tuple of str
        What the reader decided that the user should know, such as the columns it took.
    """

    ids: pa.Array = field(repr=False)
    values: Floats = field(repr=False)
    fractions: Sequence[Fraction] | None = field(default=None, repr=False)
    source: str = "scores"
    notes: tuple[str, ...] = ()
    # A dict's or Series' own keys, where ``ids`` can hold only their text (tuples, say).
    _keys: Sequence[Hashable] | None = field(default=None, repr=False)
    # A node table's columns of shape by their titles, parsed only if they are to be matched, and its decimal mark.
    _columns: Mapping[str, pa.Array] = field(default_factory=dict, repr=False)
    _decimal: str | None = field(default=None, repr=False)
    # Names the file and line of a row, where that is kept. Whatever adds, drops or moves rows must leave it out.
    _place: Callable[[int], str] | None = field(default=None, repr=False)
    # Whether the input had no ids, so that they are the rows' numbers.
    _numbered: bool = field(default=False, repr=False)
    # The columns used, as a summary names them. Empty where the source has no columns to choose from.
    _origin: str = field(default="", repr=False)
    # Sentences on why these may be the wrong numbers, to put before other advice if no graph has them.
    _doubt: str = field(default="", repr=False)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_place": None}  # a closure, which cannot be pickled

    def __len__(self) -> int:
        return len(self.values)

    def _distinct(self) -> tuple[list[Fraction], Ints]:
        """The distinct scores, ascending, and each node's place among them. A float counts as its shortest decimal."""
        if self.fractions is None:
            floats, which = np.unique(self.values, return_inverse=True)
            return [Fraction(repr(value)) for value in floats.tolist()], which
        fractions = list(self.fractions)
        place = {value: index for index, value in enumerate(sorted(set(fractions)))}
        return list(place), np.array([place[value] for value in fractions])

    def normalised(self) -> Floats:
        """Return the scores scaled to sum to 1."""
        scaled: Floats = self.values / self.values.max()  # keeps the sum from overflowing
        scaled /= scaled.sum()
        return scaled
