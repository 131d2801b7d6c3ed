"""Check a PageRank that someone computed against a design's known one."""

from collections import Counter
from dataclasses import replace

import numpy as np

from invert.io.buffers import as_text
from invert.io.graphs.ids import first_of_range, natural_numbers, without_zero_decimals
from invert.io.scores import ScoreSource, read_scores_or_zeros
from invert.kronecker.known_graph import KnownGraph
from invert.model import options
from invert.model.arrays import Floats, Ints
from invert.model.certificate import Certificate, NodeError
from invert.model.errors import InputError
from invert.model.scores import Scores
from invert.solvers.kronecker.digits import Integers
from invert.verify.causes.claim import Claim
from invert.verify.causes.reference import FormulaReference
from invert.verify.causes.search import explained
from invert.verify.check import WORST_LISTED
from invert.verify.iteration import Iteration

_MOST_DIGITS = 200  # more than any design's ids have, and few enough for `int`


def certify_scores(
    graph: KnownGraph, scores: ScoreSource, damping: float, tolerance: float, steps: int | None, sample: bool
) -> Certificate:
    damping, tolerance = options.checked_damping(damping), options.checked_tolerance(tolerance)
    given = read_scores_or_zeros(scores)
    numbers, notes = _vertices(graph, given, sample)
    vertices = graph.checked_vertices(numbers, "--scores")
    claim = Claim(given, tolerance)
    target = claim.target

    def formula(rows: Ints, damping: float, steps: int | None) -> Floats:
        answer = graph.answerer("pagerank", damping, steps)
        return np.concatenate([answer(ids) for ids in graph.id_blocks(vertices[rows])])

    known = formula(np.arange(len(target)), damping, steps)
    known /= known.sum()
    errors = np.abs(known - target) / claim.scale
    passed = bool(errors.max() <= tolerance and target.all())
    worst = np.argsort(-errors, kind="stable")[:WORST_LISTED].tolist()
    certificate = Certificate(
        passed=passed,
        max_error=float(errors.max()),
        median_error=float(np.median(errors)),
        norm_error=float(np.linalg.norm(known - target) / np.linalg.norm(target)),
        uncertainty=0.0,
        damping=damping,
        tolerance=tolerance,
        nodes=graph.vertices,
        edges=graph.edges,
        sinks=graph.sinks,
        self_loops=graph.self_loops,
        repeated_edges=0,
        components=graph.components or 0,
        weighted=graph.weighted,
        worst=tuple(NodeError(given.ids[v].as_py(), *map(float, (target[v], known[v], errors[v]))) for v in worst),
        steps=steps,
        score_sum=claim.total,
        notes=tuple(notes),
        pagerank=known,
    )
    if passed:
        return certificate
    certificate = explained(
        certificate, claim, FormulaReference(claim, graph.vertices, formula), Iteration(damping, steps)
    )
    if certificate.causes == ("early-stop",) and (stop := (certificate.passing_options or {}).get("steps")):
        notes.append(f"The scores are those of an iteration stopped after {stop} steps; --steps {stop} passes.")
    return replace(certificate, notes=tuple(notes))


def _vertices(graph: KnownGraph, given: Scores, sample: bool) -> tuple[Integers, list[str]]:
    count, numbers = graph.vertices, natural_numbers(given.ids)
    vertices = _from_text(given) if numbers is None else numbers
    if len(given) == count and first_of_range(vertices) == 1:
        return vertices - 1, ["The ids run from 1, as in Matrix Market, so id i was taken as vertex i - 1."]
    if vertices.max() >= count:
        raise InputError(
            f"{given.source}: there is no vertex {vertices.max()}. This design has 0 to {count - 1}. "
            f"Check {graph.flag}, and which column holds the ids."
        )
    if len(given) < (2 if sample else count):
        way_out = "A sample needs two or more." if sample else "Give them all, or pass --sample to check only these."
        raise InputError(f"{given.source} has scores for {len(given):,} of the design's {count:,} vertices. {way_out}")
    if len(given) < count:
        return vertices, [f"Checked {len(given):,} of {count:,} vertices, up to a common scale."]
    return vertices, []


def _from_text(given: Scores) -> Integers:
    """Ids beyond 64 bits, saved as floats, or not numbers at all."""
    names = without_zero_decimals(as_text(given.ids)).to_pylist()
    for name in names:
        if not (name.isdecimal() and len(name) < _MOST_DIGITS and str(int(name)) == name):
            raise InputError(f"{given.source}: {name[:40]!r} is not a vertex. A design's ids are plain numbers from 0.")
    if repeated := [name for name, rows in Counter(names).items() if rows > 1]:
        raise InputError(f"{given.source} has vertex {repeated[0]} in two spellings. Keep one row for it.")
    return np.array([int(name) for name in names], object)
