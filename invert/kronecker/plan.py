"""Choose the files that `generate` writes, and refuse a graph that their format cannot hold."""

import zlib
from collections.abc import Sequence

import pyarrow as pa

from invert.io.buffers import from_numpy
from invert.io.graphs.formats import graph500
from invert.io.graphs.writing import check_format
from invert.io.paths import AnyPath
from invert.io.store.factors import read_factors
from invert.io.store.incidence import INCIDENCE_FORMATS
from invert.io.store.shards import ShardFolder
from invert.kronecker.data_set import DataSet, check_data_set, checked_references
from invert.kronecker.files import Files, Incidence, Parts
from invert.kronecker.known_graph import KnownGraph
from invert.kronecker.result import Design
from invert.model.errors import InputError
from invert.solvers.kronecker.product import Product

_EDGES_IN_PART = 1 << 22  # little to redo after a kill, and enough to be worth a file
_MOST_USUAL_PARTS = 1024  # beyond this the parts grow, so that the folder stays easy to list


def planned_files(
    source: Design | AnyPath,
    out: AnyPath,
    format: str,
    parts: int | None,
    incidence: str | None,
    hidden_manifest: bool,
    references: str | Sequence[str] | None,
) -> Files:
    """Without ``parts``, their number follows from the size alone, so that it is the same on any engine."""
    if incidence and format not in INCIDENCE_FORMATS:
        raise InputError(f"An incidence matrix cannot be {format}. Choose from {', '.join(INCIDENCE_FORMATS)}.")
    if isinstance(source, Design):
        if format == "graphalytics":
            return _data_set(source._graph, out, hidden_manifest, references)
        product, ids, recipe = source._graph.product(), None, source._graph.recipe
        if format == "graph500":
            _check_graph500(source._graph)
    else:
        product, ids, recipe = _from_factor_file(source, format, incidence)
    check_format(format, weighted=product.weighted, references=references)
    parts = parts or min(1 << ((product.edge_count - 1) // _EDGES_IN_PART).bit_length(), _MOST_USUAL_PARTS)
    recipe = {**recipe, "parts": parts, **({"incidence": incidence} if incidence else {})}
    weighted = product.weighted and incidence != "out"
    folder = ShardFolder(out, format, product.node_count, recipe, weighted, hidden_manifest)
    return Incidence(folder, product, ids, parts, incidence) if incidence else Parts(folder, product, ids, parts)


def _data_set(graph: KnownGraph, out: AnyPath, hidden_manifest: bool, asked: str | Sequence[str] | None) -> DataSet:
    product = graph.product()
    check_data_set(graph)
    algorithms = checked_references(graph, asked)
    recipe = graph.recipe if asked is None else {**graph.recipe, "references": algorithms}
    folder = ShardFolder(out, "graphalytics", graph.vertices, recipe, False, hidden_manifest)
    return DataSet(folder, product, None, graph, algorithms)


def _from_factor_file(path: AnyPath, format: str, incidence: str | None) -> tuple[Product, pa.Array, dict[str, object]]:
    """Return the product, its ids and its recipe."""
    if format == "graphalytics":
        raise InputError("Graphalytics' references are known for --stars and --product only. Choose another --format.")
    if format == "graph500":
        raise InputError("Graph500 holds only undirected graphs, and a factor file's is directed. Write el or wel.")
    if incidence:
        raise InputError("--incidence is for --stars and --product, whose vertices are numbers. Leave it out.")
    factors = read_factors(path)
    product, ids = Product(factors.graphs), factors.ids.take(from_numpy(factors.permutation))
    if product.edge_count >= 2**63:
        raise InputError(f"{path} makes too many edges to number in 64 bits. Use fewer or sparser factors.")
    return product, ids, {"factors_crc32": f"{zlib.crc32(factors.encoded()):08x}", "measured": factors.measured}


def _check_graph500(graph: KnownGraph) -> None:
    if graph.directed or graph.self_loops:
        raise InputError(
            "Graph500 holds only undirected graphs without loops. Choose such factors, or write el, or wel for weights."
        )
    if graph.vertices > graph500.MOST_NODES:
        raise InputError(f"Graph500 numbers at most {graph500.MOST_NODES:,} vertices. Make fewer, or write binary.")
