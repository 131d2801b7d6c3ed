import gc
import os
from contextlib import ExitStack
from pathlib import Path

import pytest

# Ray's workers inherit these, so one that lost its caller's settings for S3 would still stay on loopback.
os.environ.update(AWS_EC2_METADATA_DISABLED="true", AWS_ENDPOINT_URL="http://127.0.0.1:9")
# The workers keep every core busy, so a library's thread that spins while it waits only takes time from them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
gc.set_threshold(50_000)  # as the command does

# Workers take files in this order. The first two compile the kernels that Ray's actors would otherwise each compile,
# then come the longest, and the many short files at the end let the workers finish together.
ORDER = (
    "solvers/packing/test_packing.py",
    "io/graphs/test_writing.py",
    "coordinator/test_shape_method.py",
    "actors/",
    "kronecker/",
    "memo/",
    "coordinator/",
    "test_docs.py",
    "cli/",
    "reverse/",
    "solvers/",
    "mining/",
    "io/store/",
    "verify/",
    "report/",
    "conformance/",
    "io/graphs/",
)


def pytest_collection_modifyitems(items):
    def place(item):
        return next((at for at, start in enumerate(ORDER) if item.nodeid.startswith(f"tests/{start}")), len(ORDER))

    items.sort(key=place)


def pytest_collection_finish():
    gc.freeze()  # later collections skip the libraries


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


@pytest.fixture(scope="module")
def small_stripes():
    """Stripes from 8,000 nodes on, and batches to match. Only the coordinator decides either."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("invert.model.stripes.SMALLEST", 2000)
        patch.setattr("invert.io.scores.parts.BATCH_BYTES", 30_000)
        yield


@pytest.fixture(autouse=True)
def _no_outside_cluster(monkeypatch):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of test names: compressed ones hold the time, and parallel workers must agree on names."""
    return argname if isinstance(val, bytes) else None
