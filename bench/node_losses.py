"""Kill ten nodes of a cluster during one job, and compare its edges with those made in one process.

Run with ``python -m bench.node_losses``.
"""

import tempfile
from pathlib import Path
from time import perf_counter

import invert
from bench.local_cluster import local_cluster
from bench.measure import print_table
from bench.samples import write_score_folder

NODES, LOSSES_IN_PACKING, LOSSES_AFTER = 1_000_000, 7, 2  # and one as the check begins


def main() -> None:
    with tempfile.TemporaryDirectory() as name, local_cluster(2) as cluster:
        scores, lost_in = write_score_folder(Path(name, "scores"), NODES), []

        def replace_a_node(stage: str) -> None:
            cluster.kill_oldest_worker()
            cluster.add_workers(1)
            lost_in.append(stage)

        def progress(stage: str, done: int, total: int) -> None:
            if stage == "checking" or (stage == "packing" and len(lost_in) < LOSSES_IN_PACKING):
                replace_a_node(stage)

        start = perf_counter()
        result = invert.solve(scores, engine="ray", tolerance=1e-6, gather=False, progress=progress)
        for _ in range(LOSSES_AFTER):  # both nodes, so that every piece has to be made again
            replace_a_node("fetching")
        edges, seconds = result.to_scipy(), perf_counter() - start
        result.close()
        changed = (edges != invert.solve(scores, engine="local", tolerance=1e-6).to_scipy()).nnz
    row = [f"{NODES:,}", len(lost_in), f"{edges.nnz:,}", changed, f"{seconds:.0f}"]
    print_table(["nodes of the graph", "machines lost", "edges", "edges changed", "s"], [row])


if __name__ == "__main__":
    main()
