"""S3, Google Cloud Storage and Azure Blob Storage, through fsspec: the settings, the errors, and open objects.

pyarrow.fs cannot abandon an upload: a stream that is dropped after a failure is closed, and so published.
"""

import io
import os
import pickle
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import find_spec
from typing import Any, NamedTuple

from invert.model.errors import InputError, install_hint

_READ_BYTES = 8 << 20  # fetched at once, as each request costs tens of milliseconds


class Service(NamedTuple):
    protocol: str
    package: str
    extra: str
    settings: str  # what a user should look at when the store refuses
    publishes_on_close: bool = False


_S3 = Service("s3", "s3fs", "s3", "AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_PROFILE and AWS_ENDPOINT_URL")
_GCS = Service("gs", "gcsfs", "gcs", "GOOGLE_APPLICATION_CREDENTIALS")
_AZURE = Service("abfs", "adlfs", "azure", "AZURE_STORAGE_ACCOUNT_NAME and AZURE_STORAGE_ACCOUNT_KEY", True)
SERVICES = {"s3": _S3, "s3a": _S3, "gs": _GCS, "gcs": _GCS, "az": _AZURE, "abfs": _AZURE}

_AZURE_OPTIONS = ("account_name", "account_key", "connection_string", "sas_token")


class StoreError(OSError):
    """The store refused a request, or did not answer."""


class Store:
    """A service with the settings of the process that named it, which go along when it is sent to a worker."""

    def __init__(self, scheme: str) -> None:
        self.service = SERVICES[scheme]
        self.buckets_seen: set[str] = set()
        _require(self.service)
        import fsspec.config

        options = _from_environment(self.service) | fsspec.config.conf.get(self.service.protocol, {})
        self._options = pickle.dumps(options)  # hashable, for the cache of clients

    @contextmanager
    def client(self) -> Iterator[Any]:
        """Yield the fsspec file system. What fails in the block is raised as FileNotFoundError or StoreError."""
        _require(self.service)
        try:
            yield _client(self.service.protocol, self._options, os.getpid())
        except (FileNotFoundError, MemoryError, StoreError):
            raise
        except Exception as error:  # each service's library has classes of its own
            cause = " ".join(str(getattr(error, "strerror", None) or error).split()).rstrip(".")
            advice = f"Check the name, your rights to the bucket, and {self.service.settings}"
            raise StoreError(f"{cause or type(error).__name__}. {advice}") from error


@cache
def _require(service: Service) -> None:
    if find_spec(service.package) is None:
        raise InputError(
            f"{service.protocol}:// paths need {service.package}, on every worker too. {install_hint(service.extra)}"
        )


@cache
def _client(protocol: str, options: bytes, process: int) -> Any:
    """A client does not survive a fork, so each ``process`` has its own."""
    import fsspec

    # Other processes write to the same folders, so no listing may be remembered.
    return fsspec.filesystem(protocol, **pickle.loads(options) | {"use_listings_cache": False})


def _from_environment(service: Service) -> dict[str, Any]:
    """The variables that the client would read by itself, as options. A worker's environment may lack them."""

    def first(*names: str) -> str | None:
        return next(filter(None, map(os.environ.get, names)), None)

    options: dict[str, Any]
    if service == _S3:
        region = first("AWS_REGION", "AWS_DEFAULT_REGION")
        options = {
            "endpoint_url": first("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"),
            "client_kwargs": region and {"region_name": region},
            "key": first("AWS_ACCESS_KEY_ID"),
            "secret": first("AWS_SECRET_ACCESS_KEY"),
            "token": first("AWS_SESSION_TOKEN"),
            "profile": first("AWS_PROFILE"),
        }
    elif service == _GCS:
        host = first("STORAGE_EMULATOR_HOST")
        options = {"endpoint_url": host and (host if "://" in host else f"http://{host}")}
    else:
        options = {name: first(f"AZURE_STORAGE_{name.upper()}") for name in _AZURE_OPTIONS}
    return {name: value for name, value in options.items() if value}


class Download(io.RawIOBase):
    """An object that is open for reading."""

    def __init__(self, store: Store, key: str) -> None:
        self._store = store
        with store.client() as client:
            self._file = client.open(key, "rb", block_size=_READ_BYTES)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return int(self._file.seek(offset, whence))

    def read(self, size: int = -1) -> bytes:
        with self._store.client():
            return bytes(self._file.read(size))

    def readinto(self, buffer: Any) -> int:
        with self._store.client():
            return int(self._file.readinto(buffer))


class Upload(io.RawIOBase):
    """An object that is sent as it is written, and that no reader sees until `publish`. Closing does not publish."""

    def __init__(self, store: Store, key: str) -> None:
        self._store, self._is_published = store, False
        with store.client() as client:
            self._file = client.open(key, "wb", autocommit=False)

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return int(self._file.tell())

    def write(self, data: Any) -> int:
        with self._store.client():
            return int(self._file.write(data))

    def send_rest(self) -> None:
        """Do all that can be done unseen, so that little can fail in `publish`."""
        if not self._store.service.publishes_on_close:
            with self._store.client():
                self._file.close()

    def publish(self) -> None:
        with self._store.client():
            self._file.close()
            self._file.commit()
        self._is_published = True

    def abandon(self) -> None:
        """Have the store drop what was sent, unless it is published."""
        if not self._is_published:
            self._file.closed = True  # or the garbage collector would send the rest
            with suppress(OSError), self._store.client():
                self._file.discard()
