"""An embedded DuckDB that downloads nothing, prints nothing and leaves no files."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from invert.actors.local import core_count


@contextmanager
def open_duckdb(*, files: bool, threads: int | None = None) -> Iterator[duckdb.DuckDBPyConnection]:
    """Without ``files``, SQL can reach nothing but the tables it is given, and cannot change that."""
    with tempfile.TemporaryDirectory(prefix="invert-") as spill:
        settings: dict[str, str | bool | int | float | list[str]] = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "temp_directory": spill,
            "threads": threads or core_count(),
        }
        with duckdb.connect(config=settings) as connection:
            connection.execute("SET enable_progress_bar = false")
            if not files:
                connection.execute("SET enable_external_access = false; SET lock_configuration = true")
            try:
                yield connection
            except duckdb.OutOfMemoryException as error:
                raise MemoryError from error
            except RuntimeError as error:
                if isinstance(error.__cause__, KeyboardInterrupt):  # how DuckDB reports Ctrl-C
                    raise KeyboardInterrupt from None
                raise
