"""The exact method: our encoding against the paper's, Z3 against CVC5, a cold memo against a warm one, the solvers
against the direct construction, and how workers share the parts.

Run with ``python -m bench.exact``.
"""

import json
import os
import tempfile
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np

import invert
from bench.measure import print_table, run_python
from invert.actors.base_cases import BaseCases
from invert.actors.start import start_engine
from invert.coordinator.methods.exact import solve_plan
from invert.memo.entry import Entry, Part, Status
from invert.memo.store import Store
from invert.solvers.exact import bisection
from invert.solvers.exact.prinv import prinv

SOLVERS = ("z3", "cvc5")
SECONDS = 5
SEEDS = range(3)
EXPONENTS = {"uniform": 0, "1/s": 1, "1/s²": 2}


def real_valued_encoding(scores: list[int]) -> str:
    """The paper's model: a real flow on each pair of nodes, either 0 or the source's one weight."""
    nodes = range(len(scores))
    lines = [f"(declare-const w{u} Real)" for u in nodes]
    for u in nodes:
        for v in nodes:
            allowed = f"(= f{u}_{v} 0.0)" if u == v else f"(or (= f{u}_{v} 0.0) (= f{u}_{v} w{u}))"
            lines.append(f"(declare-const f{u}_{v} Real) (assert (>= f{u}_{v} 0.0)) (assert {allowed})")
    for v in nodes:
        for flows in (" ".join(f"f{u}_{v}" for u in nodes), " ".join(f"f{v}_{u}" for u in nodes)):
            lines.append(f"(assert (= (+ {flows}) {scores[v]}.0))")
    return "\n".join(lines)


def time_real_valued(scores: list[int], solver: str) -> str:
    import cvc5
    import z3

    text, start = real_valued_encoding(scores), time.perf_counter()
    if solver == "z3":
        session = z3.Solver()
        session.set(timeout=SECONDS * 1000)
        session.from_string(text)
        solved = session.check() == z3.sat
    else:
        session = cvc5.Solver(cvc5.TermManager())
        session.setOption("tlimit-per", str(SECONDS * 1000))
        parser = cvc5.InputParser(session)
        parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, f"(set-logic QF_LRA) {text}", "paper")
        while not (command := parser.nextCommand()).isNull():
            command.invoke(session, parser.getSymbolManager())
        solved = session.checkSat().isSat()
    return f"{time.perf_counter() - start:.2f}" if solved else f"over {SECONDS}"


def time_ours(scores: list[int], solver: str) -> str:
    start = time.perf_counter()
    solved = prinv(Part.of(scores), solver, 1).status == Status.SOLVED
    return f"{time.perf_counter() - start:.2f}" if solved else "not found"


def encodings() -> Iterator[list[str]]:
    graphs = [*(nx.barabasi_albert_graph(n, 2, seed=n) for n in (6, 9, 12, 24)), nx.karate_club_graph()]
    for solver in SOLVERS:
        time_ours([1, 1], solver)  # loads it
    for graph in graphs:
        scores = [degree for _, degree in graph.degree]
        yield [str(len(scores)), *(run(scores, solver) for run in (time_ours, time_real_valued) for solver in SOLVERS)]


def memos(folder: Path) -> Iterator[list[str]]:
    scores, report = folder / "scores.npy", folder / "report.json"
    np.save(scores, np.random.default_rng(0).integers(1, 7, 100_000))
    command = ["-m", "invert", "--scores", scores, "--out", folder / "g.csv", "--method", "smt", "--damping", 1]
    run_python(*command)  # compiles
    for solver in SOLVERS:
        for state in ("empty", "warm"):
            run = run_python(*command, "--solver", solver, "--memo", folder / solver, "--report", report)
            counts = json.loads(report.read_text())["counts"]
            yield [solver, state, f"{counts['parts']:,}", counts["solver_calls"], f"{run.seconds:.1f}"]


def draw(nodes: int, exponent: int, seed: int) -> list[int]:
    """Scores from 1 to 100, each with odds of its power ``-exponent``."""
    odds = np.arange(1, 101.0) ** -exponent
    return [1 + int(place) for place in np.random.default_rng(seed).choice(100, nodes, p=odds / odds.sum())]


def cpu_seconds(scores: list[int], solver: str | None) -> tuple[float, int]:
    """With the solver calls. No solver means the direct construction, with as many edges."""
    start = time.process_time()
    if solver:
        result = invert.solve(scores, damping=1, method="smt", solver=solver, engine="local")
    else:
        result = invert.solve(scores, damping=1, mean_degree=float(np.mean(scores)), engine="local")
    if not result.certificate.exact or result.method != ("smt" if solver else "direct"):
        raise RuntimeError(f"The scores took the route {result.method}.")
    return time.process_time() - start, result.counts.get("solver_calls", 0)


def large_scores() -> Iterator[list[str]]:
    for solver in (*SOLVERS, None):
        cpu_seconds([1, 2, 3] * 20, solver)  # loads it
    for name, exponent in EXPONENTS.items():
        draws = [draw(3000, exponent, seed) for seed in SEEDS]
        (z3, calls), (cvc5, _), (direct, _) = (
            max(cpu_seconds(d, solver) for d in draws) for solver in (*SOLVERS, None)
        )
        yield [name, str(calls), f"{z3:.1f}", f"{cvc5:.1f}", f"{direct:.2f}", f"{z3 / direct:.0f}"]


def logged_prinv(log: Path, part: Part) -> Entry:
    start = time.time()
    entry = prinv(part, "z3", 1)
    with log.open("a") as file:
        file.write(json.dumps([f"{os.getpid()} {threading.current_thread().name}", start, time.time()]) + "\n")
    return entry


def sharing(log: Path) -> Iterator[list[str]]:
    plan = bisection.plan(Counter(draw(100_000, 0, 0)), [], 1)
    assert plan
    for name, workers in (("local", 8), ("ray", 2), ("ray", 8)):
        with start_engine(name, workers=workers) as engine:
            cases = BaseCases(Store(), engine, partial(logged_prinv, log), lambda entry: True)
            cases.settle(Part((1,) * nodes) for nodes in range(41, 41 + 2 * workers))  # starts shards and solvers
            log.unlink()
            solve_plan(plan, cases)
        calls = [json.loads(line) for line in log.read_text().splitlines()]
        busy: dict[str, float] = defaultdict(float)
        for worker, start, end in calls:
            busy[worker] += end - start
        most = max(sum(start <= moment < end for _, start, end in calls) for _, moment, _ in calls)
        total, span = sum(busy.values()), max(call[2] for call in calls) - min(call[1] for call in calls)
        least = min(busy.values()) * workers / total if len(busy) == workers else 0
        shares = f"{least:.2f} to {max(busy.values()) * workers / total:.2f}"
        yield [name, str(workers), str(len(calls)), str(most), f"{total / span:.1f}", shares]


def main() -> None:
    print_table(["nodes", "ours on Z3, s", "ours on CVC5, s", "paper's on Z3, s", "paper's on CVC5, s"], encodings())
    with tempfile.TemporaryDirectory() as folder:
        print_table(["solver", "memo", "parts", "solver calls", "whole process, s"], memos(Path(folder)))
        print_table(["odds of score s", "solver calls", "Z3, s", "CVC5, s", "direct, s", "Z3 / direct"], large_scores())
        header = ["engine", "workers", "parts", "most at once", "mean at once", "a worker's time / the mean"]
        print_table(header, sharing(Path(folder) / "calls"))


if __name__ == "__main__":
    main()
