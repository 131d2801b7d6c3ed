"""The graph formats, and how a file name selects one."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NamedTuple


class Format(NamedTuple):
    """The module that handles a format, and its extensions, the usual one first."""

    module: str
    extensions: tuple[str, ...]


FORMAT_TABLE = {
    "csv": Format("delimited", (".csv",)),
    "tsv": Format("delimited", (".tsv", ".tab")),
    "parquet": Format("parquet", (".parquet", ".pq")),
    "binary": Format("binary", (".bin",)),
    "mtx": Format("mtx", (".mtx",)),
    "graphml": Format("graphml", (".graphml",)),
    "graphalytics": Format("graphalytics", (".e", ".v", ".properties")),
}
FORMATS = tuple(FORMAT_TABLE)


def is_gzip_name(path: Path) -> bool:
    return path.suffix.lower() == ".gz"


def without_gz(path: Path) -> Path:
    return path.with_suffix("") if is_gzip_name(path) else path


def format_by_extension(path: Path) -> str | None:
    extension = without_gz(path).suffix.lower()
    return next((name for name, entry in FORMAT_TABLE.items() if extension in entry.extensions), None)


def format_module(name: str) -> ModuleType:
    return import_module(f"{__package__}.{FORMAT_TABLE[name].module}")
