import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import psycopg
import pytest
from postgres_server import SERVER_USER, free_port, running_postgres

PGBOUNCER_SETTINGS = """
[databases]
pooled = host=127.0.0.1 port={server_port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = plain
auth_file = users.txt
pool_mode = transaction
server_round_robin = 1
"""


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as url:
        yield url


@pytest.fixture(scope="session")
def pgbouncer(postgres):
    """Yield the URL of a database behind a pooler that gives each transaction the next server connection."""
    program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
    if not program:
        pytest.skip("PgBouncer is not installed")
    with psycopg.connect(postgres, autocommit=True) as connection:
        connection.execute("CREATE DATABASE pooled")
        connection.execute("ALTER DATABASE pooled SET extra_float_digits = -10")  # a default that rounds floats
        server_port, port = connection.info.port, free_port()
    url = f"postgresql://miner:s3cret-word@127.0.0.1:{port}/pooled"
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        (home / "users.txt").write_text('"miner" "s3cret-word"\n"analyst" "s3cret-word"\n')
        (home / "pgbouncer.ini").write_text(PGBOUNCER_SETTINGS.format(server_port=server_port, port=port))
        if SERVER_USER:
            shutil.chown(home, SERVER_USER)
        with subprocess.Popen([program, "--quiet", "pgbouncer.ini"], user=SERVER_USER, cwd=home) as pooler:
            try:
                while not is_listening(port):
                    assert pooler.poll() is None, "PgBouncer did not start"
                    time.sleep(0.05)
                yield url
            finally:
                pooler.kill()


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(params=["duckdb", "postgresql"])
def database(request):
    return request.getfixturevalue("postgres") if request.param == "postgresql" else None
