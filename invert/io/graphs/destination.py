"""Where a graph goes and in what form."""

import gzip
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

from invert.io.atomic import Outputs
from invert.io.graphs.formats import is_gzip_name

GZIP_LEVEL = 1  # higher levels take several times as long on edge lists and save little


class Destination(NamedTuple):
    path: Path
    format: str
    escape_formulas: bool = False

    @contextmanager
    def open(self, outputs: Outputs) -> Iterator[BinaryIO]:
        """Yield the file to write to, compressing if its name ends in .gz."""
        with outputs.open(self.path) as file:
            if not is_gzip_name(self.path):
                yield file
                return
            # With no name or time in the header, the same graph gives the same bytes.
            with gzip.GzipFile("", "wb", GZIP_LEVEL, file, mtime=0) as compressed:
                yield cast(BinaryIO, compressed)
