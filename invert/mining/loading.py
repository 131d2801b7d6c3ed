"""Fill the tables ``node`` and ``arc``: from a graph that is read here, or from a table without its rows leaving."""

import re
from typing import Literal, NamedTuple

import numpy as np

from invert.io.buffers import numpy_table
from invert.io.graphs.columns import Columns, asked_columns, given_columns, named_columns, names_end, paired_columns
from invert.io.graphs.listing import GraphOptions
from invert.io.graphs.reading import LoadedGraph, WeightUse
from invert.io.table import excerpt
from invert.mining.catalog import Catalog, Relation
from invert.mining.database import Database, Sql, identifier
from invert.mining.ids import Ids, TableIds
from invert.model.errors import InputError

_Kind = Literal["number", "float", "uuid", "text"]
_NUMBER_TYPE = re.compile(r"u?(?:tiny|small|big)int|hugeint|u?integer|(?:numeric|decimal)(?:\(.*\))?")
_COLUMNS_SHOWN = 12
_FLOAT_TYPES = ("real", "float", "double", "double precision")


class Loaded(NamedTuple):
    ids: Ids
    arcs: int
    loops: int
    directed: bool
    notes: list[str]

    @property
    def sizes(self) -> dict[str, int]:
        edges = self.arcs if self.directed else (self.arcs + self.loops) // 2
        return {"vertices": len(self.ids), "edges": edges, "self_loops": self.loops, "directed": self.directed}


def load_graph(database: Database, loaded: LoadedGraph) -> Loaded:
    ids, (sources, targets, weights) = loaded.graph.ids, loaded.graph.edges
    if len(ids) == 0:
        raise InputError(f"{loaded.name} has no edges. Write a source and a target on each line.")
    ends = {"source": sources.astype(np.int32, copy=False), "target": targets.astype(np.int32, copy=False)}
    database.load("node", numpy_table({"node": np.arange(len(ids), dtype=np.int32)}))
    database.load("arc", numpy_table({**ends, "weight": np.ones(len(sources)) if weights is None else weights}))
    loops = int(np.count_nonzero(sources == targets))
    return Loaded(Ids(database, ids), len(sources), loops, not loaded.undirected, list(loaded.notes))


def load_table(database: Catalog, relation: Relation, options: GraphOptions, use: WeightUse) -> Loaded:
    """The user's rows are read once, by one statement, so later changes to them cannot mix in."""
    described = database.columns(relation)
    columns, notes = _choose_columns(relation, [name for name, _ in described], options)
    kind = _id_kind(relation, described[columns.source], described[columns.target])
    ends = [identifier(described[at][0]) for at in (columns.source, columns.target)]
    source, target = map(database.plain_text, ends) if kind == "text" else ends
    two_way = "true" if options.undirected else "false"
    if columns.kind is not None and not options.undirected:  # Gephi's mark
        two_way = f"coalesce(lower(trim(CAST({identifier(described[columns.kind][0])} AS text))) = 'undirected', false)"
    weight = "1"
    # Weights that a task ignores still tell which undirected edges are the same.
    if columns.weight is not None and not options.unweighted and (use != "none" or two_way != "false"):
        weight = _weight(relation, *described[columns.weight], needed=use != "none")
    selected = f"{source} AS source, {target} AS target, CAST({weight} AS float8) AS weight, {two_way} AS two_way"
    rows = database.copy_from(relation, "listed", selected)
    if not rows:
        raise InputError(f"{relation} has no edges. Give it a row for each, or check that this user may see its rows.")
    _check_rows(database, relation, kind, weighted=use != "none")
    ids = _number_nodes(database, kind)
    database.store("arc", "table.arcs")
    (undirected_rows,) = database.row("table.two_way_rows")
    database.drop("listed")
    if undirected_rows:
        database.store("arc", "table.both_ways")
        if not options.undirected:
            notes.append(f"{relation} has undirected edges, so each of them counts in both directions.")
    arcs, loops = database.row("table.sizes")
    return Loaded(ids, arcs, loops, undirected_rows < rows, notes)


def _choose_columns(relation: Relation, header: list[str], options: GraphOptions) -> tuple[Columns, list[str]]:
    if asked := asked_columns(options):
        return given_columns(asked, header, len(header), str(relation)), []
    columns, notes = named_columns(header, str(relation), [])
    named = names_end(header[columns.source]) and names_end(header[columns.target])
    # The first columns of a wider table are too often its key and a date.
    if not (named or paired_columns(header) or len(header) - (columns.weight is not None) == 2):
        raise InputError(
            f"{relation} has the columns {', '.join(map(excerpt, header[:_COLUMNS_SHOWN]))}. "
            "Say which hold the edges with --graph-columns SOURCE,TARGET[,WEIGHT]."
        )
    return columns, notes


def _kind(sql_type: str) -> _Kind:
    name = sql_type.lower()
    if _NUMBER_TYPE.fullmatch(name):
        return "number"
    if name in _FLOAT_TYPES:
        return "float"
    return "uuid" if name == "uuid" else "text"


def _id_kind(relation: Relation, source: tuple[str, str], target: tuple[str, str]) -> _Kind:
    """Refuse ids whose equality would be a guess: 7 and '07', a date and its midnight, or floats that print alike."""
    kind, types = _kind(source[1]), [source[1].lower(), target[1].lower()]
    mixes_times = "date" in types and any(name.startswith("timestamp") for name in types)
    if kind == "float" or kind != _kind(target[1]) or mixes_times:
        raise InputError(
            f"{relation}: column {excerpt(source[0])} holds {source[1]} and {excerpt(target[0])} holds {target[1]}. "
            "Ids must be integers, UUIDs or text at both ends. Cast them in a view, or check --graph-columns."
        )
    return kind


def _weight(relation: Relation, name: str, sql_type: str, *, needed: bool) -> str:
    if _kind(sql_type) in ("number", "float"):
        return identifier(name)
    if needed:
        raise InputError(
            f"{relation}: column {excerpt(name)} holds {sql_type}, and weights must be numbers. "
            "Cast it in a view, or pass --unweighted to do without weights."
        )
    return "1"


def _check_rows(database: Database, relation: Relation, kind: _Kind, *, weighted: bool) -> None:
    missing = "source IS NULL OR target IS NULL" + (" OR source = '' OR target = ''" if kind == "text" else "")
    faults = {missing: ("a NULL or empty id", "Leave such rows out with a view.")}
    if weighted:  # in both databases NaN is above infinity
        faults["weight IS NULL OR NOT (weight >= 0 AND weight < 'Infinity'::float8)"] = (
            "a weight that is not a finite number of 0 or more",
            "Mend or leave out such rows with a view, or pass --unweighted to do without weights.",
        )
    for fault, (what, advice) in faults.items():
        for *cells, count in database.rows("table.faults", fault=Sql(fault)):
            source, target, weight = ("NULL" if cell is None else excerpt(cell) for cell in cells)
            edge = f"from {source} to {target}" + ("" if fault is missing else f" with {weight}")
            rows = "1 row has" if count == 1 else f"{count:,} rows have"
            raise InputError(f"{relation}: {rows} {what}, such as the edge {edge}. {advice}")


def _number_nodes(database: Database, kind: _Kind) -> TableIds:
    """Order the ids as those of a file are, whatever the database's locale."""
    count, order = database.store("label", "table.ids"), "id"
    if kind == "text":
        order = 'id COLLATE "C"' if database.row("table.wordy_ids")[0] else 'length(id), id COLLATE "C"'
    database.store("label", "table.labels", order=Sql(order))
    database.store("node", "table.nodes")
    return TableIds(database, count, uuids=kind == "uuid")
