"""Ids that a spreadsheet would run as formulas: warn of them, or escape them with an apostrophe."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import concatenated, from_numpy, holds_any, matches
from invert.model.arrays import Flags

_FORMULA_SIGNS = "=+-@\t\r"
_FORMULA = r"^(?: *[=+\-@]|[\t\r])"
# An id that already looks escaped gets one more apostrophe, so that distinct ids stay distinct.
_FORMULA_OR_ESCAPED = "^'*" + _FORMULA[1:]
_NEGATIVE_NUMBER = r"^-(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?$"


class Formulas(NamedTuple):
    """The ids that a spreadsheet would run."""

    number: int = 0
    first: str = ""

    @classmethod
    def merged(cls, found: Sequence["Formulas"]) -> "Formulas":
        return cls(sum(each.number for each in found), next((each.first for each in found if each.number), ""))


def spreadsheet_ids(ids: pa.Array, file_name: str, escape_formulas: bool) -> tuple[pa.Array, list[str]]:
    """Return the ids to write to a file that a spreadsheet may open, and a warning if it would run some as formulas."""
    return (escaped_ids(ids), []) if escape_formulas else (ids, formula_warnings(find_formulas(ids), file_name))


def escaped_ids(ids: pa.Array) -> pa.Array:
    """Return the same array if none needs it."""
    found = _matching(ids, _FORMULA_OR_ESCAPED)
    return pc.if_else(from_numpy(found), concatenated("'", ids), ids) if found.any() else ids


def find_formulas(ids: pa.Array) -> Formulas:
    found = _matching(ids, _FORMULA)
    return Formulas(int(found.sum()), ids[int(found.argmax())].as_py()[:40]) if found.any() else Formulas()


def _matching(ids: pa.Array, pattern: str) -> Flags:
    if pa.types.is_integer(ids.type) or not holds_any(ids, _FORMULA_SIGNS):
        return np.zeros(len(ids), np.bool_)
    return matches(ids, pattern) & ~matches(ids, _NEGATIVE_NUMBER)


def formula_warnings(found: Formulas, file_name: str) -> list[str]:
    if not found.number:
        return []
    first, count = repr(found.first), found.number
    which = f"the id {first} as a formula" if count == 1 else f"{count:,} ids, such as {first}, as formulas"
    opened = "the output" if file_name == "-" else file_name
    return [f"A spreadsheet that opens {opened} would run {which}. Pass --escape-formulas to keep ids text."]
