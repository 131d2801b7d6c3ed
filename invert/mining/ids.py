"""The ids behind node numbers: held here for a graph that was sent, and in the database for one that lives there."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import as_text, from_strings, numpy_table, to_numpy, whole
from invert.io.graphs.ids import MISSING, NodeIndex
from invert.mining.database import Database, Sql
from invert.model.arrays import Ints

_NODE_COLUMNS = ("id", "component", "source", "target")
_EXAMPLES = 3  # ids that a message may show


class Ids(NodeIndex):
    """Node i has the id ``ids[i]``."""

    def __init__(self, database: Database, ids: pa.Array) -> None:
        super().__init__(ids)
        self._database = database

    def names(self, nodes: Sequence[int]) -> list[str]:
        return [self.ids[node].as_py() for node in nodes]

    def fetch_result(self) -> pa.Table:
        """Return the table ``result`` in order, with ids as text in the place of node numbers."""
        columns = self._database.column_names("result")
        rows = self._database.fetch(f"SELECT * FROM scratch.result ORDER BY {_order(columns)}")
        for at, column in enumerate(columns):
            if column in _NODE_COLUMNS:
                rows = rows.set_column(at, column, self.ids.take(rows[column]))
        return rows


class TableIds(Ids):
    """The ids stay in ``label(node, id)``, and ``ids`` holds only the first few."""

    def __init__(self, database: Database, count: int, *, uuids: bool) -> None:
        self._database, self._count, self._uuids = database, count, uuids
        super().__init__(database, from_strings(self.names(range(min(count, _EXAMPLES)))))

    def __len__(self) -> int:
        return self._count

    def names(self, nodes: Sequence[int]) -> list[str]:
        found = self._database.table("results.names", columns=len(nodes), node=nodes).to_pydict()
        name_of = dict(zip(found["node"], found["id"], strict=True))
        return [name_of[node] for node in nodes]

    def positions(self, names: pa.Array) -> Ints:
        places, texts = np.arange(len(names)), whole(as_text(names))
        # PostgreSQL's text cannot hold a NUL, and no id is empty.
        texts = pc.replace_substring_regex(texts, r"(?s).*\x00.*", "")
        self._database.load("sought", numpy_table({"place": places}).append_column("name", texts))
        spelling = Sql("lower(name)" if self._uuids else "name")
        return to_numpy(self._database.table("results.positions", missing=MISSING, spelling=spelling)[0], np.int32)

    def fetch_result(self) -> pa.Table:
        rows = self._database.fetch(self.result_query(text=True))
        columns = [as_text(rows[name]) if name in _NODE_COLUMNS else rows[name] for name in rows.column_names]
        return pa.Table.from_arrays(columns, rows.column_names)

    def result_query(self, *, text: bool) -> str:
        """Select the table ``result`` in order, with ids as ``text`` or in their own type."""
        columns, selected, joins = self._database.column_names("result"), [], ""
        for column in columns:
            value = f"result.{column}"
            if column in _NODE_COLUMNS:
                joins += f" JOIN scratch.label AS of_{column} ON of_{column}.node = {value}"
                value = f"CAST(of_{column}.id AS text)" if text else f"of_{column}.id"
            selected.append(f"{value} AS {column}")
        return f"SELECT {', '.join(selected)} FROM scratch.result{joins} ORDER BY {_order(columns)}"


def _order(columns: list[str]) -> str:
    return "result.id" if "id" in columns else "result.source, result.target"
