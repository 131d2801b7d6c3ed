"""Ray Datasets in and out."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pyarrow as pa

from invert.actors.scattered import ScatteredGraph
from invert.io.buffers import from_numpy
from invert.io.table import is_instance
from invert.model.errors import InputError, install_hint
from invert.model.graph import Edges, Graph

if TYPE_CHECKING:
    from ray.data import Dataset


def is_dataset(source: object) -> bool:
    return is_instance(source, "ray.data", "Dataset")


def dataset_table(dataset: Any) -> pa.Table:
    """Collect the rows in the dataset's own order, which Ray does not keep unless asked."""
    ordered = dataset.copy(dataset, _deep_copy=True)
    ordered.context.execution_options.preserve_order = True
    batches = list(ordered.iter_batches(batch_size=None, batch_format="pyarrow"))
    return pa.concat_tables(batches, promote_options="default") if batches else pa.table({})


def edge_table(edges: Edges, ids: pa.Array) -> pa.Table:
    columns = {"source": ids.take(from_numpy(edges.sources)), "target": ids.take(from_numpy(edges.targets))}
    return pa.table(columns if edges.weights is None else {**columns, "weight": from_numpy(edges.weights)})


def edge_dataset(graph: Graph | ScatteredGraph) -> Dataset:
    from invert.actors.ray.engine import RayEngine
    from invert.actors.ray.session import SESSION

    try:
        import ray.data
    except ImportError as error:
        raise InputError(f"to_ray_dataset needs Ray Data. {install_hint('data')}") from error
    SESSION.keep_until_exit()  # the dataset outlives the result it came from
    if isinstance(graph, ScatteredGraph) and isinstance(graph.engine, RayEngine):
        return ray.data.from_arrow_refs(graph.engine.convert(edge_table, graph.pieces, graph.ids, name="to Arrow"))
    return ray.data.from_arrow(edge_table(graph.gathered().edges, graph.ids))
