import traceback

import networkx as nx
import psycopg
import pytest

import invert
from invert.mining.postgres import _parsed, open_postgres


def test_only_the_scratch_schema_is_touched_and_it_is_removed(postgres):
    def interrupt(stage, done, total):
        if stage == "iterating":
            raise KeyboardInterrupt

    with psycopg.connect(postgres, autocommit=True) as connection:
        connection.execute("CREATE TABLE node AS SELECT 'mine' AS owner")
        invert.mine("components", nx.path_graph(3), database=postgres)
        with pytest.raises(KeyboardInterrupt):
            invert.mine("pagerank", nx.path_graph(3), database=postgres, progress=interrupt)
        assert connection.execute("SELECT * FROM node").fetchall() == [("mine",)]
        assert connection.execute("SELECT 1 FROM pg_namespace WHERE nspname LIKE 'invert%'").fetchall() == []


@pytest.mark.parametrize("sql", ["SELECT * FROM accounts", "DROP TABLE accounts", "CREATE TABLE other (a int)"])
def test_a_name_without_a_schema_reaches_nothing(postgres, sql):
    with psycopg.connect(postgres, autocommit=True) as connection:
        connection.execute("CREATE TABLE IF NOT EXISTS accounts (a int)")
    with pytest.raises(invert.InvertError, match=r"does not exist|no schema"), open_postgres(postgres) as database:
        database.execute(sql)


@pytest.mark.parametrize("password", ["wrong-word", "wrong%zz-word", "a@wrong-word", "a/wrong-word"])
def test_no_error_shows_the_password(postgres, password):
    with pytest.raises(invert.InputError) as caught:
        invert.mine("degrees", nx.path_graph(3), database=postgres.replace("s3cret-word", password))
    assert "wrong" not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("rest", ["me:secret/work", "localhost?password=a@secret", "localhost:1?password=a@secret"])
def test_a_password_is_never_taken_for_the_host_or_port(rest):
    with pytest.raises(invert.InputError, match="must look like") as caught:
        _parsed(f"postgresql://{rest}")
    assert "secret" not in str(caught.value)


def test_a_user_who_may_create_nothing_is_told(postgres):
    with psycopg.connect(postgres, autocommit=True) as connection:
        connection.execute("CREATE USER reader PASSWORD 's3cret-word'")
        connection.execute("CREATE DATABASE closed TEMPLATE template0")
        connection.execute("REVOKE TEMPORARY ON DATABASE closed FROM PUBLIC")
    closed = postgres.replace("miner", "reader").removesuffix("postgres") + "closed"
    with pytest.raises(invert.InputError, match="may create a schema or temporary tables"):
        invert.mine("degrees", nx.path_graph(3), database=closed)
