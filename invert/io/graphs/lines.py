"""Write edges as lines of text, in constant memory. Every text format is one `LineForm` of this.

Each id is rendered once. Threads then copy those bytes into reused buffers, a chunk of edges each,
while the calling thread writes the finished buffers in order. Lines of two bare numbers are made as
fast as a file takes them, so those stay on the calling thread.
"""

from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa

from invert.io.buffers import as_text, concatenated, from_numpy, from_strings, text_bytes
from invert.io.graphs import line_kernel
from invert.model.arrays import Bytes
from invert.model.graph import Edges

BUFFER_BYTES = 1 << 21
ROWS_AT_ONCE = 1 << 18
PAIRS_AT_ONCE = 1 << 16
NEWLINE = ord("\n")
THREADS = 2  # enough to keep one file busy
LONGEST_NUMBER = 25  # a float64 or an int64 in decimal


class LineForm(NamedTuple):
    """A line is: start, source, between, target, then before_weight and the weight if any, then end."""

    start: str
    between: str
    before_weight: str
    end: str

    @classmethod
    def separated_by(cls, separator: str) -> "LineForm":
        return cls("", separator, separator, "\n")


def write_lines(file: BinaryIO, blocks: Iterable[Edges], form: LineForm, labels: pa.Array | None) -> None:
    """Write a line for each edge. Node i is written as ``labels[i]``, or without labels as the number i.

    A block is finished before the next is asked for, so its producer may reuse the arrays.
    """
    writer = _LineWriter(file, form, labels)
    bare = labels is None and form == LineForm.separated_by(form.between) and len(form.between.encode()) == 1
    with ThreadPoolExecutor(THREADS) as pool:
        for block in blocks:
            if bare and block.weights is None:
                writer.write_pairs(block, ord(form.between))
            else:
                writer.write_block(block, pool)


def write_rows(file: BinaryIO, *parts: pa.Array | str) -> None:
    """Write each row of the arrays, joined in order with the strings between them."""
    count = next(len(column) for column in parts if not isinstance(column, str))
    for start in range(0, count, ROWS_AT_ONCE):
        span = slice(start, start + ROWS_AT_ONCE)
        rows = concatenated(*(column if isinstance(column, str) else as_text(column[span]) for column in parts))
        file.write(text_bytes(rows).data)


class _Filled(NamedTuple):
    buffer: Bytes
    size: int
    rest: Edges  # those that did not fit, as when a hub has a long id


class _LineWriter:
    def __init__(self, file: BinaryIO, form: LineForm, labels: pa.Array | None) -> None:
        self._file = file
        self._joints = line_kernel.packed(from_strings(form))
        self._labels = None if labels is None else line_kernel.for_random_access(labels)
        longest = usual = LONGEST_NUMBER
        if self._labels is not None and len(self._labels.offsets) > 1:
            lengths = np.diff(self._labels.offsets)
            longest, usual = int(lengths.max()), int(lengths.mean()) + 1
        fixed = len("".join(form).encode()) + LONGEST_NUMBER
        longest_line = fixed + 2 * longest + line_kernel.OVERRUN
        self._chunk_edges = max(1, BUFFER_BYTES // (fixed + 2 * usual))
        self._pairs = np.empty(PAIRS_AT_ONCE * 2 * LONGEST_NUMBER, np.uint8)
        self._free = [np.empty(BUFFER_BYTES + longest_line, np.uint8) for _ in range(2 * THREADS)]

    def write_pairs(self, block: Edges, between: int) -> None:
        buffer = self._pairs
        for chunk in block.slices(PAIRS_AT_ONCE):
            sources, targets = (np.ascontiguousarray(nodes, np.int64) for nodes in chunk[:2])
            paired = len(sources) == len(targets)
            size = line_kernel.fill_pairs(buffer, sources, targets, between, NEWLINE) if paired else -1
            if size < 0:
                raise ValueError("an edge lacks an end, or names a node that the graph does not have")
            self._file.write(buffer[:size].data)

    def write_block(self, block: Edges, pool: ThreadPoolExecutor) -> None:
        pending: deque[Future[_Filled]] = deque()
        for chunk in block.slices(self._chunk_edges):
            if not self._free:
                self._drain(pending.popleft().result())
            pending.append(pool.submit(self._fill, self._free.pop(), chunk))
        while pending:
            self._drain(pending.popleft().result())

    def _drain(self, filled: _Filled) -> None:
        self._file.write(filled.buffer[: filled.size].data)
        while len(filled.rest.sources):
            filled = self._fill(filled.buffer, filled.rest)
            self._file.write(filled.buffer[: filled.size].data)
        self._free.append(filled.buffer)

    def _fill(self, buffer: Bytes, edges: Edges) -> _Filled:
        self._check_range(edges)
        # One array type for every caller, so the kernel is compiled once.
        sources, targets = edges.sources.astype(np.int64), edges.targets.astype(np.int64)
        weights = None if edges.weights is None else line_kernel.packed(as_text(from_numpy(edges.weights)))
        done, size = line_kernel.fill_lines(buffer, BUFFER_BYTES, sources, targets, weights, self._labels, self._joints)
        return _Filled(buffer, size, edges.take(slice(done, None)))

    def _check_range(self, edges: Edges) -> None:
        """The kernel does not check its indices."""
        node_count = np.inf if self._labels is None else len(self._labels.offsets) - 1
        if len(edges.sources) != len(edges.targets):
            raise ValueError("edges need as many targets as sources")
        if any(nodes.min() < 0 or nodes.max() >= node_count for nodes in edges[:2]):
            raise ValueError("an edge names a node that the graph does not have")
