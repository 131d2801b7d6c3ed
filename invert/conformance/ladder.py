"""The graphs that a system is tried on, from the smallest up.

All are directed and simple, as systems rightly differ on self-loops and repeated edges. Ids rise, and distances are
from the first.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from invert.kronecker.design import design
from invert.kronecker.result import Design
from invert.model.arrays import Ints
from invert.model.graph import Edges
from invert.verify.shape import simplified

_SEED = 0
_RMAT_SHARES = (0.57, 0.19, 0.19, 0.05)  # Graph500's


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    ids: Ints
    edges: Edges  # between positions among the ids
    design: Design | None = None  # knows the answers by formula

    def id_pairs(self) -> Ints:
        return self.ids[np.column_stack(self.edges[:2])]

    def matrix(self) -> sp.csr_array:
        return sp.csr_array((np.ones(len(self.edges.sources)), self.edges[:2]), shape=(len(self.ids),) * 2)


def ladder(task: str, size: str) -> list[Case]:
    cases = [*_tiny(), *_odd_ids(), *_extremes(), *_realistic(), *(_products() if size == "large" else ())]
    cases.sort(key=lambda case: len(case.ids) + len(case.edges.sources))
    return [case for case in cases if len(case.ids) or task != "distance"]  # the empty graph has no source


def _case(name: str, count: int, pairs: ArrayLike, ids: ArrayLike | None = None) -> Case:
    """The edges are shuffled, so that a system cannot rely on their order."""
    sources, targets = np.asarray(pairs, np.int32).reshape(-1, 2).T
    edges = simplified(Edges(sources, targets))
    order = np.random.default_rng(_SEED).permutation(len(edges.sources))
    return Case(name, np.asarray(np.arange(count) if ids is None else ids, np.int64), edges.take(order))


def _mutual(pairs: ArrayLike) -> Ints:
    return np.vstack([np.asarray(pairs), np.asarray(pairs)[:, ::-1]])


def _chain(count: int) -> Ints:
    return np.column_stack([np.arange(count - 1), np.arange(1, count)])


def _star(leaves: int) -> Ints:
    return np.column_stack([np.zeros(leaves, int), np.arange(1, leaves + 1)])


def _tiny() -> Iterator[Case]:
    yield _case("empty", 0, [])
    yield _case("one-node", 1, [])
    yield _case("no-edges", 4, [])
    yield _case("one-edge", 2, [(0, 1)])
    yield _case("one-edge-back", 2, [(1, 0)])
    yield _case("mutual-pair", 2, [(0, 1), (1, 0)])
    yield _case("path", 4, _chain(4))
    yield _case("cyclic-triangle", 3, [(0, 1), (1, 2), (2, 0)])
    yield _case("acyclic-triangle", 3, [(0, 1), (1, 2), (0, 2)])
    yield _case("mutual-triangle", 3, list(permutations(range(3), 2)))
    yield _case("some-mutual", 5, [(0, 1), (1, 0), (1, 2), (2, 0), (2, 3), (3, 2), (3, 1), (3, 4), (4, 0)])
    yield _case("sinks", 7, [(0, 1), (0, 2), (1, 2), (1, 3), (2, 0), (2, 4), (5, 4), (5, 0), (1, 6)])
    yield _case("trap", 6, [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 3), (5, 0)])
    yield _case("isolated-first", 5, [(1, 2), (2, 3), (3, 1), (3, 4), (4, 1)])
    yield _case("isolated-last", 6, [(0, 1), (1, 2), (2, 0), (2, 3), (3, 0)])
    yield _case("three-parts", 9, [(0, 3), (3, 6), (6, 0), (4, 1), (4, 7), (8, 2), (2, 5), (5, 2)])
    yield _case("clique", 6, list(permutations(range(6), 2)))


def _odd_ids() -> Iterator[Case]:
    """One graph without symmetry, sinks or isolated nodes, so that only the ids can be at fault."""
    pairs = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 3), (5, 6), (6, 7), (7, 0), (1, 7), (4, 2)]
    yield _case("ids-from-0", 8, pairs)
    yield _case("ids-from-1", 8, pairs, np.arange(1, 9))
    yield _case("ids-with-gaps", 8, pairs, [2, 9, 10, 11, 100, 999, 1000, 20_011])
    # Some of these agree in their low 32 bits, and some as floats.
    yield _case("ids-past-2^32", 8, pairs, [5, 6, 2**32, 2**32 + 5, 2**32 + 7, 2**40 + 6, 2**45 + 9, 2**50 + 1])
    yield _case("ids-past-2^53", 8, pairs, [*(2**53 + step for step in range(6)), 2**62 + 1, 2**63 - 2])


def _extremes() -> Iterator[Case]:
    yield _case("hub-out", 301, _star(300))
    yield _case("hub-in", 301, _star(300)[:, ::-1])
    yield _case("wheel", 501, _mutual([*_star(500), *(_chain(500) + 1), (500, 1)]))
    # Work that is quadratic in a degree still ends in seconds here. The large size has hubs where it does not.
    yield _case("large-hub", 5001, [*_star(5000)[:, ::-1], (0, 1), (1, 2), (3, 4)])
    yield _case("chain", 300, _chain(300))
    yield _case("long-chain", 3000, _chain(3000))
    yield _case("long-chain-back", 3000, _chain(3000)[:, ::-1])
    yield _case("long-mutual-chain", 2000, _mutual(_chain(2000)))
    yield _case("lollipop", 240, _mutual([*permutations(range(40), 2), *(_chain(201) + 39)]))
    yield _case("many-parts", 3000, _chain(3000)[np.arange(2999) % 3 < 2])
    yield _case("dense", 200, np.argwhere(np.random.default_rng(_SEED).random((200, 200)) < 0.5))


def _realistic() -> Iterator[Case]:
    rng = np.random.default_rng(_SEED)
    yield _case("random", 100, rng.integers(0, 100, (300, 2)))
    yield _case("roads", 2500, _roads(50, rng))
    yield _case("citations", 3000, _citations(3000, 6, rng))
    yield _case("social", 4000, _communities(4000, 22_000, rng), np.cumsum(rng.integers(1, 50, 4000)))
    yield _case("web", 1 << 14, _rmat(14, 110_000, rng))


def _roads(side: int, rng: np.random.Generator) -> Ints:
    """A grid of two-way streets, with a few diagonals and gaps."""
    grid = np.arange(side * side).reshape(side, side)
    ways = [(grid[:, :-1], grid[:, 1:], 0.85), (grid[:-1], grid[1:], 0.85), (grid[:-1, :-1], grid[1:, 1:], 0.1)]
    return _mutual(np.vstack([np.stack([a, b], axis=-1)[rng.random(a.shape) < kept] for a, b, kept in ways]))


def _citations(count: int, cited: int, rng: np.random.Generator) -> Ints:
    """Each paper cites older ones, mostly the oldest. The newest comes first."""
    papers = np.repeat(np.arange(1, count), cited)
    pairs: Ints = count - 1 - np.column_stack([papers, (papers * rng.random(len(papers)) ** 3).astype(int)])
    return pairs


def _communities(count: int, edges: int, rng: np.random.Generator) -> Ints:
    """Groups of twenty that hold four edges in five. About half of the edges are returned."""
    sources = rng.integers(0, count, edges)
    inner = sources // 20 * 20 + rng.integers(0, 20, edges)
    popular = (count * rng.random(edges) ** 3).astype(int)
    pairs = np.column_stack([sources, np.where(rng.random(edges) < 0.8, inner, popular)])
    return np.vstack([pairs, pairs[: edges // 2, ::-1]])


def _rmat(scale: int, edges: int, rng: np.random.Generator) -> Ints:
    quadrants, bits = rng.choice(4, (edges, scale), p=_RMAT_SHARES), 1 << np.arange(scale)
    return np.column_stack([quadrants // 2 @ bits, quadrants % 2 @ bits])


def _products() -> Iterator[Case]:
    rng = np.random.default_rng(_SEED)
    social = _case("", 200, _mutual(_communities(200, 700, rng))).matrix()
    web = _case("", 1 << 9, _rmat(9, 2000, rng)).matrix()
    designs = {
        "stars-bipartite": design([3, 5, 9, 16, 25]),
        "stars-many-triangles": design([3, 4, 5, 9, 81], "center"),
        "web-times-social": design(product=[web, social]),
        "stars-scrambled": design([4, 5, 9, 16, 25], "leaf", scramble=_SEED),
    }
    for name, product in designs.items():
        yield Case(name, np.arange(product.vertices), Edges(*product.to_arrays()), product)
