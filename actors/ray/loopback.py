"""The settings that keep a Ray on this machine to itself.

Left alone, Ray listens on the host's address, asks cloud metadata addresses which provider it runs on (even with
usage statistics off, unless a bootstrap file in the home folder says), and may post a usage report.
"""

import os
import secrets
import site
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

_TOKEN_FILE = Path(".ray", "auth_token")


def loopback_settings(home: Path) -> dict[str, str]:
    """Prepare the empty folder ``home`` and return the environment for Ray's processes."""
    (home / "ray_bootstrap_config.yaml").write_text("provider:\n  type: local\n")
    (home / _TOKEN_FILE).parent.mkdir(mode=0o700)
    (home / _TOKEN_FILE).touch(mode=0o600)
    (home / _TOKEN_FILE).write_text(_token())
    return {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # despite its name, this binds to loopback on any system
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
        "HOME": str(home),
        # What is found through the real home folder must still be found.
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
    }


def real_home_settings(home: Path) -> dict[str, str | None]:
    """What takes back the false home of `loopback_settings`, for tasks. Only the dashboard's process needs that."""
    settings = {name: os.environ.get(name) for name in ("HOME", "PYTHONUSERBASE", "XDG_CACHE_HOME")}
    # The real home may be read-only, and so have no token.
    return settings | {"RAY_AUTH_TOKEN_PATH": os.environ.get("RAY_AUTH_TOKEN_PATH") or str(home / _TOKEN_FILE)}


@cache
def _token() -> str:
    """The user's Ray token, made as Ray would if there is none. A process can only ever use one."""
    path, token = Path.home() / _TOKEN_FILE, secrets.token_hex(32)
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        with open(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(token)
    with suppress(OSError):
        return path.read_text().strip() or token
    return token


@contextmanager
def environment(settings: Mapping[str, str | None]) -> Iterator[None]:
    """Set these variables for a while. None unsets one."""
    before = {name: os.environ.get(name) for name in settings}
    _update(settings)
    try:
        yield
    finally:
        _update(before)


def _update(settings: Mapping[str, str | None]) -> None:
    for name, value in settings.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
