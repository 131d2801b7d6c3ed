"""PRINV for parts of any size in which every edge has weight 1, so that a node's score is its in- and out-degree.

Nodes of one score are interchangeable, so the solver only chooses how many edges go from each score to each other:
the joint degree matrix. That takes a variable for each pair of scores, where `encoding` takes one for each pair of
nodes. Every matrix that keeps the bounds is that of a simple graph, and edge swaps then connect it.
"""

from collections import Counter
from collections.abc import Mapping
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from invert.memo.entry import Links, Part
from invert.model.arrays import Floats, Ints
from invert.solvers.connect import connect
from invert.solvers.exact.encoding import number, sum_of

_MOST_GROUPS_UNAIDED = 12  # with 30, CVC5 takes seconds from a start of 0, and with 50 minutes
_MOST_SCALING_ROUNDS = 1000  # the estimate need not converge; the solver makes up the difference
_NEGLIGIBLE = 0.001  # of an edge
_STRONGEST = 1e150  # its square is still a float


class Group(NamedTuple):
    """The real nodes of one score, or the virtual nodes."""

    nodes: range
    score: int
    virtual: bool = False


def is_digraphic(counts: Mapping[int, int]) -> bool:
    """Fulkerson's test for a simple graph with ``counts[d]`` nodes of in- and out-degree d."""
    largest = max(counts)
    if largest >= sum(counts.values()):
        return False
    degrees, nodes = np.array(sorted(counts.items(), reverse=True)).T
    # The k highest nodes must find room for their edges. Past k = largest they always do.
    highest = np.repeat(degrees, np.diff(np.minimum(np.cumsum(nodes), largest), prepend=0))
    with_degree = np.zeros(largest + 1, np.int64)
    with_degree[degrees] = nodes
    at_least = np.cumsum(with_degree[::-1])[::-1][1:]
    capacity = np.cumsum(at_least) - np.minimum(at_least, np.arange(1, largest + 1))
    return bool(np.all(np.cumsum(highest) <= capacity))


def has_unit_graph(counts: Counter[int], virtual_nodes: int) -> bool:
    """Whether a part with these counts of real scores, and flows of 1, has a graph whose edges all have weight 1."""
    # With two real nodes, a swap undoes any edge between the virtual ones.
    return counts.total() > 1 and is_digraphic(counts + Counter({1: virtual_nodes}))


def groups_of(part: Part) -> list[Group]:
    groups, start = [], 0
    for score, count in Counter(part.scores).items():
        groups.append(Group(range(start, start + count), score))
        start += count
    if part.flows:
        groups.append(Group(range(start, len(part.values)), 1, virtual=True))
    return groups


def variables(groups: list[Group]) -> dict[str, tuple[int, int]]:
    """``x_s_t`` is what the edges from group s to group t number beyond `starting_matrix`."""
    return {f"x_{s}_{t}": (s, t) for s, t in product(range(len(groups)), repeat=2)}


def starting_matrix(groups: list[Group]) -> Ints:
    """Where the solver starts: at 0, or for many groups at the rounded means of a random graph with these degrees.

    Solvers start every variable at 0, so counting from here saves most or all simplex steps, and rules out nothing.
    The random graph is the beta model's, fitted with no BLAS or logarithms, so that every machine rounds alike.
    """
    pairs, wanted = _pairs(groups), _edges(groups)
    if len(groups) <= _MOST_GROUPS_UNAIDED:
        return np.zeros_like(pairs)
    strength = np.ones(len(groups))
    for _ in range(_MOST_SCALING_ROUNDS):
        odds = np.outer(strength, strength)
        mean = pairs * (odds / (1 + odds))
        missing = wanted - mean.sum(axis=1)
        if np.abs(missing).max() < _NEGLIGIBLE:
            break
        # Half a Newton step on each logarithm, as an edge has two ends; (2 + x) / (2 - x) stands for exp(x).
        step = np.clip(missing / (2 * (mean / (1 + odds)).sum(axis=1) + _NEGLIGIBLE), -1, 1)
        strength = np.minimum(strength * (2 + step) / (2 - step), _STRONGEST)
    return _rounded(mean)


def _rounded(matrix: Floats) -> Ints:
    """Round up or down so that row and column sums move little: each row makes up for the errors of those before."""
    rounded, owed = np.floor(matrix).astype(np.int64), np.zeros(len(matrix))
    for row, fractions in zip(rounded, matrix % 1, strict=True):
        owed += fractions
        up = np.argsort(np.where(fractions > _NEGLIGIBLE, -owed, np.inf), kind="stable")[: round(fractions.sum())]
        row[up] += 1
        owed[up] -= 1
    return rounded


def constraints(groups: list[Group], start: Ints) -> str:
    lines, places, spare = [], range(len(groups)), _pairs(groups) - start
    for name, place in variables(groups).items():
        lines.append(f"(declare-const {name} Int) (assert (<= {number(-start[place])} {name} {spare[place]}))")
    for s, edges in enumerate(_edges(groups)):
        lines.append(f"(assert (= {sum_of(f'x_{s}_{t}' for t in places)} {number(edges - start[s].sum())}))")
        lines.append(f"(assert (= {sum_of(f'x_{t}_{s}' for t in places)} {number(edges - start[:, s].sum())}))")
    return "\n".join(lines)


def _edges(groups: list[Group]) -> Ints:
    """How many leave each group's nodes, and so how many enter them."""
    return np.array([group.score * len(group.nodes) for group in groups])


def _pairs(groups: list[Group]) -> Ints:
    """The most edges from each group to each: there are no loops, and no edges between virtual nodes."""
    sizes = np.array([len(group.nodes) for group in groups])
    pairs: Ints = np.outer(sizes, sizes) - np.diag(sizes)
    if groups[-1].virtual:
        pairs[-1, -1] = 0
    return pairs


def realise(groups: list[Group], matrix: Ints) -> Links:
    """A strongly connected graph with this joint degree matrix, but for the few edges that connect it.

    The nodes of a group send in turn and receive in turn, so that all end with the same degrees.
    """
    edges: list[tuple[int, int]] = []
    next_sender, next_receiver = [], []
    for s, (nodes, _, _) in enumerate(groups):
        # Inside a group, each node links to the one after it, then to the one after that, and so on.
        size, count = len(nodes), int(matrix[s, s])
        edges += [(nodes[i % size], nodes[(i + 1 + i // size) % size]) for i in range(count)]
        next_sender.append(count)
        next_receiver.append(count + 1 + count // size)
    for s, t in permutations(range(len(groups)), 2):
        senders, receivers, count = groups[s].nodes, groups[t].nodes, int(matrix[s, t])
        # Sorted, a sender's edges are consecutive, so they reach different receivers.
        turns = sorted((next_sender[s] + i) % len(senders) for i in range(count))
        edges += [(senders[turn], receivers[(next_receiver[t] + i) % len(receivers)]) for i, turn in enumerate(turns)]
        next_sender[s] += count
        next_receiver[t] += count
    sources, targets = np.array(sorted(edges)).T
    # A component's first edge is the one to move, and its source is a real node.
    connect(sources, targets, np.zeros_like(sources), groups[-1].nodes.stop)
    return tuple(sorted(zip(sources.tolist(), targets.tolist(), strict=True)))
