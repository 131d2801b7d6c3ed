"""The curves that describe a column of ``result``, each computed in the database."""

import numpy as np
import pyarrow as pa

from invert.io.buffers import numpy_table
from invert.mining.database import Sql
from invert.mining.workspace import Workspace

_SHOWN_RANKS = 500  # evenly spread on a logarithmic axis, and as many on a linear one
_MOST_COUNTED = 10_000  # distinct floats; a longer list is the result over again


def distributions(work: Workspace, *columns: str) -> dict[str, pa.Table]:
    """For each column, the count of rows with each value, and as ``NAME_by_rank`` the rank-frequency curve."""
    curves = {}
    for column in columns:
        floats = pa.types.is_floating(work.database.fetch(f"SELECT {column} FROM scratch.result LIMIT 0")[0].type)
        most = _MOST_COUNTED if floats and not work.fetch else work.node_count
        if len(counts := value_counts(work, column, most + 1)) <= most:
            curves[column] = counts
        curves[f"{column}_by_rank"] = _by_rank(work, Sql(column))
    return curves


def value_counts(work: Workspace, column: str, rows: int | None = None) -> pa.Table:
    """List the finite values, ascending, with the count of rows that have each."""
    return work.database.table("results.counts", column=Sql(column), rows=rows or work.node_count)


def _by_rank(work: Workspace, column: Sql) -> pa.Table:
    """Sample the finite values other than 0, from the largest down. The first and last are always there."""
    last = max(work.database.row("results.ranked_rows", column=column)[0], 1)
    ranks = np.append(np.geomspace(1, last, _SHOWN_RANKS), np.linspace(1, last, _SHOWN_RANKS))
    work.database.load("shown", numpy_table({"rank": np.unique(ranks.round().astype(np.int64))}))
    return work.database.table("results.by_rank", column=column)
