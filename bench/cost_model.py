"""Measure one job on a local cluster of four nodes, and scale it to a billion nodes on 100 machines.

Run with ``python -m bench.cost_model [NODES]``. It needs Linux. All times are CPU seconds, as the nodes share cores.
"""

import math
import os
import socket
import struct
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any

import psutil

import invert
from bench.local_cluster import local_cluster, metered
from bench.measure import print_table
from bench.samples import write_score_folder
from invert.actors.exchange import round_count
from invert.actors.ray.engine import RayEngine
from invert.model.stripes import stripe_count

BIG_NODES, MACHINES, CORES = 10**9, 100, 16
LINK_BYTES_PER_SECOND, STORAGE_BYTES_PER_SECOND = 25e9 / 8, 200e6  # of each machine
MORE_STEPS = 2  # times those of the measured check, as more stripes mix more slowly
TCP_BYTES = struct.Struct("120xQQ")  # acknowledged and received, in Linux's tcp_info

stages: dict[str, Counter[str]] = defaultdict(Counter)
work: Counter[int] = Counter()  # by the actor's process id
plain_spread = RayEngine.spread


def metered_spread(engine: RayEngine, function: Any, calls: Any, outputs: int = 0, name: str = "") -> Iterator[Any]:
    stage, start = stages[name], process_time()
    for index, (summary, used), held in plain_spread(engine, partial(metered, function, outputs), calls, outputs, name):
        work[used[0]] += used[1]
        stage.update(calls=1, actors=used[1], bytes=used[2])
        yield index, summary, held
    stage.update(passes=1, coordinator=process_time() - start)


def bytes_through_this_process() -> int:
    """Over its sockets, and the pages of the object store that it has touched."""
    total = 1024 * int(Path("/proc/self/status").read_text().split("RssShmem:")[1].split()[0])
    for connection in psutil.Process().net_connections("tcp"):
        with suppress(OSError), socket.socket(fileno=os.dup(connection.fd)) as copy:
            total += sum(TCP_BYTES.unpack_from(copy.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 256)))
    return total


def size_of(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.iterdir())


def measure(nodes: int) -> Counter[str]:
    RayEngine.spread = metered_spread
    with tempfile.TemporaryDirectory() as name, local_cluster(4):
        scores, before = write_score_folder(Path(name, "scores"), nodes), bytes_through_this_process()
        result = invert.solve(scores, engine="ray", tolerance=1e-6, gather=False)
        result.write(Path(name, "graph"))
        totals = Counter(
            coordinator_bytes=bytes_through_this_process() - before,
            stored_bytes=size_of(scores) + size_of(Path(name, "graph")),
            start=result.seconds["start"],
            actors=sum(sum(psutil.Process(pid).cpu_times()[:2]) for pid in work),
        )
        result.close()
    return totals


def modelled(nodes: int, totals: Counter[str]) -> Iterator[tuple[str, float, float, float]]:
    """Yield a stage, and its seconds on the actors, on the coordinator and on the network. None overlaps another.

    The actors' work and the bytes grow with the nodes, and the coordinator's work with the number of calls.
    """
    few, many = stripe_count(nodes), stripe_count(BIG_NODES)
    overhead = totals["actors"] / work.total()  # starting, loading code and Ray's own work
    in_a_row = math.ceil(many / (MACHINES * CORES)) / many  # the part of a pass that the busiest actor does
    for name, stage in stages.items():
        again = {"forward check": MORE_STEPS, "deal rows": round_count(many) / round_count(few)}.get(name, 1)
        scale = again * BIG_NODES / nodes
        network = stage["bytes"] * scale / MACHINES / LINK_BYTES_PER_SECOND
        calls = again * many * max(round(stage["calls"] / few), 1)
        on_coordinator = stage["coordinator"] / stage["calls"] * calls
        yield name, overhead * stage["actors"] * scale * in_a_row, on_coordinator, network
    scale = BIG_NODES / nodes
    yield "starting", totals["start"], 0, 0
    yield "storage", 0, 0, totals["stored_bytes"] * scale / MACHINES / STORAGE_BYTES_PER_SECOND
    yield "the coordinator's link", 0, 0, totals["coordinator_bytes"] * scale / LINK_BYTES_PER_SECOND


def main() -> None:
    nodes = int(float(sys.argv[1])) if sys.argv[1:] else 4_200_000
    totals, mean = measure(nodes), work.total() / len(work)
    passed = sum(stage["bytes"] for stage in stages.values())
    facts = {
        "nodes, stripes": f"{nodes:,}, {stripe_count(nodes)}",
        "each actor's work over the mean": ", ".join(f"{seconds / mean:.2f}" for seconds in sorted(work.values())),
        "given to the actors' calls": f"{passed / 1e6:,.0f} MB",
        "through the coordinator": f"{totals['coordinator_bytes'] / 1e6:,.1f} MB",
    }
    print_table(["measured", ""], facts.items())
    model, rows = list(modelled(nodes, totals)), []
    for name, *seconds in model:
        stage = stages.get(name)
        seen = [stage["calls"], f"{stage['actors']:.2f}", f"{stage['coordinator']:.2f}"] if stage else [""] * 3
        rows.append([name, *seen, *(f"{value:.1f}" for value in seconds)])
    rows.append(["all", "", "", "", *(f"{sum(row[column] for row in model):.1f}" for column in (1, 2, 3))])
    measured = ["stage", "calls", "actors, s", "coordinator, s"]
    print_table([*measured, "model: actors, s", "coordinator, s", "transfer, s"], rows)
    print(f"A billion nodes on {MACHINES} machines: {sum(sum(row[1:]) for row in model):.0f} s")


if __name__ == "__main__":
    main()
