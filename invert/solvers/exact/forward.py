"""Section 4.4: PageRank at damping 1 by divide and conquer, in rational arithmetic.

Where the parts of a graph meet as a tree, and all edges from one part into another land on one node, each part's
PageRank can be found alone, with a virtual node for each neighbour. Scaling the parts so that twin virtual nodes
agree gives the PageRank of the whole.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from invert.memo.entry import Links
from invert.model.errors import InputError


@dataclass(frozen=True)  # not a tuple, which could equal a node's name
class _Virtual:
    neighbour: Hashable


def pagerank_by_parts(
    edges: Iterable[tuple[Hashable, Hashable]], parts: Mapping[Hashable, Hashable]
) -> dict[Hashable, Fraction]:
    """Compute a graph's exact PageRank at damping 1, one part at a time.

    Parameters
    ----------
    edges : iterable of (source, target)
        A strongly connected directed graph.
    parts : mapping
        The part that each node is in. Parts must meet as a tree, and all edges from one part into another
        must end at the same node.

    Returns
    -------
    dict
        Each node's score as a fraction. They sum to 1.

    Examples
    --------
    >>> import invert
    >>> edges = [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")]
    >>> invert.pagerank_by_parts(edges, {"a": 1, "b": 1, "c": 2})
    {'a': Fraction(1, 4), 'b': Fraction(1, 2), 'c': Fraction(1, 4)}
    """
    scores = {part: _scores_alone(part, links) for part, links in _separate(edges, parts).items()}
    scale = _scales(scores)
    if scale.keys() != set(parts.values()) or not all(node in scores[part] for node, part in parts.items()):
        raise InputError("The graph is not strongly connected, so its scores at damping 1 are not unique.")
    unscaled = {node: scores[part][node] * scale[part] for node, part in parts.items()}
    total = sum(unscaled.values())
    return {node: score / total for node, score in unscaled.items()}


def _separate(
    edges: Iterable[tuple[Hashable, Hashable]], parts: Mapping[Hashable, Hashable]
) -> dict[Hashable, list[tuple[Hashable, Hashable]]]:
    links: dict[Hashable, list[tuple[Hashable, Hashable]]] = defaultdict(list)
    receivers: dict[tuple[Hashable, Hashable], Hashable] = {}
    for source, target in edges:
        if source not in parts or target not in parts:
            raise InputError(f"An end of the edge {(source, target)!r} is in no part. Give every node one.")
        here, there = parts[source], parts[target]
        links[here].append((source, target if here == there else _Virtual(there)))
        if here != there and receivers.setdefault((here, there), target) != target:
            raise InputError(f"Edges from part {here!r} end at more than one node of part {there!r}. Merge the two.")
    for (here, there), target in receivers.items():
        links[there].append((_Virtual(here), target))
    if len(receivers) > 2 * max(len(links) - 1, 0) or any((there, here) not in receivers for here, there in receivers):
        raise InputError("The parts must meet as a tree, with edges both ways between neighbours. Merge some.")
    return links


def _scores_alone(part: Hashable, links: list[tuple[Hashable, Hashable]]) -> dict[Hashable, Fraction]:
    number = {node: index for index, node in enumerate(dict.fromkeys(end for link in links for end in link))}
    scores = _stationary(tuple((number[u], number[v]) for u, v in links), len(number))
    if scores is None:
        raise InputError(f"Part {part!r} is not strongly connected, so the graph is not either.")
    return dict(zip(number, scores, strict=True))


def _scales(scores: dict[Hashable, dict[Hashable, Fraction]]) -> dict[Hashable, Fraction]:
    reached = list(scores)[:1]
    scale = dict.fromkeys(reached, Fraction(1))
    for part in reached:
        for node, score in scores[part].items():
            if isinstance(node, _Virtual) and node.neighbour not in scale:
                scale[node.neighbour] = scale[part] * score / scores[node.neighbour][_Virtual(part)]
                reached.append(node.neighbour)
    return scale


@lru_cache(maxsize=4096)
def _stationary(edges: Links, n: int) -> tuple[Fraction, ...] | None:
    """Eliminate states one by one (Grassmann, Taksar and Heyman). None unless strongly connected."""
    degree = Counter(source for source, _ in edges)
    chance = [[Fraction(0)] * n for _ in range(n)]
    for source, target in edges:
        chance[source][target] += Fraction(1, degree[source])
    for last in range(n - 1, 0, -1):
        if not (leaving := sum(chance[last][:last])):
            return None
        for row in chance[:last]:
            row[last] /= leaving
            if row[last]:
                for column in range(last):
                    row[column] += row[last] * chance[last][column]
    scores = [Fraction(1)]
    for node in range(1, n):
        scores.append(sum((scores[other] * chance[other][node] for other in range(node)), Fraction(0)))
    return tuple(scores) if all(scores) else None
