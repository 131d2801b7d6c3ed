import traceback

import networkx as nx
import psycopg
import pytest

import invert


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


@pytest.mark.parametrize("password", ["wrong-word", "wrong%zz-word", "a@wrong-word", "a/wrong-word"])
def test_no_error_shows_the_password(postgres, password):
    with pytest.raises(invert.InputError) as caught:
        invert.mine("degrees", nx.path_graph(3), database=postgres.replace("s3cret-word", password))
    assert "wrong" not in "".join(traceback.format_exception(caught.value))


def test_a_user_who_may_not_create_a_schema_is_told(postgres):
    with psycopg.connect(postgres, autocommit=True) as connection:
        connection.execute("CREATE USER reader PASSWORD 's3cret-word'")
    with pytest.raises(invert.InputError, match="may create a schema"):
        invert.mine("degrees", nx.path_graph(3), database=postgres.replace("miner", "reader"))
