"""The exact method: our encoding against the paper's, Z3 against CVC5, and a cold memo against a warm one.

Run with ``python -m bench.exact``.
"""

import json
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import numpy as np

from bench.measure import print_table, run_python
from invert.memo.entry import Part, Status
from invert.solvers.exact.prinv import prinv

SOLVERS = ("z3", "cvc5")
SECONDS = 5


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


def main() -> None:
    print_table(["nodes", "ours on Z3, s", "ours on CVC5, s", "paper's on Z3, s", "paper's on CVC5, s"], encodings())
    with tempfile.TemporaryDirectory() as folder:
        print_table(["solver", "memo", "parts", "solver calls", "whole process, s"], memos(Path(folder)))


if __name__ == "__main__":
    main()
