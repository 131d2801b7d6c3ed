"""Ids that a spreadsheet would run as formulas: find them, and escape them with an apostrophe."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import to_flags
from invert.io.strings import concatenated, holds_any

TRIGGERS = "=+-@\t\r"
FORMULA = r"^(?: *[=+\-@]|[\t\r])"
# An id that already looks escaped gets one more apostrophe, so that distinct ids stay distinct.
FORMULA_OR_ESCAPED = "^'*" + FORMULA[1:]
NEGATIVE_NUMBER = r"^-(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?$"


def escaped(ids: pa.Array) -> pa.Array:
    """Return the ids with an apostrophe before each that would run."""
    if not _may_run(ids):
        return ids
    return pc.if_else(_matching(ids, FORMULA_OR_ESCAPED), concatenated("'", ids), ids)


def formula_warnings(ids: pa.Array, file_name: str) -> list[str]:
    """Return a warning if the file, written with these ids unchanged, is unsafe in a spreadsheet."""
    if not _may_run(ids):
        return []
    found = np.flatnonzero(to_flags(_matching(ids, FORMULA)))
    if len(found) == 0:
        return []
    first = repr(ids[int(found[0])].as_py()[:40])
    which = f"the id {first} as a formula" if len(found) == 1 else f"{len(found):,} ids, such as {first}, as formulas"
    return [f"A spreadsheet that opens {file_name} would run {which}. Pass --escape-formulas to keep ids text."]


def _may_run(ids: pa.Array) -> bool:
    return not pa.types.is_integer(ids.type) and holds_any(ids, TRIGGERS)


def _matching(ids: pa.Array, pattern: str) -> pa.Array:
    return pc.and_not(pc.match_substring_regex(ids, pattern), pc.match_substring_regex(ids, NEGATIVE_NUMBER))
