"""Object files on disk. Each is named by a digest of all that went into it, so none is ever out of date.

A file of format 1 is a line with the CRC-32 of the rest, a line with the format of the result, and the object file.
"""

import hashlib
import logging
import os
import sys
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite

from invert.native.machine import MachineCode, processor
from invert.native.signature import Kind, describe
from invert.native.source import Source

log = logging.getLogger(__name__)

_SUFFIX = ".kernel1"
_HERE = Path(__file__).parent
_SHAPING_THE_CODE = ("compiler.py", "machine.py", "records.py", "signature.py")


def machine_code(kernel: Source, kinds: tuple[Kind, ...]) -> MachineCode:
    name = f"{_stem(kernel)}-{_digest(describe(kinds))}{_SUFFIX}"
    for folder in _folders():
        if code := _read(folder / name):
            return code
    from invert.native.processes import compile_elsewhere

    log.debug("compiling %s", kernel.__name__)
    code = compile_elsewhere(kernel, kinds)
    if not any(_write(folder / name, code) for folder in _folders()):
        log.info("found no folder to keep %s in, so the next run compiles it again", kernel.__name__)
    return code


def holds(kernel: Source) -> bool:
    """Whether it is kept for any types of arguments."""
    return any(any(folder.glob(f"{_stem(kernel)}-*")) for folder in _folders() if os.access(folder, os.R_OK))


def _stem(kernel: Source) -> str:
    return f"{kernel.__name__}-{_digest(_toolchain() + kernel.digest)}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _folders() -> list[Path]:
    """Beside the package, or where that is read-only, in the user's cache folder."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "invert-kernels")]
    folders = [_HERE / "__pycache__"]
    with suppress(RuntimeError):  # a user may have no home
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "invert"))
    return folders


@cache
def _toolchain() -> str:
    own = [zlib.crc32((_HERE / name).read_bytes()) for name in _SHAPING_THE_CODE]
    return f"{own} {llvmlite.__version__} {sys.implementation.cache_tag} {object.__basicsize__} {processor()}"


def _read(path: Path) -> MachineCode | None:
    """None for a damaged file too, which could crash the process."""
    try:
        checksum, _, rest = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    result_format, _, object_file = rest.partition(b"\n")
    is_whole = object_file and checksum == b"%d" % zlib.crc32(rest)
    return MachineCode(object_file, result_format.decode()) if is_whole else None


def _write(path: Path, code: MachineCode) -> bool:
    """A reader that comes too early finds the checksum wrong, and rival writers write the same."""
    rest = code.result_format.encode() + b"\n" + code.object_file
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b"%d\n" % zlib.crc32(rest) + rest)
    except OSError:
        return False
    return True
