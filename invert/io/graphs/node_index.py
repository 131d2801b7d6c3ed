"""Find where the nodes that a graph names stand among the scores' ids."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import from_numpy, from_strings, to_flags, to_numpy, whole
from invert.io.graphs.formulas import escaped
from invert.io.graphs.numbering import natural_numbers
from invert.io.strings import as_text
from invert.model.arrays import Ints
from invert.model.errors import InputError

MISSING = -1
# Ids up to this many times their count are looked up in a plain array, which beats hashing severalfold.
SPARSEST_TABLE = 16
EXPONENT_FORM = r"^-?\d(?:\.\d+)?[eE]\+\d\d$"
PADDING = " \t\xa0"


class NodeIndex:
    """The scores' ids. Names match as text, so 7 is "7" but not "007"."""

    def __init__(self, ids: pa.Array) -> None:
        self.ids = ids
        self.text = as_text(whole(ids))
        self._known: dict[str, bool] = {}

    def __len__(self) -> int:
        return len(self.ids)

    def __contains__(self, name: str) -> bool:
        if name not in self._known:
            written = from_strings([name])
            exact = from_strings([name, name.removeprefix("'")])
            self._known[name] = _shares_any(self.text, exact) or _shares_any(self._decomposed, _tidied(written))
        return self._known[name]

    @cached_property
    def numbers(self) -> Ints | None:
        """The ids as integers, if all are plain non-negative ones."""
        return natural_numbers(whole(self.ids))

    @cached_property
    def has_comment_like_ids(self) -> bool:
        return bool(pc.any(pc.or_(pc.starts_with(self.text, "#"), pc.starts_with(self.text, "%"))).as_py())

    def find(self, columns: list[pa.ChunkedArray]) -> list[Ints]:
        """Return each name's position, or MISSING. Exact spelling goes first."""
        found = self._find_exactly(columns)
        if _count_missing(found) and (safe := escaped(self.text)) is not self.text:
            # An escaped id can spell another id, so the whole graph is read one way or the other.
            found = min(found, [_positions(names, safe) for names in columns], key=_count_missing)
        for names, positions in zip(columns, found, strict=True):
            rows = np.flatnonzero(positions == MISSING)
            if len(rows):
                positions[rows] = self._find_loosely(names.take(from_numpy(rows)))
        return found

    def positions(self, names: pa.Array | pa.ChunkedArray) -> Ints:
        """`find` for one column."""
        return self.find([names if isinstance(names, pa.ChunkedArray) else pa.chunked_array([names])])[0]

    def require(self, names: pa.Array, place: Callable[[int], str]) -> Ints:
        """Return each name's position, or raise InputError at the ``place`` of the first unknown one."""
        text = as_text(names)
        positions = self.positions(text)
        if (positions == MISSING).any():
            row = int(positions.argmin())
            raise self.unknown(text[row].as_py(), place(row))
        return positions

    def unknown(self, name: str | None, place: str) -> InputError:
        """Return the error for a node that has no score."""
        if not name or not name.strip():
            return InputError(f"{place}: a node is missing. Fill it in or remove the edge.")
        examples = ", ".join(repr(id_[:40]) for id_ in self.text[:3].to_pylist())
        advice = "Give every node a score, and check that both use the same ids."
        if name.isdecimal() and (twin := self._same_but_for_zeros(name)):
            advice = f"They have {twin!r}: ids are text, so save both with the same leading zeros."
        return InputError(f"{place}: node {name[:80]!r} is not among the scores' ids ({examples}, ...). {advice}")

    def _find_loosely(self, names: pa.ChunkedArray) -> Ints:
        distinct = pc.unique(names)
        found = _positions(_tidied(distinct), self._decomposed)
        return np.where(to_flags(names.is_valid()), found[_positions(names, distinct)], MISSING)

    @cached_property
    def _decomposed(self) -> pa.Array:
        return pc.utf8_normalize(self.text, "NFD")

    def _same_but_for_zeros(self, name: str) -> str | None:
        bare = from_strings([name.lstrip("0")])
        twins = self.text.filter(pc.is_in(pc.utf8_ltrim(self.text, "0"), value_set=bare))
        return str(twins[0].as_py()) if len(twins) else None

    def _find_exactly(self, columns: list[pa.ChunkedArray]) -> list[Ints]:
        table = self._number_table

        def find_column(names: pa.ChunkedArray) -> Ints:
            if table is None or (numbers := natural_numbers(names)) is None:
                return _positions(names, self.text)
            return table.take(numbers, mode="clip")

        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(find_column, columns))

    @cached_property
    def _number_table(self) -> Ints | None:
        """Each number's position; the last entry stands for every larger number."""
        if self.numbers is None or self.numbers.max(initial=0) > SPARSEST_TABLE * len(self):
            return None
        table = np.full(self.numbers.max(initial=0) + 2, MISSING, np.int32)
        table[self.numbers] = np.arange(len(self))
        return table


def _positions(names: pa.ChunkedArray, known: pa.Array) -> Ints:
    found = pc.index_in(names, value_set=known)
    return np.where(to_flags(found.is_valid()), to_numpy(found, np.int32), MISSING)


def _tidied(names: pa.Array) -> pa.Array:
    """Undo what saving does to a name: padding, stray quotes, 7 as 7.0 or 7e+00, accents split off."""
    bare = pc.replace_substring_regex(pc.utf8_trim(names, PADDING), '^"(.*)"$', r"\1")
    with_exponent = pc.match_substring_regex(bare, EXPONENT_FORM)
    if pc.any(with_exponent).as_py():
        numbers = [f"{Decimal(number):f}" for number in bare.filter(with_exponent).to_pylist()]
        bare = pc.replace_with_mask(bare, with_exponent, from_strings(numbers))
    return pc.utf8_normalize(pc.replace_substring_regex(bare, r"^(-?\d+)\.0+$", r"\1"), "NFD")


def _shares_any(text: pa.Array, few: pa.Array) -> bool:
    return bool(pc.any(pc.is_in(text, value_set=few)).as_py())


def _count_missing(found: list[Ints]) -> int:
    return sum(int(np.count_nonzero(positions == MISSING)) for positions in found)
