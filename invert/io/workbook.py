"""Spreadsheets (.xlsx, .xlsm, .xlsb, .xls, .ods), read with calamine.

A sheet is spelled out as lines of text, without rounding, so that the one sniffer finds its titles and its header.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from invert.io.buffers import from_strings, to_offsets
from invert.io.raw_input import MAX_BYTES, RawInput
from invert.io.table import Table, excerpt
from invert.io.text.decode import TextInput
from invert.io.text.dialects import Expected
from invert.io.text.lines import Lines
from invert.io.text.numbers import is_number
from invert.io.text.sniff import sniff
from invert.model.errors import InputError

_ZIP_MAGIC, _OFFICE_MAGIC = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ZIP_SIGNS = (b"xl/workbook.", b"xl/worksheets/", b"opendocument.spreadsheet")
_OFFICE_SIGNS = tuple(name.encode("utf-16-le") for name in ("Workbook", "Book\0", "EncryptedPackage"))
_MAX_CELLS = MAX_BYTES // 32  # calamine sets aside 32 bytes for each cell of the used range, filled or not
_USED_RANGE = re.compile(rb'dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,7})"')
_OPENING_BYTES = 4096  # of a sheet's XML, within which it states that range
_SAMPLE_ROWS = 200  # enough to get past the titles
_LONGEST_WHOLE = 1e16  # past this, a float's digits are not those that were typed
_NEEDS_QUOTES = re.compile(r'["\t\r\n]|^\s*[#%/]')
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)  # what zipfile raises


def is_workbook(raw: RawInput) -> bool:
    signs = {_ZIP_MAGIC: _ZIP_SIGNS, _OFFICE_MAGIC: _OFFICE_SIGNS}.get(raw.data[:4], ())
    return any(sign in raw.data for sign in signs)


class Workbook:
    """An open workbook, and the ``titles`` of its sheets."""

    def __init__(self, raw: RawInput) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.name = raw.name
        with self._reading():
            if raw.data.startswith(_ZIP_MAGIC):
                _check_size(raw)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(raw.data))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.titles = [sheet.name for sheet in sheets]
        self._visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        self._sheets: dict[str, Any] = {}

    def candidates(self, is_wanted: Callable[[str], bool]) -> list[str]:
        """List the visible sheets that hold numbers, those first that have some under a wanted name."""
        tops = {title: self._rows(title, _SAMPLE_ROWS) for title in self._visible}
        filled = [title for title, rows in tops.items() if any(_is_numeric(cell) for row in rows for cell in row)]
        named = [title for title in filled if _has_column(tops[title], is_wanted)]
        return named if len(named) == 1 else list(dict.fromkeys(named + filled)) or self._visible[:1]

    def sample(self, title: str) -> str:
        """Quote a sheet's first rows for a message."""
        rows = [" ".join(_text(cell, ".") for cell in row).strip() for row in self._rows(title, _SAMPLE_ROWS)]
        return ", ".join(map(excerpt, [row for row in rows if row][:2]))

    def table(self, title: str, is_known_name: Callable[[str], bool], decimal: str | None) -> Table:
        rows, sheet = self._rows(title), self._sheets[title]
        columns = [_spelled(cells, decimal) for cells in zip(*rows, strict=True)]
        texts = from_strings(["\t".join(row) + "\n" for row in zip(*columns, strict=True)] or ["\n"])
        offsets, data = to_offsets(texts)
        name = self.name if len(self.titles) == 1 else f"{self.name}, sheet {excerpt(title)}"
        numbers = np.arange(len(texts)) + (sheet.start[0] + 1 if rows else 1)
        lines = Lines(texts, numbers, data[offsets[:-1]], partial("{}, row {}".format, name))
        expected = Expected(is_known_name, decimal, separator="\t" if len(columns) > 1 else None)
        return sniff(TextInput(name, data.tobytes()), lines, expected).table()

    def _rows(self, title: str, count: int | None = None) -> list[list[Any]]:
        with self._reading():
            if title not in self._sheets:
                self._sheets[title] = self._book.get_sheet_by_name(title)
            rows: list[list[Any]] = self._sheets[title].to_python(nrows=count)
        return rows

    @contextmanager
    def _reading(self) -> Iterator[None]:
        from python_calamine import CalamineError, PasswordError

        try:
            yield
        except PasswordError:
            raise InputError(f"{self.name} is locked with a password. Save a copy without one.") from None
        except InputError:
            raise
        except BaseException as error:
            # A panic in calamine is no Exception, and its class cannot be imported.
            if not isinstance(error, (CalamineError, *_DAMAGE)) and type(error).__name__ != "PanicException":
                raise
            raise InputError(
                f"{self.name} is a damaged, cut-off or locked workbook ({error}). "
                "Save it again, or save the sheet as CSV."
            ) from error


def _check_size(raw: RawInput) -> None:
    archive = zipfile.ZipFile(io.BytesIO(raw.data))
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise InputError(f"{raw.name} unpacks to more than {MAX_BYTES / 2**30:g} GiB. Save the sheet as CSV.")
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and (
            used := _USED_RANGE.search(archive.open(member).read(_OPENING_BYTES))
        ):
            width = sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(used[1])))
            if width * int(used[2]) > _MAX_CELLS:
                raise InputError(
                    f"{raw.name} has a sheet that reaches to the cell {(used[1] + used[2]).decode()}, past the limit "
                    f"of {_MAX_CELLS:,} cells. Delete the rows and columns that are not in use."
                )


def _is_numeric(cell: object) -> bool:
    return type(cell) in (int, float) or (isinstance(cell, str) and is_number(cell.strip()))


def _has_column(rows: list[list[Any]], is_wanted: Callable[[str], bool]) -> bool:
    return any(
        isinstance(name, str) and _is_numeric(first) and _is_numeric(second) and is_wanted(name)
        for cells in zip(*rows, strict=True)
        for name, first, second in zip(cells, cells[1:], cells[2:], strict=False)
    )


def _spelled(cells: Sequence[object], decimal: str | None) -> list[str]:
    """Spell a column so that its true numbers keep their value, whatever decimal mark its text cells have."""
    texts = [_text(cell, decimal or ".") for cell in cells]
    if decimal is None and any(isinstance(cell, str) and "," in cell and is_number(cell.strip()) for cell in cells):
        for row, cell in enumerate(cells):
            if isinstance(cell, float) and _LIKE_THOUSANDS.fullmatch(texts[row]):
                texts[row] += "0"
    return texts


def _text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < _LONGEST_WHOLE else repr(cell).replace(".", decimal)
    text = str(cell)
    return '"' + text.strip().replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
