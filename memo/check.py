"""Check a stored graph against its key, so that no entry is taken on trust."""

from collections import Counter
from fractions import Fraction
from math import lcm

from invert.memo.entry import Links, Part


def solves(part: Part, edges: Links) -> bool:
    """Whether the edges are a simple, strongly connected graph with the part's scores and boundary condition."""
    values, real = part.values, len(part.scores)
    n, degree = len(values), Counter(source for source, _ in edges)
    if len(set(edges)) < len(edges) or not all(
        0 <= min(edge) < min(max(edge), real) and max(edge) < n for edge in edges
    ):
        return False
    if any(degree[virtual] != 1 for virtual in range(real, n)):
        return False
    scale, received = lcm(*degree.values()), [0] * n
    for source, target in edges:
        received[target] += values[source] * (scale // degree[source])
    if part.damping == 1:
        return received == [value * scale for value in values] and len(reachable(edges, 0)) == n
    teleport = (1 - part.damping) * Fraction(sum(values), n)
    fixed = all(teleport + part.damping * got / scale == value for got, value in zip(received, values, strict=True))
    return fixed and len(reachable(edges, 0)) == len(reachable(tuple((v, u) for u, v in edges), 0)) == n


def reachable(edges: Links, start: int) -> set[int]:
    reached = {start}
    while further := {target for source, target in edges if source in reached} - reached:
        reached |= further
    return reached
