"""The connection to Ray: what it takes for an address, and what it leaves as the user had it."""

import logging
import os
import random
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from invert import InputError
from invert.actors.start import asks_for_ray, start_engine
from invert.model.errors import EngineError

CLIENT = """
import sys, ray
from invert import InputError
from invert.actors.start import start_engine
ray.init(sys.argv[1])
assert not start_engine("auto", worth_ray=True).remote
try:
    start_engine("ray")
except InputError as error:
    print(error)
"""


@pytest.fixture
def ray(ray_session):
    import ray

    return ray


def test_tasks_have_the_users_home(ray):
    names = ("HOME", "XDG_CACHE_HOME", "PYTHONUSERBASE")
    seen = ray.get(ray.remote(lambda: [os.environ.get(name) for name in names]).remote())
    assert seen == [os.environ.get(name) for name in names]


def test_what_an_actor_logs_reaches_the_coordinator_at_its_level(ray, caplog):
    def work(item):
        logging.getLogger("invert.work").info("item %d is 100%% done", item)
        logging.getLogger("invert.work").debug("a detail")
        return item, "bulk"

    with start_engine("ray", workers=1) as engine:
        assert engine.map(work, [0]) == [(0, "bulk")]
        with caplog.at_level(logging.INFO, "invert"):
            summaries, held = engine.spread_in_order(work, [(1,), (2,)], 1)
        assert (summaries, engine.fetch(held)) == ([1, 2], ["bulk", "bulk"])
    assert sorted(caplog.messages) == ["item 1 is 100% done", "item 2 is 100% done"]


def test_a_fault_is_reported_on_standard_error(ray, capfd):
    with pytest.raises(ray.exceptions.WorkerCrashedError):
        ray.get(ray.remote(max_retries=0)(lambda: os.kill(os.getpid(), signal.SIGKILL)).remote())
    out, err, deadline = "", "", time.monotonic() + 30
    while "A worker died" not in out + err and time.monotonic() < deadline:
        time.sleep(0.05)
        more = capfd.readouterr()
        out, err = out + more.out, err + more.err
    assert (out, "A worker died" in err) == ("", True)


def test_the_connected_cluster_is_accepted_under_any_name(ray):
    from invert.actors.ray.session import SESSION

    head = ray.get_runtime_context().gcs_address
    for address in (head, head.replace("127.0.0.1", "localhost"), "auto", "local"):
        SESSION.enter(address, None, False)
        SESSION.leave()
    assert ray.get_runtime_context().gcs_address == head


def test_a_port_that_is_not_the_heads_is_refused(ray, monkeypatch):
    from invert.actors.ray import address

    with pytest.raises(InputError, match="does not answer as a Ray head"):
        start_engine("auto", f"127.0.0.1:{ray.nodes()[0]['NodeManagerPort']}")
    monkeypatch.setattr(address, "_SECONDS_TO_ANSWER", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(EngineError, match="not the dashboard's"):
        address.head_address(f"127.0.0.1:{silent.getsockname()[1]}")


def test_an_address_is_a_host_and_a_port_and_nothing_else():
    from invert.actors.ray.address import host_and_port

    assert host_and_port("head-1.example:6379") == ("head-1.example", 6379)
    assert host_and_port("[::1]:65535") == ("::1", 65535)
    for address in ("head", "head:0", "head:65536", ":1", "::1:2", "head:1/", "me@head:1", "head:6\n379", " head:1"):
        with pytest.raises(EngineError, match="HOST:PORT"):
            host_and_port(address)
    rng = random.Random(0)
    for _ in range(2000):
        address = "".join(rng.choices(["a", "::1", "63", ":", ":79", *"[]./@#% \t\0\u0663\u2100"], k=rng.randrange(6)))
        with suppress(EngineError):
            host, port = host_and_port(address)
            assert address in (f"{host}:{port}", f"[{host}]:{port}")


def test_a_machine_without_the_token_is_told_where_to_get_it(ray, tmp_path):
    plain = {name: value for name, value in os.environ.items() if not name.startswith("RAY_AUTH")}
    command = [sys.executable, "-c", "import sys, invert.actors.ray.address as a; a.head_address(sys.argv[1])"]
    command.append(ray.get_runtime_context().gcs_address)
    run = subprocess.run(command, env=plain | {"HOME": str(tmp_path)}, capture_output=True, text=True, timeout=120)
    assert "EngineError: This machine has no token" in run.stderr


def test_another_cluster_is_refused(ray):
    from concurrent.futures import ThreadPoolExecutor

    import grpc
    from ray.core.generated import gcs_service_pb2, gcs_service_pb2_grpc

    class OtherHead(gcs_service_pb2_grpc.NodeInfoGcsServiceServicer):
        def GetClusterId(self, request, context):
            return gcs_service_pb2.GetClusterIdReply(cluster_id=b"x" * 28)

    server = grpc.server(ThreadPoolExecutor(1))
    gcs_service_pb2_grpc.add_NodeInfoGcsServiceServicer_to_server(OtherHead(), server)
    other = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    server.start()
    try:
        with pytest.raises(InputError, match=f"connected to the Ray at .* cannot use the address {other}"):
            start_engine("auto", other)
    finally:
        server.stop(None).wait()


@pytest.mark.parametrize("url", ["http://127.0.0.1:9", "https://127.0.0.1:9", "ray://127.0.0.1:9"])
def test_a_url_in_the_environment_leaves_runs_local(monkeypatch, url):
    monkeypatch.setenv("RAY_ADDRESS", url)
    assert not asks_for_ray("auto", None, False) and not start_engine("auto").remote


def test_a_url_in_the_environment_is_noted_when_ray_is_asked_for(ray, monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "http://127.0.0.1:9")
    with pytest.warns(UserWarning, match="RAY_ADDRESS is a URL"), start_engine("ray", workers=1) as engine:
        assert engine.remote
    with pytest.raises(InputError, match="not the head node's own address"):
        start_engine("auto", "http://127.0.0.1:9")


def test_a_ray_client_runs_locally_or_is_told_why_not(ray):
    from ray.util.client.server.server import serve

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = serve("127.0.0.1", port)
    try:
        command = [sys.executable, "-c", CLIENT, f"ray://127.0.0.1:{port}"]
        run = subprocess.run(command, capture_output=True, text=True, timeout=120)
    finally:
        server.stop(0)
    assert (run.returncode, "by a ray:// address" in run.stdout) == (0, True), run.stderr
