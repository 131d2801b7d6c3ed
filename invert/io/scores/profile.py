"""What a column holds, judged from cells spread over its length."""

import re
import shlex
from functools import cached_property

import numpy as np

from invert.io.buffers import byte_lengths, from_numpy, matches, whole
from invert.io.distinct import first_repeat
from invert.io.numbers import is_no_value, is_number
from invert.io.strings import as_text
from invert.io.table import Table, excerpt

_SAMPLE_CELLS = 300
_WHOLE = re.compile(r"[-+]?\d+(?:\.0?)?")


class Column:
    """One column of a table. Each fact about it is worked out when first needed."""

    def __init__(self, table: Table, index: int) -> None:
        self.index = index
        self.cells = table.columns[index]
        self.name = table.header[index] if table.header else ""
        self._name_is_unique = table.header is not None and table.header.count(self.name) == 1

    @property
    def label(self) -> str:
        """The column as a message names it."""
        return excerpt(self.name) if self.name and self._name_is_unique else f"column {self.index + 1}"

    @property
    def argument(self) -> str:
        """The column as a shell command names it."""
        typable = self.name.isprintable() and 0 < len(self.name) <= 60 and not self.name.startswith("-")
        return shlex.quote(self.name) if typable and self._name_is_unique else str(self.index + 1)

    @cached_property
    def sample(self) -> list[str]:
        """Cells that hold a value."""
        rows = np.linspace(0, len(self.cells) - 1, min(len(self.cells), _SAMPLE_CELLS)).astype(np.int64)
        cells = (str(self.cells[row].as_py()).strip() for row in rows.tolist())
        return [cell for cell in cells if not is_no_value(cell)]

    @cached_property
    def numbers(self) -> list[str]:
        return [cell for cell in self.sample if is_number(cell)]

    @property
    def is_numeric(self) -> bool:
        return 2 * len(self.numbers) >= len(self.sample) > 0

    @property
    def is_whole(self) -> bool:
        return self.is_numeric and all(map(_WHOLE.fullmatch, self.numbers))

    @property
    def is_fractional(self) -> bool:
        return self.is_numeric and not self.is_whole

    @property
    def is_counter(self) -> bool:
        """Whether it counts the rows from 0 or 1."""
        first = [str(cell).rstrip(".") for cell in self.cells.slice(0, _SAMPLE_CELLS).to_pylist()]
        return any(first == [str(start + row) for row in range(len(first))] for start in (0, 1))

    @cached_property
    def is_zero(self) -> bool:
        if not self.sample or any(cell.strip("0.,") for cell in self.sample):
            return False
        return not matches(as_text(self.cells).drop_null(), "[1-9]").any()

    @cached_property
    def is_blank(self) -> bool:
        if self.sample:
            return False
        return not byte_lengths(as_text(self.cells).drop_null()).any()

    @cached_property
    def is_distinct(self) -> bool:
        texts = whole(as_text(self.cells.drop_null()))
        # One gap is allowed for, as a total row leaves.
        filled = texts.filter(from_numpy(byte_lengths(texts) > 0))
        return len(filled) >= len(self.cells) - 1 and first_repeat(filled) is None
