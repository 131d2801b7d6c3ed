"""A path on this machine or in an object store. Make one with `to_path`, as ``Path("s3://b/k")`` loses a slash."""

from __future__ import annotations

import errno
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO, Literal, TypeAlias, TypeVar, cast

from invert.io.object_store import SERVICES, Download, Store, StoreError, Upload
from invert.model.errors import InputError
from invert.model.options import refusal

_URL = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+):(//?)(.*)", re.DOTALL)
_BUCKET = re.compile(r"[\w$.-]+", re.ASCII)
_REQUESTS_AT_ONCE = 16  # a small request is all waiting


@dataclass(frozen=True, order=True, repr=False)
class StorePath:
    """An object, or the folder of those whose names start with it and a slash. It can be sent to a worker.

    Its methods do what `pathlib.Path`'s do. Those that only look raise InputError if the store cannot be asked.
    """

    scheme: str
    key: str  # from the bucket on, with no slash at either end
    store: Store = field(compare=False)
    _listed: dict[str, Any] | None = field(default=None, compare=False)  # what its folder's listing said of it

    def __str__(self) -> str:
        return f"{self.scheme}://{self.key}"

    def __fspath__(self) -> str:
        return str(self)

    def __repr__(self) -> str:
        return f"StorePath({str(self)!r})"

    def __truediv__(self, name: str) -> StorePath:
        return self._at(f"{self.key}/{name}")

    @property
    def is_bucket(self) -> bool:
        return "/" not in self.key

    @property
    def parent(self) -> StorePath:
        return self._at(self.key.rsplit("/", 1)[0])

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]

    @property
    def suffix(self) -> str:
        return "" if self.is_bucket else PurePosixPath(self.name).suffix

    @property
    def stem(self) -> str:
        return self.name.removesuffix(self.suffix)

    def with_name(self, name: str) -> StorePath:
        return self.parent / name

    def with_suffix(self, suffix: str) -> StorePath:
        return self.with_name(self.stem + suffix)

    def absolute(self) -> StorePath:
        return self

    def resolve(self) -> StorePath:
        """The same path under the service's usual scheme, so that two names of one object compare equal."""
        return replace(self, scheme=self.store.service.protocol)

    def match(self, pattern: str) -> bool:
        return fnmatchcase(self.name, pattern)

    def exists(self) -> bool:
        return self._info() is not None

    def is_file(self) -> bool:
        return (self._info() or {}).get("type") == "file"

    def is_dir(self) -> bool:
        return (self._info() or {}).get("type") == "directory"

    def size(self) -> int:
        if (info := self._info()) is None:
            raise self._missing()
        if info["type"] != "file":
            raise IsADirectoryError(errno.EISDIR, "Is a folder", str(self))
        return int(info["size"])

    def modified(self) -> float:
        with self.store.client() as client:
            return float(client.modified(self.key).timestamp())

    def iterdir(self) -> Iterator[StorePath]:
        """A folder that holds nothing does not exist in a store, so a missing one is taken for empty."""
        if not self.is_dir():  # s3fs would list all of the parent, in search of a file with this name
            return
        entries = []
        with self._asking() as client, suppress(FileNotFoundError):
            entries = client.ls(self.key, detail=True)
        for entry in entries:
            if (key := entry["name"].rstrip("/")) != self.key:  # some tools mark a folder with an empty object
                yield replace(self, key=key, _listed={"type": entry["type"], "size": entry["size"]})

    def glob(self, pattern: str) -> Iterator[StorePath]:
        return (path for path in self.iterdir() if path.match(pattern))

    def mkdir(self, exist_ok: bool = True) -> None:
        """Nothing to do: a folder appears with its first object."""

    def open(self, mode: Literal["rb"]) -> BinaryIO:
        with suppress(FileNotFoundError):
            return cast(BinaryIO, Download(self.store, self.key))
        raise self._missing()

    def read_bytes(self) -> bytes:
        with suppress(FileNotFoundError), self.store.client() as client:
            return bytes(client.cat_file(self.key))
        raise self._missing()

    def write_bytes(self, data: bytes) -> None:
        """The object appears whole or not at all."""
        with self.store.client() as client:
            client.pipe_file(self.key, data)

    def upload(self) -> Upload:
        return Upload(self.store, self.key)

    def copy_to(self, target: StorePath) -> None:
        """The store does the copying."""
        with self.store.client() as client:
            client.cp_file(self.key, target.key)

    def replace(self, target: str | os.PathLike[str]) -> None:
        """A store cannot rename, so for a moment both names exist."""
        self.copy_to(cast(StorePath, target))
        self.unlink()

    def unlink(self, missing_ok: bool = True) -> None:
        with suppress(FileNotFoundError), self.store.client() as client:
            client.rm_file(self.key)

    def _at(self, key: str) -> StorePath:
        return StorePath(self.scheme, key, self.store)

    def _missing(self) -> FileNotFoundError:
        return FileNotFoundError(errno.ENOENT, "No such object", str(self))

    def _info(self) -> dict[str, Any] | None:
        if self._listed is not None:
            return self._listed
        with self._asking() as client, suppress(FileNotFoundError):
            return dict(client.info(self.key))
        self._check_bucket()
        return None

    def _check_bucket(self) -> None:
        """A client says "not found" of a missing bucket as of a missing object."""
        if (bucket := self.key.partition("/")[0]) in self.store.buckets_seen:
            return
        try:
            with suppress(StoreError), self.store.client() as client:  # rights may reach only part of a bucket
                client.info(bucket)
        except FileNotFoundError:
            raise InputError(f"{self}: the bucket {bucket} does not exist. Check its name, or create it.") from None
        self.store.buckets_seen.add(bucket)

    @contextmanager
    def _asking(self) -> Iterator[Any]:
        try:
            with self.store.client() as client:
                yield client
        except StoreError as error:
            raise InputError(f"{self} cannot be reached: {error}.") from error


AnyPath: TypeAlias = Path | StorePath
_Path = TypeVar("_Path", bound=AnyPath)
_Result = TypeVar("_Result")


def to_path(given: str | os.PathLike[str]) -> AnyPath:
    """Return the path that a user's text names. Nothing is asked of a store yet."""
    if isinstance(given, StorePath):
        return given
    text = _checked_text(given)
    if (url := _URL.fullmatch(text)) is None:
        return Path(text)
    scheme, slashes, key = url[1].lower(), url[2], url[3].rstrip("/")
    if scheme not in SERVICES or slashes == "/":
        return _not_in_a_store(text, url)
    if not _BUCKET.fullmatch(key.partition("/")[0]):  # not repeated in the message, as it may hold a password
        raise InputError(
            f"Write a path in a store as {scheme}://BUCKET/NAME. Keys and endpoints go in the environment."
        )
    if {"", ".", ".."} & set(key.split("/")):
        raise InputError(f"{text} has an empty name, . or .. in it, which a store takes literally. Spell the path out.")
    return StorePath(scheme, key, Store(scheme))


def _checked_text(given: str | os.PathLike[str]) -> str:
    """Empty text, as from a variable that is not set, would mean the current folder."""
    with suppress(TypeError, UnicodeEncodeError):
        if (name := os.fsencode(given)) and b"\0" not in name:
            return os.fsdecode(given)
    raise refusal("A path", "the name of a file or folder", given)


def _not_in_a_store(text: str, url: re.Match[str]) -> Path:
    if Path(f"{url[1]}:").is_dir() or (url[2] == "/" and url[1].lower() not in SERVICES):
        return Path(text)
    if url[2] == "/":
        raise InputError(f"{text} lacks a slash, which pathlib.Path drops. Pass the text {url[1]}://{url[3]} instead.")
    stores = ", ".join(f"{scheme}://" for scheme in SERVICES)
    raise InputError(f"{url[1]}:// paths cannot be opened. Copy the file here, or use one of {stores}.")


def local_path(given: str | os.PathLike[str], flag: str) -> Path:
    """For what needs a real file system."""
    if isinstance(path := to_path(given), StorePath):
        raise InputError(f"{flag} needs a path on a disk, and {path} is in a store. Name a local or mounted one.")
    return path


def for_each(function: Callable[[_Path], _Result], paths: Iterable[_Path]) -> list[_Result]:
    """Call ``function`` on every path, and in a store on several at once."""
    paths = list(paths)
    if len(paths) < 2 or isinstance(paths[0], Path):
        return [function(path) for path in paths]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
        return list(pool.map(function, paths))


def is_file(path: AnyPath) -> bool:
    """For a name that we derived. `Path.is_file` raises if that is too long."""
    return path.is_file() if isinstance(path, StorePath) else os.path.isfile(path)  # noqa: PTH113


def with_ending(path: AnyPath, ending: str) -> AnyPath:
    """Return the path whose name is that of ``path``, then ``ending``."""
    return path.with_name(path.name + ending) if isinstance(path, StorePath) else Path(f"{path}{ending}")
