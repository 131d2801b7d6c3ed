"""Node ids: which are plain numbers, how they are quoted, and how a name is found among them."""

from decimal import Decimal
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import (
    as_text,
    concatenated,
    from_numpy,
    from_strings,
    holds_any,
    matches,
    to_flags,
    to_numpy,
    to_offsets,
    whole,
)
from invert.io.graphs.formulas import escaped_ids
from invert.io.text.lines import COMMENT_SIGN
from invert.model.arrays import Ints
from invert.model.errors import InputError

MISSING = -1
PADDING = " \t\xa0"
_TRIAL_IDS = 64  # a cast that fails is slow, so text is left to fail on a few
_EXPONENT_FORM = r"^-?\d(?:\.\d+)?[eE]\+\d\d$"


def natural_numbers(ids: pa.Array) -> Ints | None:
    """Return the ids as integers if each is non-negative and reads back as the same text."""
    try:
        to_numpy(ids[:_TRIAL_IDS], np.int64)
        numbers: Ints = to_numpy(ids, np.int64)
    except pa.ArrowInvalid:
        return None
    if ids.null_count or numbers.min(initial=0) < 0:
        return None
    if pa.types.is_integer(ids.type):
        return numbers
    # Every other spelling that Arrow accepts (007, 0x7, -0) starts with a zero or a sign, and is longer than "0".
    offsets, data = to_offsets(as_text(ids))
    doubtful = np.flatnonzero(data[offsets[:-1]] <= ord("0"))
    return numbers if (offsets[doubtful + 1] - offsets[doubtful] == 1).all() else None


def first_of_range(numbers: Ints | None) -> int | None:
    """Return 0 or 1 if the distinct ``numbers`` count up from there without gaps, in any order."""
    if numbers is None or len(numbers) == 0:
        return None
    first = int(numbers.min())
    return first if first <= 1 and numbers.max() == first + len(numbers) - 1 else None


def quoted(ids: pa.Array, separator: str) -> pa.Array:
    """Return the ids as fields, in quotes only where RFC 4180 needs them or a line would pass for a comment."""
    text = as_text(ids)
    special = f'"\r\n{separator}'
    if not holds_any(text, special) and not (holds_any(text, " ") and holds_any(text, "#%/")):
        return text
    in_quotes = concatenated('"', pc.replace_substring(text, '"', '""'), '"')
    return pc.if_else(pc.match_substring_regex(text, f"[{special}]|{COMMENT_SIGN} "), in_quotes, text)


def unpadded(names: pa.Array) -> pa.Array:
    """Drop the blanks around a name, and quotes that they kept from being seen as such."""
    if not holds_any(names, PADDING + '"'):
        return names
    return pc.replace_substring_regex(pc.utf8_trim(names, PADDING), '^"(.*)"$', r"\1")


def without_zero_decimals(names: pa.Array) -> pa.Array:
    """Write 7.0 and 7e+00, as pandas and numpy save a whole number among floats, as 7."""
    with_exponent = pc.match_substring_regex(names, _EXPONENT_FORM)
    if pc.any(with_exponent).as_py():
        numbers = [f"{Decimal(number):f}" for number in names.filter(with_exponent).to_pylist()]
        names = pc.replace_with_mask(names, with_exponent, from_strings(numbers))
    return pc.replace_substring_regex(names, r"^(-?\d+)\.0+$", r"\1")


def decomposed(names: pa.Array) -> pa.Array:
    """Return one Unicode form, as an accent may be saved with its letter or after it."""
    return pc.utf8_normalize(names, "NFD")


class NodeIndex:
    """Finds names among ids. They match as text, so 7 is "7" but not "007"."""

    def __init__(self, ids: pa.Array) -> None:
        self.ids = whole(ids)

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def text(self) -> pa.Array:
        return as_text(self.ids)

    @cached_property
    def numbers(self) -> Ints | None:
        """The ids as integers, if all are plain non-negative ones."""
        return natural_numbers(self.ids)

    def positions(self, names: pa.Array) -> Ints:
        """Return each name's position, or MISSING. Exact spelling goes first, then what saving may have made of it."""
        if names.type == pa.int64() and self.numbers is not None:
            numbers, order = to_numpy(names, np.int64), np.argsort(self.numbers, kind="stable")
            nearest = order.take(np.searchsorted(self.numbers, numbers, sorter=order), mode="clip")
            return np.where(self.numbers[nearest] == numbers, nearest, MISSING)
        names = as_text(names)
        if self.numbers is not None and not matches(names, r"\d").any():  # saves hashing the ids, as for a comment
            return np.full(len(names), MISSING, np.int32)
        found = _positions(names, self.text)
        if MISSING in found and (escaped := escaped_ids(self.text)) is not self.text:
            # An escaped id can spell another id, so all names are read one way or the other.
            found = min(found, _positions(names, escaped), key=lambda positions: np.count_nonzero(positions == MISSING))
        if (missing := found == MISSING).any():
            loose = decomposed(without_zero_decimals(unpadded(names.filter(from_numpy(missing)))))
            found[missing] = _positions(loose, decomposed(unpadded(self.text)))
        return found

    def unknown(self, name: str, place: str) -> InputError:
        """Return the error for a node that has no score."""
        examples = ", ".join(repr(id_[:40]) for id_ in self.text[:3].to_pylist())
        advice = "Give every node a score, and check that both use the same ids."
        twins = self.text.filter(pc.is_in(pc.utf8_ltrim(self.text, "0"), value_set=from_strings([name.lstrip("0")])))
        if name.isdecimal() and len(twins):
            advice = f"They have {twins[0].as_py()!r}: ids are text, so save both with the same leading zeros."
        return InputError(f"{place}: node {name[:80]!r} is not among the scores' ids ({examples}, ...). {advice}")


def _positions(names: pa.Array, known: pa.Array) -> Ints:
    found = pc.index_in(names, value_set=known)
    return np.where(to_flags(found.is_valid()), to_numpy(found, np.int32), np.int32(MISSING))
