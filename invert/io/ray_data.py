"""Ray Datasets: the Arrow blocks of one that holds scores, and a graph's edges as one. Ray loads on first use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from invert.actors.engine import Ref
from invert.actors.striped import StripedGraph
from invert.io.buffers import from_numpy
from invert.io.table import is_instance
from invert.model.errors import InputError, install_hint
from invert.model.graph import Edges, Graph

if TYPE_CHECKING:
    from ray.data import Dataset


def is_dataset(source: object) -> bool:
    return is_instance(source, "ray.data", "Dataset")


def dataset_blocks(dataset: Any) -> list[Ref]:
    """Its Arrow tables, left on the cluster. They are in the dataset's own order, which Ray keeps only if asked."""
    ordered = dataset.copy(dataset, _deep_copy=True)
    ordered.context.execution_options.preserve_order = True
    return list(ordered.to_arrow_refs())


def dataset_table(dataset: Any) -> pa.Table:
    import ray

    return joined_blocks(ray.get(dataset_blocks(dataset)))


def joined_blocks(blocks: Sequence[pa.Table]) -> pa.Table:
    return pa.concat_tables(blocks, promote_options="default") if blocks else pa.table({})


def edge_table(edges: Edges, ids: pa.Array) -> pa.Table:
    columns = {"source": ids.take(from_numpy(edges.sources)), "target": ids.take(from_numpy(edges.targets))}
    return pa.table(columns if edges.weights is None else {**columns, "weight": from_numpy(edges.weights)})


def edge_dataset(graph: Graph | StripedGraph) -> Dataset:
    from invert.actors.ray.session import SESSION

    try:
        import ray.data
    except ImportError as error:
        raise InputError(f"to_ray_dataset needs Ray Data. {install_hint('data')}") from error
    SESSION.keep_until_exit()  # the dataset outlives the result it came from
    if isinstance(graph, Graph):
        return ray.data.from_arrow(edge_table(graph.edges, graph.ids))
    return ray.data.from_arrow_refs(graph.engine.spread_in_order(_piece_table, graph.with_ids(), 1, "to Arrow")[1])


def _piece_table(piece: Edges, *of_view: pa.Array) -> tuple[None, pa.Table]:
    return None, edge_table(piece, pa.concat_arrays(of_view))
