"""Write a graph as a folder of ``part-NNNNN.EXT`` files and a manifest.

A coordinator calls `begin`, any workers call `write_part`, and the coordinator hands their records to `finish`.
Each file appears whole and leaves a receipt, so a killed run can tell what is done. Until `finish`, the manifest
says that the folder is incomplete, and readers refuse it.
"""

from __future__ import annotations

import io
import json
import os
import shlex
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, cast

from invert.io.atomic import atomic_file, store_refusal, write_bytes, write_errors_reported
from invert.io.drafts import DRAFTS, sweep
from invert.io.graphs.formats import FORMATS
from invert.io.manifest import (
    HIDDEN_NAME,
    NAME,
    Manifest,
    Part,
    manifest_names,
    parse_part,
    read_manifest,
    write_manifest,
)
from invert.io.paths import AnyPath, StorePath, for_each
from invert.model.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

    from invert.model.graph import Edges

PART_FORMATS = ("csv", "tsv", "binary", "parquet", "mtx", "el", "wel", "neo4j", "graph500")
TEXT_FORMATS = ("csv", "tsv", "neo4j")  # a spreadsheet may open these
# The number of the first node, in the formats that hold numbers only.
FIRST_NUMBERS = {"binary": 0, "mtx": 1, "el": 0, "wel": 0, "graph500": 0}
COUNTED = ("binary", "mtx")  # these state the count of edges first
_RECEIPTS = "_*.receipt"


@dataclass(frozen=True)
class ShardFolder:
    """``recipe`` is any JSON that fixes the content of every part. Workers on Ray need an absolute ``path``."""

    path: AnyPath
    format: str
    nodes: int
    recipe: Mapping[str, Any]
    weighted: bool = False
    hidden_manifest: bool = False

    def check(self) -> None:
        """Refuse a path that is not free for this graph. Nothing is written."""
        if isinstance(self.path, StorePath):
            exists = self.path.exists()
            if exists and self.path.is_file():
                raise InputError(f"{self.path} is a file. Name a new or empty folder.")
            if refusal := store_refusal(self.path, deleting_too=True):
                raise InputError(f"{self.path}: {refusal}")
            if not exists:
                return
        elif not os.path.lexists(self.path):
            if not os.access(self.path.parent, os.W_OK | os.X_OK) or not self.path.parent.is_dir():
                raise InputError(f"{self.path.parent} is no writable folder. Create it or choose another path.")
            return
        elif not self.path.is_dir() or not os.access(self.path, os.R_OK | os.W_OK | os.X_OK):
            raise InputError(f"{self.path} is no writable folder. Name a new or empty one.")
        others = [path.name for path in self.path.iterdir() if not path.match(DRAFTS)]
        manifest = read_manifest(self.path)
        if manifest is None and others:
            raise InputError(f"{self.path} holds other files, such as {min(others)}. Name a new or empty folder.")
        if manifest is not None and manifest.identity != self._identity():
            raise InputError(
                f"{self.path} holds a graph made with other settings, which its manifest lists. "
                "Remove it, or name a new or empty folder."
            )
        if self._manifest.name in others and self._manifest.name not in manifest_names(self.path):
            raise InputError(f"{self._manifest} is another tool's. Move it out of the folder.")

    def begin(self) -> dict[str, Part]:
        """Claim the folder and return what earlier runs recorded. Keep a part only if it has no `Part.fault`."""
        self.check()
        with write_errors_reported(self.path):
            self.path.mkdir(exist_ok=True)
        sweep(self.path)
        if read_manifest(self.path) is None:
            write_manifest(self._manifest, Manifest(self._identity(), None))
        for name in set(manifest_names(self.path)) - {self._manifest.name}:
            with write_errors_reported(self._manifest), suppress(FileNotFoundError):  # another shard renamed it
                (self.path / name).replace(self._manifest)
        return self.recorded()

    def recorded(self) -> dict[str, Part]:
        """Return the record of every file written so far, by name."""
        paths: Iterable[AnyPath] = self.path.glob(_RECEIPTS)
        receipts = filter(None, for_each(_read_receipt, paths))
        manifest = read_manifest(self.path)  # second, as another run may be folding the receipts into it
        return {part.name: part for part in [*((manifest and manifest.parts) or []), *receipts]}

    def part_name(self, index: int) -> str:
        return f"part-{index:05d}{FORMATS[self.format].extensions[0]}"

    def write_part(
        self, index: int, blocks: Iterable[Edges], ids: pa.Array | None = None, edge_count: int | None = None
    ) -> Part:
        """Write one part. Without ``ids``, nodes are written as their numbers; with them, give them to `finish` too.

        Binary and Matrix Market state the count first, so without ``edge_count`` they hold all blocks at once.
        """
        if self.format == "graph500":
            blocks, edge_count = self.listed(blocks), None
        elif edge_count is None and self.format in COUNTED:
            blocks = list(blocks)
            edge_count = sum(len(block.sources) for block in blocks)
        sizes: list[int] = []

        def write(file: BinaryIO) -> int:
            self.write_blocks(file, _measured(blocks, sizes), ids, edge_count)
            if edge_count not in (None, sum(sizes)):
                raise ValueError(f"part {index} has {sum(sizes)} edges, not {edge_count}")
            return sum(sizes)

        return self.write_file(self.part_name(index), write)

    def listed(self, blocks: Iterable[Edges]) -> Iterable[Edges]:
        """Of edges that come in both directions, return those that the parts hold."""
        return map(_either_way, blocks) if self.format == "graph500" else blocks

    def write_file(self, name: str, write: Callable[[BinaryIO], int | None]) -> Part:
        """Write any file of the folder with ``write``, which returns how many edges it wrote, if any."""
        with atomic_file(self.path / name) as file:
            summed = _Checksummed(file)
            edges = write(cast(BinaryIO, summed))
        part = Part(name, edges or 0, summed.size, f"{summed.checksum:08x}")
        write_bytes(self.path / _RECEIPTS.replace("*", name), json.dumps(part._asdict()).encode())
        return part

    def finish(self, parts: Iterable[Part], ids: pa.Array | None = None) -> None:
        """Declare the folder complete with these parts."""
        parts = list(parts)
        companions = self._companions(sum(part.edges for part in parts), ids)
        parts += [self.write_file(name, write) for name, write in companions.items()]
        manifest = Manifest(self._identity(), sorted(parts, key=lambda part: (len(part.name), part.name)))
        write_manifest(self._manifest, manifest)
        with write_errors_reported(self.path):
            for_each(lambda path: path.unlink(missing_ok=True), self.path.glob(_RECEIPTS))
        sweep(self.path)

    def write_blocks(self, file: BinaryIO, blocks: Iterable[Edges], ids: pa.Array | None, count: int | None) -> None:
        """Write what a part would hold to any file."""
        from invert.io.graphs.formats import binary, edge_list, gap, graph500, mtx, neo4j, parquet
        from invert.io.graphs.formats.numbering import Numbering
        from invert.io.graphs.formats.protocol import SEPARATORS

        nodes, mapped = self.nodes, ids is not None
        if self.format == "binary":
            binary.write_blocks(file, blocks, nodes, count or 0, weighted=self.weighted, mapped=mapped)
        elif self.format == "mtx":
            mtx.write_blocks(file, blocks, (nodes, nodes), count or 0, weighted=self.weighted, mapped=mapped)
        elif self.format in FIRST_NUMBERS:
            numbered = blocks if ids is None else Numbering(ids).applied(blocks)
            if self.format == "graph500":
                graph500.write_blocks(file, numbered)
            else:
                gap.write_blocks(file, numbered, self.format, weighted=self.weighted)
        elif self.format == "neo4j":
            neo4j.write_blocks(file, blocks, ids, weighted=self.weighted)
        elif self.format == "parquet":
            parquet.write_blocks(file, blocks, ids, weighted=self.weighted)
        else:
            edge_list.write_blocks(file, blocks, ids, weighted=self.weighted, separator=SEPARATORS[self.format])

    def advice(self, path: AnyPath, parts: Iterable[Part], ids: pa.Array | None) -> list[str]:
        """Tell how the format's own system loads these parts, once the folder is at ``path``."""
        from invert.io.graphs.formats import gap, graph500, neo4j

        if self.format == "neo4j":
            flag = "--auto-skip-subsequent-headers=true"
            return [neo4j.advice(path / neo4j.FOLDER_NODES, path / "part-[0-9]+.csv", ids, flag)]
        if self.format == "graph500":
            size, joined = graph500.Size.holding(self.nodes, sum(part.edges for part in parts)), Path("all.graph500")
            return [f"Join the files with: cat {shlex.quote(str(path))}/*.graph500 > {joined}", size.advice(joined)]
        return [gap.WEIGHT_WARNING] if self.format == "wel" and self.weighted else []

    def companion_bytes(self, edge_count: int) -> int:
        """About what `finish` adds to a graph without ids, whose edges count in both directions."""
        from invert.io.graphs.formats import graph500

        if self.format == "graph500":
            listed = edge_count // 2
            return (graph500.Size.holding(self.nodes, listed).records - listed) * graph500.RECORD.itemsize
        return self.nodes * len(f"{self.nodes},Node\n") if self.format == "neo4j" else 0

    def _companions(self, edge_count: int, ids: pa.Array | None) -> dict[str, Callable[[BinaryIO], None]]:
        """Return what writes each file that serves all the parts."""
        from invert.io.graphs.formats import graph500, neo4j
        from invert.io.graphs.formats.metadata import FOLDER_MAPPING, write_mapping_rows
        from invert.io.graphs.formats.numbering import Numbering

        files: dict[str, Callable[[BinaryIO], None]] = {}
        if ids is not None and self.format in FIRST_NUMBERS:
            in_order = ids if self.format in COUNTED else Numbering(ids).ids
            files[FOLDER_MAPPING] = lambda file: write_mapping_rows(file, in_order, FIRST_NUMBERS[self.format])
        if self.format == "neo4j":
            files[neo4j.FOLDER_NODES] = lambda file: neo4j.write_nodes(file, self.nodes, ids)
        if self.format == "graph500":
            missing = graph500.Size.holding(self.nodes, edge_count).records - edge_count
            files[graph500.FOLDER_PADDING] = lambda file: graph500.write_padding(file, missing)
        return files

    @property
    def _manifest(self) -> AnyPath:
        return self.path / (HIDDEN_NAME if self.hidden_manifest else NAME)

    def _identity(self) -> dict[str, Any]:
        recipe = json.loads(json.dumps(dict(self.recipe)))  # as it reads back, with tuples as lists
        return {"graph_format": self.format, "nodes": self.nodes, "weighted": self.weighted, "recipe": recipe}


def _read_receipt(path: AnyPath) -> Part | None:
    with suppress(OSError, ValueError, TypeError, RecursionError):  # its part is then written again
        return parse_part(json.loads(path.read_bytes()))
    return None


def _either_way(edges: Edges) -> Edges:
    """Keep one direction of each edge, by a parity of its ends. Always upward would leave the last parts near empty."""
    import numpy as np

    is_odd = np.bitwise_count(edges.sources ^ edges.targets) % 2 == 1
    return edges.take((edges.sources < edges.targets) == is_odd)


def _measured(blocks: Iterable[Edges], sizes: list[int]) -> Iterator[Edges]:
    for block in blocks:
        sizes.append(len(block.sources))
        yield block


class _Checksummed(io.RawIOBase):
    """Passes bytes on to a file, and sums them while they are still in the cache."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.size = self.checksum = 0

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self.checksum = zlib.crc32(data, self.checksum)
        written = self._file.write(data)
        self.size += written
        return written
