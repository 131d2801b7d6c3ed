"""The manifest of a sharded graph: what the folder holds, and whether all of it is there."""

import json
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from invert.io.atomic import write_bytes
from invert.io.object_store import StoreError
from invert.io.paths import AnyPath
from invert.io.raw_input import other_version
from invert.model.errors import InputError

NAME = "manifest.json"
HIDDEN_NAME = "_manifest.json"  # pandas, pyarrow and Spark pass over a name that starts so
NAMES = (NAME, HIDDEN_NAME)
KIND = "invert-shards"
VERSION = 1
_IDENTITY = {"graph_format": str, "nodes": int, "weighted": bool, "recipe": dict}
_READ_BYTES = 1 << 20
_RESUME = "Run the command that made the folder again: it redoes only what is missing."


class Part(NamedTuple):
    """One file of the folder. Files that hold no edges, such as a list of ids, count 0."""

    name: str
    edges: int
    bytes: int
    crc32: str

    def fault(self, folder: AnyPath) -> str | None:
        """Say how the file differs from this record, if it does."""
        try:
            with (folder / self.name).open("rb") as file:
                checksum = 0
                while block := file.read(_READ_BYTES):
                    checksum = zlib.crc32(block, checksum)
                same = (file.tell(), f"{checksum:08x}") == (self.bytes, self.crc32)
        except FileNotFoundError:
            return "is missing"
        except OSError as error:
            return f"cannot be read ({error.strerror or error})"
        return None if same else "does not have the size and checksum that the manifest records"


class Manifest(NamedTuple):
    """``identity`` tells one graph from another. ``parts`` is None until the folder is complete."""

    identity: dict[str, Any]
    parts: list[Part] | None


def write_manifest(path: AnyPath, manifest: Manifest) -> None:
    content = {"format": KIND, "version": VERSION, "complete": manifest.parts is not None, **manifest.identity}
    if manifest.parts is not None:
        content["edges"] = sum(part.edges for part in manifest.parts)
        content["parts"] = [part._asdict() for part in manifest.parts]
    write_bytes(path, json.dumps(content, indent=2).encode() + b"\n")


def read_manifest(folder: AnyPath) -> Manifest | None:
    """Return None if the folder has no manifest, or another tool's."""
    return _read(folder / NAME) or _read(folder / HIDDEN_NAME)


def manifest_names(folder: AnyPath) -> list[str]:
    """Return the names under which the folder has a manifest of ours."""
    return [name for name in NAMES if _read(folder / name)]


def _read(path: AnyPath) -> Manifest | None:
    try:
        data = path.read_bytes()
        if path.name == HIDDEN_NAME and data and KIND.encode() not in data:
            return None  # other tools keep anything under such names
        content = json.loads(data)
        if not isinstance(content, dict) or content.get("format") != KIND:
            return None
        if content["version"] == VERSION:
            return _manifest(content)
    except FileNotFoundError:
        return None
    except StoreError as error:
        raise InputError(f"{path} cannot be read: {error}.") from error
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({error}). Copy it again, or write the graph to a new folder.") from error
    raise other_version(path, content["version"], VERSION)


def _manifest(content: dict[str, Any]) -> Manifest:
    identity = _typed(content, _IDENTITY)
    if not content["complete"]:
        return Manifest(identity, None)
    parts = list(map(parse_part, content["parts"]))
    if content.get("edges") not in (None, sum(part.edges for part in parts)):
        raise ValueError("its parts do not add up to its edges")
    return Manifest(identity, parts)


def parse_part(fields: dict[str, Any]) -> Part:
    """Raise ValueError or TypeError unless the JSON is a part's record."""
    part = Part(**_typed(fields, Part.__annotations__))
    if Path(part.name).name != part.name or not part.name.isprintable():
        raise ValueError(f"{part.name!r} is no file of the folder")
    return part


def _typed(fields: dict[str, Any], kinds: dict[str, Any]) -> dict[str, Any]:
    for key, kind in kinds.items():
        if key not in fields or type(fields[key]) is not kind or (kind is int and fields[key] < 0):
            raise ValueError(f"{key!r} is missing or has a wrong value")
    return {key: fields[key] for key in kinds}


def graph_manifest(folder: AnyPath) -> Manifest | None:
    """Return any manifest, but refuse one that shows the folder to be unfinished or to hold no graph."""
    if (manifest := read_manifest(folder)) is None:
        return None
    if manifest.parts is None:
        raise InputError(f"{folder} is unfinished. {_RESUME}")
    if "incidence" in manifest.identity["recipe"]:
        raise InputError(f"{folder} holds an incidence matrix, not edges. Generate the graph without --incidence.")
    return manifest


def check_whole(folder: AnyPath) -> None:
    """Refuse a folder whose manifest shows it to be unfinished or altered. One without a manifest passes."""
    if (manifest := graph_manifest(folder)) is None or manifest.parts is None:
        return
    for part in manifest.parts:
        if fault := part.fault(folder):
            raise InputError(f"{folder / part.name} {fault}. {_RESUME}")
    if strays := {path.name for path in folder.glob("part-*")} - {part.name for part in manifest.parts}:
        raise InputError(f"{folder / min(strays)} is not in the manifest. Move it out of the folder.")
