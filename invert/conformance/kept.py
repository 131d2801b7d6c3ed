"""Keep the smallest graph on which a system failed, with the right answer and the system's own."""

import os
import tempfile
from pathlib import Path
from typing import NamedTuple

from invert.conformance.ladder import Case
from invert.conformance.systems import GRAPH, NODES, OUT, case_tables
from invert.io.atomic import check_writable, write_bytes, write_errors_reported
from invert.io.buffers import numpy_table
from invert.io.table_output import write_tables
from invert.model.arrays import Floats, Ints
from invert.model.errors import InputError

_EXPECTED = "expected.csv"


class FailedCase(NamedTuple):
    case: Case
    right: Floats | Ints
    output: bytes | None


def check_keep(folder: Path) -> None:
    """Files of these names may be the user's own, unless all that a run keeps are there."""
    if not folder.exists():
        check_writable(folder)
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file. Give --keep the name of a folder.")
    present = [name for name in (NODES, GRAPH, _EXPECTED, OUT) if (folder / name).exists()]
    if present and not {NODES, GRAPH, _EXPECTED} <= set(present):
        raise InputError(f"{folder} has a {present[0]} that would be overwritten. Give --keep another folder.")
    check_writable(folder / GRAPH)


def keep_case(failed: FailedCase, keep: str | os.PathLike[str] | None) -> Path:
    folder = Path(tempfile.mkdtemp(prefix="invert-failure-") if keep is None else keep)
    with write_errors_reported(folder):
        folder.mkdir(exist_ok=True)
        (folder / OUT).unlink(missing_ok=True)
    expected = numpy_table({"id": failed.case.ids, "value": failed.right})
    write_tables({**case_tables(failed.case, folder), folder / _EXPECTED: expected})
    if failed.output is not None:
        write_bytes(folder / OUT, failed.output)
    return folder
