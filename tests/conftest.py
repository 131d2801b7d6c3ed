import os
from contextlib import ExitStack
from pathlib import Path

import pytest

# Ray's workers inherit these, so one that lost its caller's settings for S3 would still stay on loopback.
os.environ.update(AWS_EC2_METADATA_DISABLED="true", AWS_ENDPOINT_URL="http://127.0.0.1:9")


@pytest.fixture(scope="session")
def public_data():
    if not os.environ.get("INVERT_PUBLIC_DATA"):
        pytest.skip("INVERT_PUBLIC_DATA does not name the folder of public data")
    return Path(os.environ["INVERT_PUBLIC_DATA"])


@pytest.fixture(scope="session")
def shared_ray():
    """Holds the Ray of `ray_session` between tests. Close it to join another."""
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def ray_session(shared_ray):
    """Keep one loopback Ray up for the tests that pass ``engine="ray"``, as starting one takes seconds."""
    from invert.actors.ray.session import SESSION

    SESSION.enter(None, 2, False)
    shared_ray.callback(SESSION.leave)


@pytest.fixture(autouse=True)
def _no_outside_cluster(monkeypatch):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of test names: compressed ones hold the time, and parallel workers must agree on names."""
    return argname if isinstance(val, bytes) else None
