"""Outputs appear whole or not at all: write beside the destination, then rename."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from invert.model.errors import InputError, OutputError


def check_writable(path: Path) -> None:
    """Refuse a destination that cannot be written, before any work is spent on it."""
    folder = path.resolve().parent
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file inside it.")
    if not folder.is_dir():
        raise InputError(f"{path}: the folder {folder} does not exist. Create it or choose another path.")
    if not os.access(folder, os.W_OK):
        raise InputError(f"{path}: the folder {folder} is not writable. Choose another path.")


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of ``path`` only if the block ends without error."""
    final = path.resolve()
    draft = final.with_name(f".invert-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
        draft.replace(final)
    except OSError as error:
        raise OutputError(f"{path} could not be written: {error.strerror or error}.") from error
    finally:
        draft.unlink(missing_ok=True)
