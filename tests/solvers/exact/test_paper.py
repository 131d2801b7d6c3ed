"""The worked examples of Onizuka et al. (2016), on both solvers."""

from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import oracle
import pytest

import invert
from invert.memo.entry import Entry, Part, Status
from invert.memo.store import Store
from invert.solvers.exact.join import join
from invert.solvers.exact.prinv import prinv
from invert.solvers.exact.ratios import Ratios
from invert.solvers.exact.split import Piece, Splitter

THIRTEENTHS = [3, 3, 3, 2, 1, 1]
RATIOS = Ratios([1, 2, 3], np.array(THIRTEENTHS) - 1, False)
pytestmark = pytest.mark.parametrize("solver", ["z3", "cvc5"])


def joined(pieces):
    sources, targets, _ = join(pieces, RATIOS, np.random.default_rng(0))
    return list(zip(sources.tolist(), targets.tolist(), strict=True))


def assert_forward_method_agrees(edges, pieces):
    """`join` does not tell which nodes it gave to which piece, so try every way that makes the pieces a chain."""
    chain = [list(piece.scores) for piece in pieces for _ in range(piece.copies)]
    partitions = []
    for part_of in product(range(len(chain)), repeat=len(THIRTEENTHS)):
        held = [[score for v, score in enumerate(THIRTEENTHS) if part_of[v] == part] for part in range(len(chain))]
        crossings = {(part_of[u], part_of[v], v) for u, v in edges if part_of[u] != part_of[v]}
        if held == chain and len(crossings) == 2 * (len(chain) - 1):
            partitions.append(dict(enumerate(part_of)))
    assert len(chain) > 1 and partitions
    for parts in partitions:
        assert invert.pagerank_by_parts(edges, parts) == {v: Fraction(s, 13) for v, s in enumerate(THIRTEENTHS)}


@pytest.mark.parametrize(
    "scores",
    [["3/10", "3/10", "2/10", "1/10", "1/10"], [f"{n}/13" for n in THIRTEENTHS]],
    ids=["figure 1", "example 1"],
)
def test_whole_problems(solver, scores):
    result = invert.solve(dict(enumerate(scores)), damping=1, method="smt", solver=solver)
    assert result.certificate.exact and result.certificate.max_error == 0
    assert oracle.has_scores_exactly(oracle.edge_list(result), scores)


def test_examples_2_and_3_two_parts_meet_at_a_flow_of_two(solver):
    first, second = (prinv(Part(scores, (2,)), solver, 1) for scores in [(3, 3, 1), (3, 2, 1)])
    for entry in (first, second):
        assert oracle.has_scores_exactly(entry.edges, entry.part.values)
        assert [source for source, _ in entry.edges].count(3) == 1  # the boundary condition
    pieces = [Piece(first, (3, 3, 1), None, 2), Piece(second, (3, 2, 1), 2, None)]
    assert oracle.has_scores_exactly(joined(pieces), THIRTEENTHS)
    assert_forward_method_agrees(joined(pieces), pieces)


def test_example_4_the_printed_graph_is_the_only_one(solver):
    renumber = {0: 0, 1: 1, 2: 3, 3: 2}  # there the virtual node is 2, and here it is last
    printed = {(renumber[u], renumber[v]) for u, v in [(0, 1), (0, 2), (0, 3), (1, 0), (2, 1), (3, 2)]}
    mirrored = {tuple({0: 1, 1: 0}.get(node, node) for node in edge) for edge in printed}
    assert set(prinv(Part((3, 3, 1), (2,)), solver, 1).edges) in (printed, mirrored)


def test_example_5_memo_entries_are_reused_at_another_scale(solver):
    store = Store()
    store.add(prinv(Part.of(scores, [13]), solver, 1) for scores in [(26, 39, 39), (13, 39, 13)])

    def memo_only(parts):
        parts = list(parts)
        return [store.look_up([part]).get(part, Entry(part, Status.UNKNOWN, "")) for part in parts]

    pieces = Splitter(memo_only, store.solved_parts(), 0, 1, whole=3).chain(Counter(THIRTEENTHS))
    assert [(piece.scores, piece.inner, piece.outer) for piece in pieces] == [
        ((3, 3, 2), None, 1),
        ((3, 1, 1), 1, None),
    ]
    assert oracle.has_scores_exactly(joined(pieces), THIRTEENTHS)


def test_the_splitter_finds_its_own_parts_and_the_forward_method_agrees(solver):
    pieces = Splitter(lambda parts: [prinv(part, solver, 1) for part in parts], [], 0, 1, whole=4).chain(
        Counter(THIRTEENTHS)
    )
    edges = joined(pieces)
    assert len(pieces) > 1 and oracle.has_scores_exactly(edges, THIRTEENTHS)
    assert_forward_method_agrees(edges, pieces)
