"""A column of text to correctly rounded floats: decimal commas, digit groups, percent and fractions."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, overload

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import byte_lengths, from_numpy, matches, text_scalar, to_numpy, whole
from invert.io.table import Place, excerpt
from invert.model.arrays import Flags, Floats
from invert.model.errors import InputError

MAX_FRACTION_DIGITS = 1000
_EXACT_BELOW = 2.0**53
_TRIAL_CELLS = 100  # a failing cast is slow, so a few are tried first
_GROUP_SPACES = " '_\u00a0\u202f\u2009\u2019"
_SIGN = "[-+\u2212]?"
_EXPONENT = f"(?:[eE]{_SIGN}[0-9]+)?"
_RATIO = f"{_SIGN}[0-9]+ */ *[0-9]+"
_PERCENT = "[ \u00a0\u202f]?%"


def _decimal_pattern(mark: str, group: str) -> str:
    grouped = f"[1-9][0-9]{{0,2}}(?:[{group}{_GROUP_SPACES}][0-9]{{3}})+"
    return f"{_SIGN}(?:(?:{grouped}|[0-9]+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}"


# These patterns mean the same to Python and to RE2.
_DECIMAL = {".": _decimal_pattern(".", ","), ",": _decimal_pattern(",", ".")}
NUMBER = f"(?:{_RATIO}|(?:{_DECIMAL['.']}|{_DECIMAL[',']})(?:{_PERCENT})?)"
_NUMBER = re.compile(NUMBER)
FRACTIONAL = r"\d[.,]\d|\d[eE]-\d"  # found within any number that is not whole
MISSING = "(?i:[-+]?nan|n/?a|n\\.a\\.|<na>|\\\\N|null|none|nil|missing|[-?.\u2013\u2014]+|#[A-Z/0]+[!?]?)"
_NO_VALUE = re.compile(f"|{MISSING}|(?i:[-+]?inf(?:inity)?)")


class Numbers(NamedTuple):
    """A column's values, NaN where a cell is no number, and exact ones too if it held fractions."""

    values: Floats
    fractions: Sequence[Fraction] | None = None
    notes: tuple[str, ...] = ()


class TextFractions(Sequence[Fraction]):
    """Exact values made on demand from plain text, as few runs need a million of them."""

    def __init__(self, texts: pa.Array) -> None:
        self._texts = texts

    def __len__(self) -> int:
        return len(self._texts)

    @overload
    def __getitem__(self, index: int) -> Fraction: ...
    @overload
    def __getitem__(self, index: slice) -> list[Fraction]: ...
    def __getitem__(self, index: int | slice) -> Fraction | list[Fraction]:
        if isinstance(index, slice):
            return [self[row] for row in range(len(self))[index]]
        return Fraction(self._texts[index].as_py())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def is_no_value(cell: str) -> bool:
    """Tell whether a cell is empty or a stand-in such as NaN, n/a or #DIV/0!."""
    return _NO_VALUE.fullmatch(cell) is not None


def checked_decimal(decimal: str | None) -> str | None:
    """Return the decimal mark that an option names, as ``"."`` or ``","``."""
    mark = {"point": ".", "dot": ".", "comma": ","}.get(str(decimal), decimal)
    if mark not in (None, ".", ","):
        raise InputError(f"{excerpt(decimal)} is not a decimal mark. Pass --decimal . or --decimal ,")
    return mark


def parse_numbers(column: pa.Array | pa.ChunkedArray, place: Place, decimal: str | None = None) -> Numbers:
    """Convert a column. Without ``decimal`` its cells must show which mark they use."""
    if column.type != pa.large_string():
        return Numbers(_floats(column))
    if decimal != ",":
        try:
            column.slice(0, _TRIAL_CELLS).cast(pa.float64())
            return Numbers(_floats(column))
        except pa.ArrowInvalid:
            pass
    return _parse_spelled(whole(pc.utf8_trim_whitespace(column)), place, decimal)


def _floats(column: pa.Array | pa.ChunkedArray) -> Floats:
    if column.null_count:
        column = pc.fill_null(column.cast(pa.float64(), safe=False), from_numpy(np.array([np.nan]))[0])
    return to_numpy(column, np.float64)


def _parse_spelled(cells: pa.Array, place: Place, decimal: str | None) -> Numbers:
    if (wide := matches(cells, "[\uff10-\uff19]")).any():  # as East Asian keyboards type digits
        cells = pc.if_else(from_numpy(wide), pc.utf8_normalize(cells, "NFKC"), cells)
    fits = {mark: matches(cells, f"^{pattern}(?:{_PERCENT})?$") for mark, pattern in _DECIMAL.items()}
    mark = decimal or _decimal_mark(cells, fits["."], fits[","], place)
    notes = ("The numbers were read with a decimal comma.",) if mark == "," and not decimal else ()
    ratios = matches(cells, f"^{_RATIO}$")
    plain = _plain_spelling(cells, mark, fits[mark], place)
    values = _floats(_only(plain, fits[mark]))
    if not ratios.any():
        return Numbers(values, None, notes)
    _check_digits(plain, place)
    values = values.copy()
    values[ratios] = _divide(plain.filter(from_numpy(ratios)))
    return Numbers(values, TextFractions(plain), notes)


def _decimal_mark(cells: pa.Array, point: Flags, comma: Flags, place: Place) -> str:
    only_point, only_comma = point & ~comma, comma & ~point
    if only_point.any() and only_comma.any():
        usual, odd = sorted((only_point, only_comma), key=np.count_nonzero, reverse=True)
        row, other = int(odd.argmax()), int(usual.argmax())
        raise InputError(
            f"{place(row)}: {excerpt(cells[row])} has another decimal mark than {excerpt(cells[other])}. "
            "Use one mark in the whole column."
        )
    if only_comma.any():
        return ","
    if not only_point.any() and (unclear := point & matches(cells, ",")).any():
        row = int(unclear.argmax())
        raise InputError(
            f"{place(row)}: the comma in {excerpt(cells[row])} may mark decimals or thousands. "
            "Pass --decimal , for decimals or --decimal . for thousands."
        )
    return "."


def _plain_spelling(cells: pa.Array, mark: str, valid: Flags, place: Place) -> pa.Array:
    """Respell numbers as Python would. The text is changed, not the value, so it is rounded only once."""
    grouping = f"[{_GROUP_SPACES}{'.' if mark == ',' else ','}]"
    for pattern, replacement in ((grouping, ""), ("\u2212", "-")):
        if matches(cells, pattern).any():
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    if mark == ",":
        cells = pc.replace_substring(cells, ",", ".")
    percent = valid & matches(cells, "%$")
    if not percent.any():
        return cells
    if (bare := valid & ~percent).any():
        row = int(bare.argmax())
        raise InputError(
            f"{place(row)}: {excerpt(cells[row])} has no percent sign, though other rows have. "
            "Write all of them with it or all without."
        )
    return _hundredths(cells)


def _hundredths(cells: pa.Array) -> pa.Array:
    if not matches(cells, "[eE]").any():
        return pc.replace_substring(cells, "%", "e-2")
    padded = pc.replace_substring_regex(cells, r"^([-+]?)([0-9.].*)%$", r"\100\2")
    return pc.replace_substring_regex(padded, r"^([-+]?[0-9]*)([0-9]{2})\.?", r"\1.\2")


def _only(cells: pa.Array, valid: Flags) -> pa.Array:
    return cells if valid.all() else pc.if_else(from_numpy(valid), cells, text_scalar("nan"))


def _check_digits(cells: pa.Array, place: Place) -> None:
    for row in np.flatnonzero(byte_lengths(cells) > MAX_FRACTION_DIGITS).tolist():
        if max(map(len, cells[row].as_py().split("/"))) > MAX_FRACTION_DIGITS:
            raise InputError(
                f"{place(row)}: a number among fractions has over {MAX_FRACTION_DIGITS:,} digits, "
                "which is the limit. Round it."
            )


def _divide(ratios: pa.Array) -> Floats:
    terms = _floats(pc.split_pattern(ratios, "/").flatten()).reshape(-1, 2)
    with np.errstate(all="ignore"):
        values: Floats = terms[:, 0] / terms[:, 1]
    # Larger terms were rounded already, and dividing them would round twice.
    for row in np.flatnonzero((np.abs(terms).max(axis=1) >= _EXACT_BELOW) & (terms[:, 1] != 0)).tolist():
        top, bottom = map(int, ratios[row].as_py().split("/"))
        try:
            values[row] = top / bottom
        except OverflowError:
            values[row] = np.inf
    return values
