"""Behind a transaction pooler, consecutive statements reach different server connections, shared with others."""

from contextlib import ExitStack

import networkx as nx
import psycopg
import pytest

import invert
from invert.mining.tasks import TASKS

SERVER_CONNECTIONS = 3
USERS_TABLES = ("node", "arc", "draft", "degree", "rank", "belief", "frontier", "component", "basis")
GRAPH = nx.lollipop_graph(4, 3)

TABLES = """
    SELECT oid, oid::regclass::text FROM pg_class
    WHERE relnamespace::regnamespace::text NOT IN ('pg_catalog', 'pg_toast', 'information_schema') ORDER BY 1
"""
SESSION_STATE = """
    SELECT pg_backend_pid(), pg_my_temp_schema(), (SELECT count(*) FROM pg_prepared_statements),
        (SELECT array_agg(name || '=' || setting ORDER BY name) FROM pg_settings)
"""


def session_states(url):
    """Open transactions hold a server connection each, so this reaches them all, and starts those not yet there."""
    with ExitStack() as stack:
        clients = [stack.enter_context(psycopg.connect(url)) for _ in range(SERVER_CONNECTIONS)]
        return sorted(client.execute(SESSION_STATE).fetchone() for client in clients)


@pytest.fixture(scope="module")
def user(pgbouncer):
    """Yield the connection of a user whose own tables have the names of ours."""
    with psycopg.connect(pgbouncer, autocommit=True, prepare_threshold=None) as connection:
        for table in USERS_TABLES:
            connection.execute(f"CREATE TABLE public.{table} AS SELECT 'mine' AS owner")
        yield connection


@pytest.mark.parametrize(("task", "options"), [*((task, {}) for task in TASKS), ("triangles", {"estimate": True})])
def test_a_task_leaves_the_users_tables_and_connections_as_they_were(pgbouncer, user, task, options):
    states, tables = session_states(pgbouncer), user.execute(TABLES).fetchall()
    servers = {user.execute("SELECT pg_backend_pid()").fetchone() for _ in range(SERVER_CONNECTIONS)}
    assert len(servers) == SERVER_CONNECTIONS

    try:
        found = invert.mine(task, GRAPH, database=pgbouncer, **options)
    finally:  # a run that fails must do no harm either
        assert user.execute(TABLES).fetchall() == tables
    for table in USERS_TABLES:
        assert user.execute(f"SELECT * FROM public.{table}").fetchall() == [("mine",)]
    assert session_states(pgbouncer) == states
    assert found.table.num_rows == invert.mine(task, GRAPH, **options).table.num_rows


def test_scores_keep_their_digits_whatever_the_servers_default(pgbouncer, user):
    found, expected = (invert.mine("pagerank", GRAPH, iterations=3, database=url) for url in (pgbouncer, None))
    assert found.table["score"].to_pylist() == pytest.approx(expected.table["score"].to_pylist(), rel=1e-14, abs=0)


def test_an_interrupt_removes_the_scratch_schema(pgbouncer, user):
    def interrupt(stage, done, total):
        if stage == "iterating":
            raise KeyboardInterrupt

    states = session_states(pgbouncer)
    with pytest.raises(KeyboardInterrupt):
        invert.mine("pagerank", GRAPH, database=pgbouncer, progress=interrupt)
    assert user.execute("SELECT 1 FROM pg_namespace WHERE nspname LIKE 'invert%'").fetchall() == []
    assert session_states(pgbouncer) == states
