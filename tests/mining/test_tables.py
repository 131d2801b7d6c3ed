"""Mining a table where it lives."""

import json
import subprocess
import sys
from itertools import count
from uuid import UUID

import duckdb
import numpy as np
import psycopg
import pyarrow as pa
import pytest

import invert
from invert.cli import main
from invert.mining.postgres import PostgresDatabase

NUMBERS = count()
TRIANGLE = "SELECT * FROM (VALUES (1, 2), (2, 3), (3, 1), (3, 10)) AS e(source, target)"
ODD_IDS = ["b", "B", "a b", "NULL", "O'Neil", 'say "x"', "two\nlines", "é", "\\.", "007", "7", "scratch.x"]


class Place:
    """A user's database, with a schema that only this test uses."""

    def __init__(self, url):
        self.url, self.schema, self.is_file = url, f"s{next(NUMBERS)}", "://" not in url
        self.sql(f"CREATE SCHEMA {self.schema}")

    def sql(self, text, values=None):
        with duckdb.connect(self.url) if self.is_file else psycopg.connect(self.url) as connection:
            text = text.replace("@", self.schema)
            cursor = connection.execute(text.replace("%s", "?") if self.is_file else text, values)
            return cursor.fetchall() if cursor.description else None

    def fill(self, columns, rows):
        self.sql(f"CREATE TABLE @.edges ({columns})")
        marks = ", ".join([f"({', '.join(['%s'] * len(rows[0]))})"] * len(rows))
        self.sql(f"INSERT INTO @.edges VALUES {marks}", [cell for row in rows for cell in row])

    def mine(self, task="degrees", table="@.edges", **options):
        if "out_table" in options:
            options["out_table"] = options["out_table"].replace("@", self.schema)
        return invert.mine(task, database=self.url, table=table.replace("@", self.schema), **options)

    def tables(self):
        return sorted(n for (n,) in self.sql("SELECT table_name FROM information_schema.tables WHERE table_schema='@'"))


@pytest.fixture
def place(database, tmp_path):
    return Place(database or str(tmp_path / "it's.duckdb"))


def random_rows(ids, seed):
    """With loops, repeats, and pairs that are listed both ways."""
    random = np.random.default_rng(seed)
    ends, weights = random.integers(0, len(ids), (40, 2)).tolist(), random.integers(0, 3, 40).tolist()
    return [(ids[one], ids[other], weight) for (one, other), weight in zip(ends, weights, strict=True)]


def assert_same(found, rows, task, names=("source", "target", "weight"), **options):
    sent = pa.table({name: list(map(str, cells)) for name, cells in zip(names, zip(*rows, strict=True), strict=True)})
    expected = invert.mine(task, sent, **options)
    assert found.table.schema == expected.table.schema
    for name, cells in expected.table.to_pydict().items():
        assert found.table[name].to_pylist() == (pytest.approx(cells) if isinstance(cells[0], float) else cells)
    for key in ("vertices", "edges", "self_loops", "directed"):
        assert found.summary[key] == expected.summary[key]


def test_a_table_gives_what_its_rows_give_when_sent(place):
    place.fill("source text, target text, weight numeric", rows := random_rows(ODD_IDS, 0))
    for task, options in {
        "degrees": {"undirected": True},
        "pagerank": {"teleport": {"O'Neil": 1, "B": 2}, "iterations": 2},
        "beliefs": {"priors": {'say "x"': 1, "7": -1}, "weighted": True, "homophily": 1e-5},
        "paths": {"source": "two\nlines", "undirected": True},
        "spanning-tree": {},
    }.items():
        assert_same(place.mine(task, **options), rows, task, **options)
    for stranger in ("x'; --", "a\0"):
        with pytest.raises(invert.InputError, match="is not a node"):
            place.mine("paths", source=stranger)


@pytest.mark.parametrize(
    ("kind", "ids"),
    [
        ("bigint", [2, 10, 2**62, 2**62 + 1]),
        ("text", ["2", "10", "0", "100"]),
        ("uuid", [UUID(int=number << 124) for number in (1, 7, 8, 15)]),
    ],
    ids=["bigint", "digits", "uuid"],
)
def test_a_new_table_has_the_ids_in_their_own_type(place, kind, ids):
    place.fill(f"source {kind}, target {kind}, weight int", rows := random_rows(ids, 1))
    found = place.mine("paths", source=str(ids[-1]).upper(), out_table="@.far", fetch=True)
    assert_same(found, rows, "paths", source=ids[-1])
    assert dict(place.sql("SELECT * FROM @.far")) == dict(
        zip(sorted(ids, key=int), found.table[1].to_pylist(), strict=True)
    )
    assert place.sql("SELECT * FROM @.edges") == rows and place.tables() == ["edges", "far"]


def test_rows_may_be_marked_undirected(place):
    rows = [(1, 2, "Undirected"), (2, 1, "Directed"), (2, 3, "undirected"), (3, 2, "undirected")]
    place.fill("source int, target int, type text", rows)
    assert_same(place.mine(), rows, "degrees", ("source", "target", "type"))


def test_names_stay_names(place):
    name = "x\"; DROP TABLE t; -- scratch.a $b {, c} 'd' %"
    quoted = '"' + name.replace('"', '""') + '"'
    place.sql(f'CREATE VIEW @.{quoted} AS SELECT 0 AS id, target AS {quoted}, source AS "Who" FROM ({TRIANGLE}) AS t')
    found = place.mine(table=f"@.{quoted}", graph_columns=["who", name], out_table=f'@."Out {quoted[1:]}')
    assert found.table is None and found.summary["max_out_degree"] == 2
    assert place.tables() == [f"Out {name}", name]
    with pytest.raises(invert.InputError, match="fetch=True"):
        found.write("-")
    with pytest.raises(invert.InputError, match="Say which hold the edges"):
        place.mine(table=f"@.{quoted}")


def test_tables_are_found_as_people_name_them(place):
    place.sql(f'CREATE TABLE @."Links" AS {TRIANGLE}; CREATE TABLE "Bare.@" AS {TRIANGLE}')
    assert [place.mine(table=name).summary["edges"] for name in ("@.links", "Bare.@")] == [4, 4]
    for name in ('@."links"', "Links"):
        with pytest.raises(invert.InputError, match=f"no table or view.*{place.schema}.Links"):
            place.mine(table=name)


def test_no_table_is_replaced_and_none_is_left_by_a_failure(place):
    def interrupt(stage, done, total):
        if stage == "writing":
            raise KeyboardInterrupt

    place.sql(f"CREATE TABLE @.edges AS {TRIANGLE}; CREATE VIEW @.seen AS SELECT 1 AS a")
    for name in ("@.edges", "@.seen", "nowhere.out"):
        with pytest.raises(invert.InputError, match="Cannot create the table"):
            place.mine(out_table=name, progress=interrupt)
    with pytest.raises(KeyboardInterrupt):
        place.mine(out_table="@.out", progress=interrupt)
    assert place.tables() == ["edges", "seen"] and len(place.sql("SELECT * FROM @.edges")) == 4


def test_faulty_rows_are_refused(place):
    faults = {
        "1, NULL::int, 1": "1 row has a NULL or empty id, such as the edge from '1' to NULL",
        "'a', '', 1": "empty id",
        "1, 2, -1": "from '1' to '2' with '-1",
        "1, 2, NULL::int": "with NULL",
        "1, 2, 'NaN'::float8": "not a finite number",
        "1, 2, '3'": "weights must be numbers",
        "1, '2', 1": "Cast them in a view",
        "1::float8, 2::float8, 1": "Cast them in a view",
        "DATE '2020-01-01', TIMESTAMP '2020-01-01', 1": "Cast them in a view",
        "1, 2, 1 WHERE false": "has no edges",
        "1, CAST(CAST(random() AS text) || 'x' AS int), 1": "Cannot read",
    }
    place.sql(
        "; ".join(f"CREATE VIEW @.v{at}(source, target, weight) AS SELECT {row}" for at, row in enumerate(faults))
    )
    for at, message in enumerate(faults.values()):
        with pytest.raises(invert.InputError, match=message):
            place.mine("paths", f"@.v{at}")
    assert place.mine("degrees", "@.v3").summary["edges"] == 1


def test_ids_that_share_no_type_are_refused(tmp_path):
    place = Place(str(tmp_path / "g.duckdb"))
    place.fill("source hugeint, target decimal(10, 5)", [(10**37, 1)])
    with pytest.raises(invert.InputError, match="Cast both ends to one type"):
        place.mine()


def test_a_collation_does_not_merge_ids(tmp_path):
    place = Place(str(tmp_path / "memory.duckdb"))
    place.fill("source text COLLATE NOCASE, target text COLLATE NOCASE", [("a", "A")])
    assert place.mine().table["id"].to_pylist() == ["A", "a"]


def test_no_row_for_each_node_comes_to_the_client(postgres, monkeypatch, capsys):
    place, fetch, sizes = Place(postgres), PostgresDatabase.fetch, []
    monkeypatch.setattr(PostgresDatabase, "fetch", lambda *args: sizes.append(len(rows := fetch(*args))) or rows)
    place.sql("CREATE VIEW @.edges AS SELECT n AS src, 0 AS dst, n AS weight FROM generate_series(1, 3000) AS n")
    assert main(["mine", "degrees", "--database", postgres, "--table", f"{place.schema}.edges", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["max_in_degree"] == 3000 and 0 < max(sizes) <= 1000


def test_a_user_who_may_only_select_mines_through_a_pooler(pgbouncer):
    place = Place(pgbouncer)
    place.sql(
        f"CREATE TABLE @.edges AS SELECT *, 0 AS secret FROM ({TRIANGLE}) AS t; CREATE TABLE @.closed AS {TRIANGLE};"
        "CREATE USER analyst PASSWORD 's3cret-word'; GRANT USAGE ON SCHEMA @ TO analyst;"
        "GRANT SELECT (source, target) ON @.edges TO analyst"
    )
    expected = place.mine("components").table
    place.url = pgbouncer.replace("miner", "analyst")
    assert place.mine("components").table == expected
    with pytest.raises(invert.InputError, match=r"Cannot read .*permission denied"):
        place.mine(table="@.closed")
    with pytest.raises(invert.InputError, match=r"Cannot create .*permission denied"):
        place.mine(out_table="@.out")
    Place(pgbouncer).sql(f"GRANT CREATE ON SCHEMA {place.schema} TO analyst")
    place.mine("triangles", out_table="@.out")
    assert place.sql("SELECT sum(triangles) FROM @.out") == [(3,)]
    assert place.sql("SELECT relname FROM pg_class WHERE relpersistence = 't'") == []


def test_a_view_keeps_its_search_path_and_a_read_only_session_is_refused(postgres):
    place = Place(postgres)
    place.sql(
        f"CREATE TABLE inner_edges AS {TRIANGLE};"
        "CREATE FUNCTION @.f() RETURNS SETOF inner_edges LANGUAGE sql AS 'SELECT * FROM inner_edges';"
        "CREATE VIEW @.edges AS SELECT * FROM @.f()"
    )
    assert place.mine().summary["edges"] == 4
    with pytest.raises(invert.InputError, match="at most 63 bytes"):
        place.mine(out_table="é" * 32)
    place.url += "?options=-cdefault_transaction_read_only%3Don"
    with pytest.raises(invert.InputError, match="read-only"):
        place.mine()


def test_a_duckdb_file_is_left_as_it_was_and_shared_only_with_readers(tmp_path):
    place = Place(str(path := tmp_path / "g.duckdb"))
    place.sql(f"CREATE TABLE t AS {TRIANGLE}; CREATE VIEW @.edges AS SELECT * FROM g.main.t")
    before = path.read_bytes()
    code = "import duckdb, sys; held = duckdb.connect(sys.argv[1], read_only=True); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", code, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as reader:
        reader.stdout.readline()
        assert invert.mine("degrees", database=f"duckdb://{path}", table="t").summary["edges"] == 4
        with pytest.raises(invert.InputError, match=rf"open elsewhere \(PID {reader.pid}\)"):
            place.mine(out_table="out")
        reader.communicate(b"\n")
    assert place.mine().summary["edges"] == 4
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]
    with duckdb.connect(path), pytest.raises(invert.InputError, match="open elsewhere"):
        place.mine()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either as --graph"),
        ({"table": "t"}, "needs --database"),
        ({"graph": "g.csv", "out_table": "t"}, "--out-table is for"),
        ({"graph": "g.csv", "database": "g.duckdb"}, "give --table"),
        ({"table": "t", "database": "absent.duckdb"}, "absent.duckdb is not a file"),
        ({"table": "t", "database": "host=a password=b"}, "^--database is not a file"),
        ({"table": "t", "database": "~no-such-user/" + "g" * 300}, "is not a file"),
        ({"table": "t", "database": __file__}, "not a valid DuckDB"),
        ({"table": "t", "database": "g.duckdb", "graph_format": "csv"}, "--graph-format is for a file"),
    ],
)
def test_flags_that_do_not_fit_are_refused(options, message):
    with pytest.raises(invert.InputError, match=message):
        invert.mine("degrees", **options)
