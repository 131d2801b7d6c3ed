"""The stationary distribution of a random walk on a strongly connected graph, on any scale, by sparse elimination."""

import heapq
from collections import Counter
from fractions import Fraction
from functools import lru_cache

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from invert.memo.entry import Links

_PARTS_KEPT = 256  # graphs made from the memo repeat their parts


def is_strongly_connected(edges: Links, n: int) -> bool:
    return not n or bool(connected_components(_adjacency(edges, n), connection="strong")[0] == 1)


@lru_cache(maxsize=_PARTS_KEPT)
def exact_stationary(edges: Links, n: int) -> tuple[Fraction, ...]:
    """Eliminate states one by one (Grassmann, Taksar and Heyman), always one that adds fewest edges (Markowitz)."""
    degree = Counter(source for source, _ in edges)
    chance: list[dict[int, Fraction]] = [{} for _ in range(n)]
    senders: list[set[int]] = [set() for _ in range(n)]
    for (source, target), count in Counter(edges).items():
        if source != target:
            chance[source][target] = Fraction(count, degree[source])
            senders[target].add(source)

    def fill(node: int) -> int:
        return len(senders[node]) * len(chance[node])

    queue = sorted((fill(node), node) for node in range(n))
    visits: dict[int, dict[int, Fraction]] = {}  # to a node, for each visit to one that outlasted it
    while len(visits) < n - 1:
        cost, node = heapq.heappop(queue)
        if node in visits or cost != fill(node):
            continue
        leaving = sum(chance[node].values())
        visits[node] = {sender: chance[sender].pop(node) / leaving for sender in senders[node]}
        for target, onward in chance[node].items():
            senders[target].remove(node)
            for sender, share in visits[node].items():
                if sender != target:
                    chance[sender][target] = chance[sender].get(target, 0) + share * onward
                    senders[target].add(sender)
        for neighbour in {*senders[node], *chance[node]}:
            heapq.heappush(queue, (fill(neighbour), neighbour))
    scores = [Fraction(1)] * n
    for node, shares in reversed(visits.items()):
        scores[node] = sum((scores[sender] * share for sender, share in shares.items()), Fraction(0))
    return tuple(scores)


@lru_cache(maxsize=_PARTS_KEPT)
def float_stationary(edges: Links, n: int) -> tuple[float, ...]:
    """Fix the score of the node with most in-edges, and solve for the others by sparse LU."""
    adjacency = _adjacency(edges, n)
    inflow = (sp.diags_array(1 / adjacency.sum(axis=1)) @ adjacency).T.tocsr()
    fixed = int(adjacency.sum(axis=0).argmax())
    others, scores = np.delete(np.arange(n), fixed), np.ones(n)
    if n > 1:
        system = sp.eye_array(n - 1) - inflow[others][:, others]
        scores[others] = spsolve(system.tocsc(), inflow[others][:, [fixed]].toarray(), "MMD_AT_PLUS_A")
    return tuple(scores.tolist())


def _adjacency(edges: Links, n: int) -> sp.csr_array:
    return sp.csr_array((np.ones(len(edges)), tuple(np.array(edges).T)), shape=(n, n))
