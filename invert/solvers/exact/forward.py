"""Section 4.4: PageRank at damping 1 by divide and conquer.

Let the parts of a graph meet as a tree, and the edges from one part into another all end at one node or all start at
one. Then it is known where a walk comes back into a part, so each part's PageRank can be found alone, with a virtual
node for each neighbour. Scaling the parts so that twin virtual nodes agree gives the PageRank of the whole.
"""

import logging
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from invert.model.errors import InputError
from invert.solvers.exact.partition import find_parts
from invert.solvers.exact.stationary import exact_stationary, float_stationary, is_strongly_connected

log = logging.getLogger(__name__)

Edge = tuple[Hashable, Hashable]
Scores = dict[Hashable, Any]  # of fractions, or of floats


@dataclass(frozen=True)  # not a tuple, which could equal a node's name
class _Virtual:
    neighbour: Hashable


def pagerank_by_parts(
    edges: Iterable[Edge], parts: Mapping[Hashable, Hashable] | None = None, *, exact: bool = True
) -> Scores:
    """Compute a graph's PageRank at damping 1, one part at a time.

    Parameters
    ----------
    edges : iterable of (source, target)
        A strongly connected directed graph. Give an undirected edge in both directions.
    parts : mapping, optional
        The part that each node is in. Parts must meet as a tree, and the edges from one part into another
        must all end at one node, or all start at one. By default such parts are looked for.
    exact : bool
        Compute in fractions. Floats are much quicker where a well-linked part has over a hundred nodes.

    Returns
    -------
    dict
        Each node's score, as a fraction or a float. They sum to 1.

    Examples
    --------
    >>> import invert
    >>> edges = [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")]
    >>> invert.pagerank_by_parts(edges)
    {'a': Fraction(1, 4), 'b': Fraction(1, 2), 'c': Fraction(1, 4)}
    """
    edges = [(source, target) for source, target in edges]
    if parts is not None and (stray := next((edge for edge in edges if not all(end in parts for end in edge)), None)):
        raise InputError(f"An end of the edge {stray!r} is in no part. Give every node one.")
    nodes, links = _numbered(edges)
    if not is_strongly_connected(links, len(nodes)) or (parts is not None and not set(parts) <= set(nodes)):
        raise InputError("The graph is not strongly connected, so its scores at damping 1 are not unique.")
    if parts is None:
        parts = dict(zip(nodes, find_parts(links, len(nodes)), strict=True))
    sizes = Counter(parts.values())
    log.info("%d parts, the largest of %d nodes", len(sizes), max(sizes.values(), default=0))
    scores = {part: _scores_alone(inner, exact) for part, inner in _separate(edges, parts).items()}
    scale = _scales(scores)
    unscaled = {node: scores[part][node] * scale[part] for node, part in parts.items()}
    total = sum(unscaled.values())
    if not exact and not all(0 < score / total <= 1 for score in unscaled.values()):
        raise InputError("The scores span too wide a range for floats. Pass exact=True.")
    return {node: score / total for node, score in unscaled.items()}


def _numbered(edges: list[Edge]) -> tuple[list[Hashable], tuple[tuple[int, int], ...]]:
    number = {node: index for index, node in enumerate(dict.fromkeys(end for edge in edges for end in edge))}
    return list(number), tuple((number[source], number[target]) for source, target in edges)


def _separate(edges: list[Edge], parts: Mapping[Hashable, Hashable]) -> dict[Hashable, list[Edge]]:
    links: dict[Hashable, list[Edge]] = defaultdict(list)
    crossing: dict[Edge, list[Edge]] = defaultdict(list)
    for source, target in edges:
        here, there = parts[source], parts[target]
        links[here].append((source, target if here == there else _Virtual(there)))
        if here != there:
            crossing[here, there].append((source, target))
    for (here, there), between in crossing.items():
        if all(len(set(ends)) > 1 for ends in zip(*between, strict=True)):
            raise InputError(
                f"Edges from part {here!r} into part {there!r} start at more than one node, and end at more than one. "
                "Merge the two, or give no parts."
            )
        links[there] += [(_Virtual(here), target) for _, target in between]
    if len(crossing) > 2 * max(len(links) - 1, 0) or any((there, here) not in crossing for here, there in crossing):
        raise InputError("The parts must meet as a tree, with edges both ways between neighbours. Merge some.")
    return links


def _scores_alone(edges: list[Edge], exact: bool) -> Scores:
    nodes, links = _numbered(edges)
    return dict(zip(nodes, (exact_stationary if exact else float_stationary)(links, len(nodes)), strict=True))


def _scales(scores: dict[Hashable, Scores]) -> Scores:
    reached = list(scores)[:1]
    scale: Scores = dict.fromkeys(reached, Fraction(1))
    for part in reached:
        for node, score in scores[part].items():
            if isinstance(node, _Virtual) and node.neighbour not in scale:
                scale[node.neighbour] = scale[part] * score / scores[node.neighbour][_Virtual(part)]
                reached.append(node.neighbour)
    return scale
