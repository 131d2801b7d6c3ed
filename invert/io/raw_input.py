"""A file, standard input or a folder of parts as bytes: unpacked, and within the size limits."""

import gzip
import io
import os
import sys
import zlib
from collections.abc import Callable
from typing import NamedTuple

from invert.io.paths import AnyPath, StorePath, to_path
from invert.model.errors import InputError

MAX_BYTES = 4 << 30
# Tables pack about 3 to 30 times. Past this size, a far higher ratio is taken for a gzip bomb.
BOMB_BYTES = 128 << 20
BOMB_RATIO = 200
_BLOCK_BYTES = 8 << 20
GZIP_MAGIC = b"\x1f\x8b"


class RawInput(NamedTuple):
    """An input's name for messages, and its bytes."""

    name: str
    data: bytes


def read_bytes(source: AnyPath | str, *, unpack: bool = True) -> RawInput:
    """Read a file, or standard input for ``"-"``, and unpack it if it is gzip."""
    name = "standard input" if str(source) == "-" else str(source)
    try:
        data = _read_stdin(name) if str(source) == "-" else _read_file(to_path(source))
    except FileNotFoundError:
        raise InputError(f"{name} does not exist. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{name} is a folder. Name a file inside it.") from None
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror or error}.") from error
    return RawInput(name, _gunzip(name, data) if unpack and data.startswith(GZIP_MAGIC) else data)


def is_folder(path: AnyPath) -> bool:
    if isinstance(path, StorePath):
        return path.is_dir()
    return str(path) != "-" and os.path.isdir(path)  # noqa: PTH112  Path.is_dir raises on a bad name


def other_version(name: str | AnyPath, found: object, known: int) -> InputError:
    """Return the error for a file of ours that a later release wrote."""
    return InputError(f"{name} is of version {found!r}, and this invert reads {known}. Upgrade invert.")


def part_files(folder: AnyPath) -> list[AnyPath]:
    """List the data files of a Spark or Hadoop output folder, by name.

    Where some are called ``part-*``, only those count, so a README beside them does no harm.
    """
    try:
        files = sorted(path for path in folder.iterdir() if path.is_file() and not _is_bookkeeping(path.name))
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror or error}.") from error
    if not files:
        raise InputError(f"{folder} holds no data files. Name a file, or a folder of part files.")
    return [path for path in files if path.name.startswith("part-")] or files


def _is_bookkeeping(name: str) -> bool:
    return name.startswith(("_", ".")) or name.endswith(".crc") or name == "manifest.json"


def _read_stdin(name: str) -> bytes:
    if sys.stdin is None:
        raise InputError("Standard input is closed. Name a file instead.")
    if not hasattr(sys.stdin, "buffer"):  # notebooks put a text stream in its place
        return sys.stdin.read().encode()
    return _read_stream(name, sys.stdin.buffer.read)


def _read_file(path: AnyPath) -> bytes:
    if "\0" in str(path):
        raise FileNotFoundError(path)
    if isinstance(path, StorePath):
        _check_size(str(path), path.size())
        return path.read_bytes()
    with path.open("rb") as file:
        if not path.is_file():
            return _read_stream(str(path), file.read)
        _check_size(str(path), path.stat().st_size)
        return file.read()


def _read_stream(name: str, read: Callable[[int], bytes]) -> bytes:
    collected = io.BytesIO()
    while block := read(_BLOCK_BYTES):
        collected.write(block)
        _check_size(name, collected.tell())
    return collected.getvalue()


def _gunzip(name: str, packed: bytes) -> bytes:
    stream = gzip.GzipFile(fileobj=io.BytesIO(packed))

    def read_unless_bomb(size: int) -> bytes:
        if stream.tell() > max(BOMB_BYTES, BOMB_RATIO * len(packed)):
            raise InputError(
                f"{name} unpacks to over {BOMB_RATIO} times its size, which is past the limit for gzip. "
                "If you trust it, unpack it first with gunzip."
            )
        return stream.read(size)

    try:
        return _read_stream(name, read_unless_bomb)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged or cut-off gzip file ({error}). Copy it again.") from error


def _check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} is larger than {MAX_BYTES / 2**30:g} GiB, the limit for one file. "
            "Split it into a folder of part files."
        )
