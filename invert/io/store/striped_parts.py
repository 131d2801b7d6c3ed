"""Write a striped graph's parts on the workers: one for each stripe, with only the ids of its view."""

from collections.abc import Callable

import pyarrow as pa

from invert.actors.striped import StripedGraph, renumbered
from invert.io.graphs.formats.numbering import Numbering
from invert.io.graphs.formulas import Formulas, escaped_ids, find_formulas, formula_warnings
from invert.io.graphs.ids import natural_numbers
from invert.io.manifest import Part
from invert.io.store.shards import COUNTED, FIRST_NUMBERS, TEXT_FORMATS, ShardFolder
from invert.model.arrays import Ints
from invert.model.graph import Edges
from invert.model.stripes import Stripes


def write_striped(
    graph: StripedGraph, folder: ShardFolder, name: str, escape: bool, warnings: list[str]
) -> tuple[list[Part], pa.Array | None]:
    """Write the parts of the folder that is to be called ``name``. Return them, and the ids that `finish` needs."""
    engine, scores = graph.engine, graph.scores
    is_text = folder.format in TEXT_FORMATS
    if is_text and not escape and not pa.types.is_integer(scores.ids.of_hubs.type):
        (found,) = engine.spread_in_order(find_formulas, zip(scores.ids.held), name="look at ids")
        warnings += formula_warnings(Formulas.merged([*found, find_formulas(scores.ids.of_hubs)]), name)
    # These formats list all ids in one more file.
    ids = scores.gathered_ids() if folder.format in (*FIRST_NUMBERS, "neo4j") else None
    write: Callable[..., Part]
    if folder.format in FIRST_NUMBERS:
        numbers = None if folder.format in COUNTED else Numbering(ids).numbers
        shared = engine.hold(scores.stripes), engine.hold(numbers)
        write, calls = _write_numbers, [(piece, *shared) for piece in graph.pieces]
    else:
        write, calls = _write_ids, [(piece, is_text and escape, *held) for piece, *held in graph.with_ids()]
    calls = [(piece, folder, stripe, *rest) for stripe, (piece, *rest) in enumerate(calls)]
    if engine.workers_see(folder.path):
        (parts,) = engine.spread_in_order(write, calls, name="write part")
    else:
        warnings.append(
            "Not every worker sees the output folder, so the edges passed through this process, piece by piece."
        )
        parts = [write(*map(engine.fetch, call)) for call in calls]
    return parts, escaped_ids(ids) if ids is not None and is_text and escape else ids


def _write_ids(piece: Edges, folder: ShardFolder, stripe: int, escape: bool, *of_view: pa.Array) -> Part:
    ids = pa.concat_arrays(of_view)
    if folder.format != "parquet" and (numbers := natural_numbers(ids)) is not None:  # written fastest as they are
        return folder.write_part(stripe, [Edges(numbers.take(piece.sources), numbers.take(piece.targets))])
    return folder.write_part(stripe, [piece], escaped_ids(ids) if escape else ids)


def _write_numbers(piece: Edges, folder: ShardFolder, stripe: int, stripes: Stripes, numbers: Ints | None) -> Part:
    edges = renumbered(piece, stripes, stripe)
    if numbers is not None:
        edges = Edges(numbers[edges.sources], numbers[edges.targets])
    # A counted format only records that there are ids.
    return folder.write_part(stripe, [edges], pa.nulls(0) if folder.format in COUNTED else None)
