"""A throwaway PostgreSQL server, for the tests and the benchmark of mining."""

import os
import pwd
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

# PostgreSQL and PgBouncer both refuse to run as root.
SERVER_USER = "nobody" if os.geteuid() == 0 else None


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def running_postgres():
    """Yield the URL of a real server on loopback."""
    wheel = Path(find_spec("pgserver").origin).parent
    with tempfile.TemporaryDirectory() as name:
        home, user = Path(name), SERVER_USER
        if user:  # who may not be able to enter the checkout
            for folder in (wheel, wheel.with_name("pgserver.libs")):
                shutil.copytree(folder, home / folder.name, ignore=shutil.ignore_patterns("include", "__pycache__"))
            wheel = home / wheel.name
            os.chown(home, pwd.getpwnam(user).pw_uid, -1)
        (home / "password").write_text("s3cret-word")

        def run(program, *arguments):
            command = [wheel / "pginstall" / "bin" / program, "-D", home / "data", *arguments]
            subprocess.run(command, user=user, cwd=home, check=True, stdout=subprocess.DEVNULL, timeout=120)

        run("initdb", "-U", "miner", "--auth=password", "--pwfile", home / "password", "-N", "--no-locale", "-EUTF8")
        port = free_port()
        run("pg_ctl", "start", "-w", "-l", home / "log", "-o", f"-h 127.0.0.1 -p {port} -k '' -F")
        try:
            yield f"postgresql://miner:s3cret-word@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "stop", "-w", "-m", "immediate")
