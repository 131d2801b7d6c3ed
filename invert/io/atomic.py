"""Outputs appear whole or not at all: write beside the destination, then rename.

In an object store, an upload is hidden until it is completed. Standard output (the path ``-``), devices and pipes
cannot be replaced, so they are written to directly.
"""

import gzip
import os
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple, Self, cast

from invert.io.drafts import draft_name, sweep_once
from invert.io.object_store import Upload
from invert.io.paths import AnyPath, StorePath
from invert.model.errors import InputError, OutputError

STANDARD_OUTPUT = 1
MOST_LINKS = 40  # as many as Linux follows
GZIP_LEVEL = 1  # higher levels take several times as long on edge lists and save little


def is_stream(path: AnyPath) -> bool:
    """Tell whether ``path`` is standard output, another open descriptor, a device or a pipe."""
    if isinstance(path, StorePath):
        return False
    if _descriptor(path) is not None:
        return True
    try:
        mode = path.stat().st_mode
    except OSError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def is_standard_output(path: AnyPath) -> bool:
    """Tell whether ``path`` is ``-`` or another name for standard output, such as /dev/stdout."""
    return isinstance(path, Path) and _descriptor(path) == STANDARD_OUTPUT


def check_writable(path: AnyPath) -> None:
    """Refuse a destination that cannot be written, before any work is spent on it."""
    try:
        problem = _obstacle_in_store(path) if isinstance(path, StorePath) else _obstacle(path)
    except InputError:
        raise
    except (OSError, ValueError) as error:  # a name that is too long, say
        problem = f"{getattr(error, 'strerror', None) or error}. Choose another path."
    if problem:
        raise InputError(f"{path}: {problem}")


@contextmanager
def atomic_file(path: AnyPath) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of ``path`` only if the block ends without error."""
    with Outputs() as outputs, outputs.open(path) as file:
        yield file


def write_bytes(path: AnyPath, data: bytes) -> None:
    if isinstance(path, StorePath):
        with write_errors_reported(path):
            path.write_bytes(data)  # one request, where an upload takes three
        return
    with atomic_file(path) as file:
        file.write(data)


class _Draft(NamedTuple):
    path: Path
    final: Path
    displaced: Path


class Outputs:
    """Files that all appear if a ``with`` block ends without error, and none otherwise. ``paths`` lists them."""

    def __init__(self) -> None:
        self.paths: list[AnyPath] = []
        self._drafts: list[_Draft] = []
        self._uploads: dict[StorePath, Upload] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type | None, *_: object) -> None:
        try:
            if failure is None:
                self._publish_uploads()
                self._publish()
        finally:
            for upload in self._uploads.values():
                upload.abandon()
            for draft in self._drafts:
                with suppress(OSError):  # must not hide the error that brought us here
                    draft.path.unlink()

    @contextmanager
    def open(self, path: AnyPath) -> Iterator[BinaryIO]:
        """Yield the file that will become ``path``."""
        self.paths.append(path)
        with write_errors_reported(path):
            if isinstance(path, StorePath):
                upload = self._uploads[path] = path.upload()
                yield cast(BinaryIO, upload)
                upload.send_rest()
            else:
                with _open_stream(path) if is_stream(path) else self._open_draft(path) as file:
                    yield file

    def _publish_uploads(self) -> None:
        """Older objects cannot be brought back, so the first file is absent while the others change.

        It has the edges, which could otherwise be read with another graph's ids.
        """
        if len(self._uploads) > 1:
            with write_errors_reported(first := next(iter(self._uploads))):
                first.unlink()
        for path, upload in reversed(self._uploads.items()):
            with write_errors_reported(path):
                upload.publish()

    def _publish(self) -> None:
        """Give every draft its name. If that fails part-way, the older files come back."""
        if len(self._drafts) == 1:
            with write_errors_reported(self._drafts[0].final):
                self._drafts[0].path.replace(self._drafts[0].final)
            return
        try:
            for draft in self._drafts:
                with write_errors_reported(draft.final):
                    if draft.final.is_file():
                        draft.final.replace(draft.displaced)
                    draft.path.replace(draft.final)
        except BaseException:
            self._roll_back()
            raise
        for draft in self._drafts:
            draft.displaced.unlink(missing_ok=True)

    def _open_draft(self, path: Path) -> BinaryIO:
        final = Path(os.path.realpath(path))
        sweep_once(final.parent)
        hidden = final.with_name(draft_name())
        self._drafts.append(_Draft(hidden, final, hidden.with_suffix(".old")))
        file = hidden.open("xb")
        with suppress(OSError):  # a private file stays private when it is replaced
            shutil.copymode(final, hidden)
        return file

    def _roll_back(self) -> None:
        for draft in self._drafts:
            with suppress(OSError):
                if draft.displaced.exists():
                    draft.displaced.replace(draft.final)
                elif not draft.path.exists():
                    draft.final.unlink()


class Destination(NamedTuple):
    """Where a graph or table goes, and in what form."""

    path: AnyPath
    format: str
    escape_formulas: bool = False
    numbered_ids: bool = False
    references: tuple[str, ...] = ("pr",)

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


def is_gzip_name(path: AnyPath) -> bool:
    return path.suffix.lower() == ".gz"


def without_gz(path: AnyPath) -> AnyPath:
    return path.with_suffix("") if is_gzip_name(path) else path


def store_refusal(folder: StorePath, *, deleting_too: bool = False) -> str | None:
    """Say why nothing can be written to ``folder``. Only trying tells."""
    probe = folder / draft_name()
    try:
        probe.write_bytes(b"")
    except OSError as error:
        return f"the store refuses to write there: {error.strerror or error}."
    try:
        probe.unlink()
    except OSError as error:
        if deleting_too:
            return f"the store refuses to delete there, which writing a folder needs: {error.strerror or error}."
    return None


def _obstacle_in_store(path: StorePath) -> str | None:
    return "this is a folder. Name a file inside it." if path.is_dir() else store_refusal(path.parent)


def _obstacle(path: Path) -> str | None:
    if str(path) == "-":
        return None
    if is_stream(path):
        return None if os.access(path, os.W_OK) else "it is not open to writing. Choose another path."
    final = Path(os.path.realpath(path))
    if final.is_dir():
        return "this is a folder. Name a file inside it."
    if not final.parent.is_dir():
        return f"the folder {final.parent} does not exist. Create it or choose another path."
    if not os.access(final.parent, os.W_OK | os.X_OK):
        return f"the folder {final.parent} is not writable. Choose another path."
    if final.exists() and not os.access(final, os.W_OK):
        return "the file is read-only. Remove it or choose another path."
    return None


def _descriptor(path: Path) -> int | None:
    """Return the open descriptor that ``path`` names, even if that leads on to an ordinary file."""
    if str(path) == "-":
        return STANDARD_OUTPUT
    descriptors = os.path.realpath("/dev/fd")
    with suppress(OSError):  # raised at the first name that is not a link
        for _ in range(MOST_LINKS):
            if path.name.isdecimal() and os.path.realpath(path.parent) == descriptors:
                return int(path.name)
            path = path.parent / path.readlink()
    return None


@contextmanager
def _open_stream(path: Path) -> Iterator[BinaryIO]:
    descriptor = _descriptor(path)
    if descriptor == STANDARD_OUTPUT:
        sys.stdout.flush()
    if str(path) == "-" and hasattr(sys.stdout, "buffer"):
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    # Reopening a descriptor by name would truncate a file that the shell is appending to.
    with path.open("wb") if descriptor is None else os.fdopen(descriptor, "wb", closefd=False) as file:
        yield file


@contextmanager
def write_errors_reported(path: AnyPath) -> Iterator[None]:
    """Turn the system's refusal to write ``path`` into an OutputError."""
    try:
        yield
    except BrokenPipeError:
        raise  # the reader has seen enough, as with `| head`: not a failure to report
    except OSError as error:
        name = "Standard output" if str(path) == "-" else path
        raise OutputError(f"{name} could not be written: {error.strerror or error}.") from error
