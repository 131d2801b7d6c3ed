"""Dense adjacency matrices in text, with or without labels. Row i and column j hold the edge from i to j, or 0."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import byte_lengths, from_numpy, from_strings, whole
from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.listing import Listing, by_number, weights_from
from invert.io.table import Place, excerpt, places_at
from invert.io.text.numbers import is_number
from invert.model.arrays import Floats
from invert.model.errors import InputError

_FLAG = re.compile(r"[01](?:\.0*)?(?:e\+00)?")
# A table of edges may have up to this many columns without a header: the ends, a weight and a time.
_MOST_EDGE_COLUMNS = 4


class _Grid(NamedTuple):
    """The cells as numbers, NaN for one that is none, and the labels if there are any."""

    values: Floats
    row_labels: list[str] | None
    column_labels: list[str] | None
    place: Place

    @property
    def labels_agree(self) -> bool:
        return self.row_labels is not None and sorted(self.row_labels) == sorted(self.column_labels or ())


def recognises(file: GraphFile) -> bool:
    if file.options.graph_columns is not None or (layout := file.layout).width < 3 or not layout.sample:
        return False
    if layout.header and not layout.doubt and not file.options.graph_header:
        return False
    if layout.width == 3 and all("".join(row[:2]).isdecimal() and "." in row[-1] for row in layout.sample):
        return False  # two ends and a weight
    inner = [cell for row in layout.sample for cell in row[1:]]
    zeros = sum(row[1:2] in (["0"], ["0.0"]) for row in layout.sample)  # edges would not mostly go to node 0
    is_sparse = all(map(_FLAG.fullmatch, inner)) or zeros > len(layout.sample) / 2
    if layout.width > _MOST_EDGE_COLUMNS and len(layout.sample) > 2 and is_sparse:
        return True  # square or not, this is no list of edges
    if abs(len(layout.rows) - layout.width) > 1:
        return False
    grid = _grid(file)
    values, (count, width) = grid.values, grid.values.shape
    if grid.labels_agree:
        return True
    if count != width or count < 3 or np.isnan(values).any():
        return False
    if not values.diagonal().any() or (values.min() >= 0 and values.max() <= 1):
        return True
    # Other squares may be a few edges with their weights and times, or neighbour lists of one length.
    has_heads = len(set(values[:, 0])) == count and (values == values.round()).all()
    return count > _MOST_EDGE_COLUMNS and not has_heads


def read(file: GraphFile) -> Listing:
    grid = _grid(file)
    values, (count, width) = grid.values, grid.values.shape
    if count != width or not count:
        raise InputError(
            f"{file.name} is a matrix of {count:,} rows and {width:,} columns, and an adjacency matrix is square. "
            "If it lists edges, pass --graph-format edges."
        )
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise InputError(f"{grid.place(row)}: entry {column + 1} of the row is no number. Write one, or 0 for no edge.")
    labels = grid.row_labels or grid.column_labels
    if labels and (len(set(labels)) < count or not all(labels)):
        odd = next(label for label in labels if not label or labels.count(label) > 1)
        raise InputError(f"{file.name}: the label {excerpt(odd)} is empty or repeated. Give each node its own.")
    if labels and grid.column_labels and grid.labels_agree:
        position = {label: index for index, label in enumerate(grid.column_labels)}
        values = values[:, [position[label] for label in labels]]
    sources, targets = np.nonzero(np.where(values == np.inf, 0, values))  # so a table of distances marks no edge
    names = from_strings(labels) if labels else from_numpy(np.arange(count, dtype=np.int64))
    listing = by_number(file.name, names, sources, targets, places_at(grid.place, sources))
    listing.pairing = "name" if labels else "number"
    if (values[sources, targets] != 1).any():
        listing.weight_cells = from_numpy(values[sources, targets])
    listing.notes += file.text.notes
    if file.options.graph_format is None:
        listing.notes.append("Read the table as an adjacency matrix. If it lists edges, pass --graph-format edges.")
    if grid.row_labels and grid.column_labels and not grid.labels_agree:
        listing.notes.append("The columns have other labels than the rows, and were taken to be in the same order.")
    if np.array_equal(values, values.T) and not file.options.undirected:
        listing.notes.append("The matrix is symmetric. To count each pair as one edge, pass --undirected.")
    return listing


def _grid(file: GraphFile) -> _Grid:
    layout = file.sniffed(header=False)
    columns = [whole(column) for column in layout.table().columns]
    if not len(layout.rows):
        return _Grid(np.empty((0, 0)), None, None, layout.rows.place)
    top, side = layout.sample[0], [cell.strip() for cell in columns[0].to_pylist()]
    if len(top) == len(columns) - 1:  # R and pandas print nothing above the labels of the rows
        top, side[0] = ["", *top], ""
    while len(columns) > 1 and not byte_lengths(columns[-1]).any() and len(columns) > len(side):
        columns, top = columns[:-1], top[:-1]  # each line ends with a separator
    # Labels are words, or else numbers that stand in a row or column too many.
    has_corner = not is_number(top[0]) and (not top[0] or not any(map(is_number, top[1:])) or top[1:] == side[1:])
    has_top = has_corner or (len(side) == len(columns) + 1 and _are_labels(top))
    has_top = has_top if file.options.graph_header is None else file.options.graph_header
    rows = len(side) - has_top
    has_side = not any(map(is_number, side[has_top:])) or (len(columns) == rows + 1 and _are_labels(side[has_top:]))
    cells = pa.chunked_array([column[int(has_top) :] for column in columns[has_side:]], pa.large_string())
    place = layout.rows[int(has_top) :].place
    values = weights_from(cells, lambda cell: place(cell % rows))[0]
    values = np.where(byte_lengths(pc.ascii_trim_whitespace(cells)) == 0, 0.0, values)
    labels = side[has_top:] if has_side else None, top[has_side : len(columns)] if has_top else None
    return _Grid(values.reshape(len(columns) - has_side, rows).T, *labels, place)


def _are_labels(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and all(cell.isdecimal() or not is_number(cell) for cell in cells)


FORMAT = Format(recognises, read)
