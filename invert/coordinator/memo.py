"""Fill and describe memo stores."""

import os
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, islice
from math import comb
from typing import Any

from invert.actors.engine import Engine, Progress, checked_progress
from invert.actors.start import start_engine
from invert.coordinator.job import SmtSettings
from invert.coordinator.methods.exact import open_base_cases, open_store
from invert.io.paths import local_path
from invert.memo.entry import Entry, Part, Status
from invert.memo.store import VERSION, Store
from invert.model import defaults, options
from invert.model.errors import InputError
from invert.solvers.exact import operations
from invert.solvers.exact.encoding import LARGEST_PART

_MOST_PARTS = 5_000_000
_PARTS_WORTH_RAY = 5000
_PARTS_PER_CALL = 16  # each call ends in a commit; a kill loses about one call for each worker
_CHAIN_PARTNERS = 12


def precompute_memo(
    memo: str | os.PathLike[str],
    *,
    max_nodes: int = defaults.MEMO_NODES,
    max_score: int = defaults.MEMO_SCORE,
    flows: Sequence[int] = (1,),
    by: str = "both",
    solver: str = "z3",
    budget: float = 1.0,
    engine: str = "auto",
    address: str | None = None,
    workers: int | None = None,
    dashboard: bool = False,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Fill a memo store with small parts for the exact method. Run again, it does only what is missing.

    Parameters
    ----------
    memo : path
        The store. It is created if it does not exist.
    max_nodes, max_score : int
        Parts have up to so many nodes, with whole scores up to this.
    flows : sequence of int
        The flows of the one or two virtual nodes of the parts that go to the solver.
    by : {"both", "operations", "smt"}
        Operations derive parts from others and are quick. The solver settles the rest, and proves failures.
    solver, budget, engine, address, workers, dashboard, progress
        As for `solve`.

    Returns
    -------
    dict
        What `describe_memo` returns, with this run's ``solver_calls``.

    Examples
    --------
    >>> import invert, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     invert.precompute_memo(f"{folder}/memo.db", max_nodes=3, max_score=3)["solved"] > 10
    True
    """
    max_nodes = options.whole_number("--max-nodes", max_nodes, 1)
    max_score = options.whole_number("--max-score", max_score, 1)
    flows = sorted({options.whole_number("--flows", flow, 1) for flow in flows})
    options.one_of("--by", by, defaults.MEMO_WAYS)
    smt = SmtSettings.checked(solver, budget, local_path(memo, "The memo"))
    gates = [gates for count in (1, 2) for gates in combinations_with_replacement(flows, count)]
    if max_nodes > LARGEST_PART or (total := (comb(max_nodes + max_score, max_nodes) - 1) * len(gates)) > _MOST_PARTS:
        raise InputError(
            f"That is over {_MOST_PARTS:,} parts or {LARGEST_PART} nodes. Lower --max-nodes or --max-score."
        )
    progress = checked_progress(progress)
    with (
        start_engine(engine, address, workers, dashboard, worth_ray=total > _PARTS_WORTH_RAY) as running,
        open_base_cases(running, smt) as (store, cases),
    ):
        if by != "smt":
            _add_derived(store, running, max_nodes, max_score, progress)
        if by != "operations":
            cases.on_progress = lambda settled: progress("solving parts", settled, total)
            deque(cases.stream(_all_parts(max_nodes, max_score, gates), _PARTS_PER_CALL), maxlen=0)
    return {**describe_memo(memo), "solver_calls": cases.solver_calls}


def describe_memo(memo: str | os.PathLike[str]) -> dict[str, Any]:
    """Check every entry of a memo store, and count them.

    Returns
    -------
    dict
        ``version``, ``bytes``, ``entries``, the counts ``solved``, ``impossible`` and ``unknown``, and the solved
        entries ``by_nodes`` and ``by_origin``.
    """
    path = local_path(memo, "The memo")
    if not path.is_file() or path.stat().st_size == 0:
        raise InputError(
            f"There is no memo store at {path}. Make one with: python -m invert memo precompute --memo PATH"
        )
    with open_store(path) as store:
        kinds = Counter((entry.status, len(entry.part.scores), entry.origin) for entry in store.entries())
    statuses, by_nodes, by_origin = Counter[Status](), Counter[int](), Counter[str]()
    for (status, nodes, origin), count in sorted(kinds.items()):
        statuses[status] += count
        if status == Status.SOLVED:
            by_nodes[nodes] += count
            by_origin[origin] += count
    return {
        "version": VERSION,
        "bytes": path.stat().st_size,
        "entries": kinds.total(),
        **{status.value: statuses[status] for status in Status},
        "by_nodes": dict(by_nodes),
        "by_origin": dict(by_origin),
    }


def _add_derived(store: Store, engine: Engine, max_nodes: int, max_score: int, progress: Progress) -> None:
    """Apply the operations breadth first until they give nothing new."""
    known: dict[Part, Entry] = {}
    made = [
        seed
        for seed in operations.base_parts()
        if len(seed.part.scores) <= max_nodes and seed.part.scores[0] <= max_score
    ]
    while frontier := [known.setdefault(entry.part, entry) for entry in made if entry.part not in known]:
        store.add(frontier)
        progress(f"deriving parts ({len(known):,})", 0, 0)
        chunks = [frontier[start : start + _PARTS_PER_CALL] for start in range(0, len(frontier), _PARTS_PER_CALL)]
        partners = list(islice(known.values(), _CHAIN_PARTNERS))
        derived = engine.map(operations.derive, chunks, partners, max_nodes, max_score, name="derive parts")
        made = [entry for entries in derived for entry in entries]


def _all_parts(max_nodes: int, max_score: int, gates: list[tuple[int, ...]]) -> Iterator[Part]:
    for nodes in range(1, max_nodes + 1):
        for scores in combinations_with_replacement(range(1, max_score + 1), nodes):
            yield from (Part.of(scores, flows) for flows in gates)
