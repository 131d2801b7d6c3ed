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
            identity = {key: content[key] for key in ("graph_format", "nodes", "weighted", "recipe")}
            if type(identity["nodes"]) is not int or not isinstance(identity["recipe"], dict):
                raise ValueError("nodes must be a whole number, and recipe an object")
            return Manifest(identity, [_part(part) for part in content["parts"]] if content["complete"] else None)
    except FileNotFoundError:
        return None
    except StoreError as error:
        raise InputError(f"{path} cannot be read: {error}.") from error
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({error}). Copy it again, or write the graph to a new folder.") from error
    raise other_version(path, content["version"], VERSION)


def _part(fields: dict[str, Any]) -> Part:
    part = Part(**fields)
    if [type(value) for value in part] != [str, int, int, str]:
        raise ValueError("a part's name and crc32 must be text, and its counts whole numbers")
    if Path(part.name).name != part.name or "\0" in part.name:
        raise ValueError(f"{part.name!r} is outside the folder")
    return part


def graph_manifest(folder: AnyPath) -> Manifest | None:
    """Return any manifest, but refuse one that shows the folder to be unfinished or to hold no graph."""
    if (manifest := read_manifest(folder)) is None:
        return None
    if manifest.parts is None:
        raise InputError(f"{folder} is unfinished. {_RESUME}")
    if isinstance(recipe := manifest.identity["recipe"], dict) and "incidence" in recipe:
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
