"""A folder of solved blocks, from which a killed run resumes.

``checkpoint.json`` has the format's version and says which input the folder belongs to. Each block is a file named
by a hash of the block itself, so a file can only ever be used for the problem it solved.
"""

import hashlib
import json
import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from invert.io.atomic import write_bytes
from invert.io.paths import AnyPath
from invert.io.raw_input import other_version
from invert.model.arrays import Ints
from invert.model.errors import InputError

KIND, VERSION = "invert-checkpoint", 1
_NAME = "checkpoint.json"


def claim(folder: AnyPath, scores: str, settings: Mapping[str, Any]) -> None:
    """Make the folder this run's, or check that it already is. ``scores`` is a `digest` of them."""
    identity = {"format": KIND, "version": VERSION, "scores": scores, **settings}
    try:
        if folder.is_file():
            raise FileExistsError("it is a file")
        folder.mkdir(exist_ok=True)
        if all(path.name.startswith(".") for path in folder.iterdir()):
            write_bytes(folder / _NAME, json.dumps(identity, indent=2).encode() + b"\n")
        found = _identity_of(folder)
    except InputError:
        raise
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(
            f"{folder} is no checkpoint folder ({error}). Give --checkpoint a new or empty one."
        ) from error
    if found.get("format") == KIND and found.get("version") != VERSION:
        raise other_version(folder, found.get("version"), VERSION)
    if changed := [name for name in identity | found if found.get(name) != identity.get(name)]:
        raise InputError(
            f"{folder} holds checkpoints made from other input (it differs in: {', '.join(changed)}). "
            "Run with the same input, or give --checkpoint another folder."
        )


def is_unstriped(folder: AnyPath) -> bool:
    """Whether the folder was begun with one plan for all nodes, which its blocks are then a part of."""
    try:
        return "stripes" not in _identity_of(folder)
    except (OSError, ValueError, RecursionError):
        return False  # it is new, or `claim` will say what is wrong


def _identity_of(folder: AnyPath) -> dict[str, Any]:
    if not isinstance(content := json.loads((folder / _NAME).read_bytes()), dict):
        raise ValueError(f"{_NAME} holds no settings")
    return content


def digest(parts: Iterable[Any]) -> str:
    """A hash of arrays and plain values."""
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(np.ascontiguousarray(part).data if isinstance(part, np.ndarray) else repr(part).encode())
    return hashed.hexdigest()[:32]


def save_block(folder: AnyPath, name: str, keys: Ints, worst: float) -> None:
    """Little-endian: the CRC-32 of the rest in 8 bytes, ``worst`` as a float64, and the edges as int64."""
    body = np.float64(worst).astype("<f8").tobytes() + keys.astype("<i8").tobytes()
    write_bytes(folder / f"{name}.block", zlib.crc32(body).to_bytes(8, "little") + body)


def load_block(folder: AnyPath, name: str, nodes: Ints) -> tuple[Ints, float] | None:
    """None if the block is missing, damaged or has an edge outside its ``nodes``, and so must be solved again."""
    try:
        data = memoryview((folder / f"{name}.block").read_bytes())
    except OSError:
        return None
    if len(data) < 16 or len(data) % 8 or int.from_bytes(data[:8], "little") != zlib.crc32(data[8:]):
        return None
    if not np.isin(np.frombuffer(data[16:], "<u4"), nodes).all():  # the checksum does not cover the file's name
        return None
    return np.frombuffer(data[16:], "<i8").astype(np.int64), float(np.frombuffer(data[8:16], "<f8")[0])
