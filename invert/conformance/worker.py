"""The process in which a function or a library runs, so that it can crash or be stopped without ending the check."""

import csv
import sys
import traceback
from collections.abc import Callable
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from invert.conformance.libraries import ADAPTERS
from invert.model.arrays import Ints

Function = Callable[[Ints, Ints], Any]


def serve(connection: Connection, function: Function) -> None:
    """Say that all is ready, then answer each case with None or with what went wrong."""
    connection.send(None)
    while True:
        try:
            ids, edges, out = connection.recv()
        except EOFError:
            return
        try:
            _write(out, ids.tolist(), function(ids, edges))
        except BaseException as error:  # a Rust panic is no `Exception`
            connection.send("".join(traceback.format_exception_only(error)))
        else:
            connection.send(None)


def _write(out: Path, ids: list[int], values: Any) -> None:
    if hasattr(values, "items"):
        rows = values.items()
    elif not hasattr(values, "__len__") or len(values) != len(ids):
        raise TypeError(f"Return a dict by id, or {len(ids):,} values in the order of the ids.")
    else:
        rows = zip(ids, values, strict=True)
    with out.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([("id", "value"), *rows])


def _serve_library(descriptor: str, name: str, task: str, setting: str) -> None:
    library = ADAPTERS[name]
    import_module(library.module)  # before the clock starts

    def run(ids: Ints, edges: Ints) -> Any:
        return library.adapter(task, len(ids), np.searchsorted(ids, edges), setting == "tightened")

    serve(Connection(int(descriptor)), run)


if __name__ == "__main__":
    _serve_library(*sys.argv[1:])
