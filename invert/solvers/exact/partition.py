"""Find parts of a strongly connected graph that `forward` can solve alone.

A region can be cut off if the edges into it share one end, and so do the edges out of it. Two kinds are looked for:
the blocks that hang at a cut vertex, and the nodes that one node dominates, which a walk can enter only through it.
"""

from collections import defaultdict

import numpy as np

from invert.memo.entry import Links
from invert.model.arrays import Ints

_SMALLEST_REGION = 2  # a single node would only give way to a virtual one
_MOST_STEPS = 10**8  # regions nest, so looking at all of them takes quadratic time on a long chain


def find_parts(edges: Links, n: int) -> list[int]:
    """Return each node's part."""
    import igraph

    if not n:
        return []
    graph = igraph.Graph(n, edges, directed=True)
    root = max(range(n), key=graph.degree().__getitem__)
    parts = _blocks(list(graph.biconnected_components()), root, n)
    tree = igraph.Graph(n, [(int(above), node) for node, above in enumerate(graph.dominator(root)) if node != root])
    order, parents = tree.dfs(root)
    sizes = [1] * n
    for node, parent in zip(order[:0:-1], parents[:0:-1], strict=True):
        sizes[parent] += sizes[node]
    place = np.argsort(order)
    numbered = _with_regions(np.array(parts)[order], place[np.array(edges)], [sizes[node] for node in order])
    return list(map(int, numbered[place]))


def _blocks(blocks: list[list[int]], root: int, n: int) -> list[int]:
    """Make each block a part. A cut vertex stays in the block on the root's side."""
    holding = defaultdict(list)
    for block in sorted(blocks, key=len, reverse=True):
        for node in block:
            holding[node].append(block)
    parts, reached, count = [0] * n, [root], 0
    for node in reached:
        for block in holding[node]:
            fresh = [other for other in block if other != node]
            for other in fresh:
                parts[other] = count
                holding[other] = [rest for rest in holding[other] if rest is not block]
            reached += fresh
            count += 1
    return parts


def _with_regions(parts: Ints, edges: Ints, sizes: list[int]) -> Ints:
    """Nodes are in preorder of the dominator tree, so a node dominates the next ``sizes[node]``, itself included."""
    by_source, by_target = (edges[np.argsort(edges[:, end])] for end in (0, 1))
    out_starts = np.searchsorted(by_source[:, 0], np.arange(len(parts) + 1))
    in_starts = np.searchsorted(by_target[:, 1], np.arange(len(parts) + 1))
    fresh, steps = parts.max() + 1, 0
    for entry in range(1, len(parts)):
        end = entry + sizes[entry]
        if sizes[entry] < _SMALLEST_REGION or steps > _MOST_STEPS:
            continue
        leaving = by_source[out_starts[entry] : out_starts[end]]
        steps += len(leaving)
        leaving = leaving[(leaving[:, 1] < entry) | (leaving[:, 1] >= end)]
        senders = by_target[in_starts[entry] : in_starts[entry + 1], 0]
        around = np.concatenate([leaving.ravel(), senders[(senders < entry) | (senders >= end)]])
        inside = parts[entry:end] == parts[entry]
        keeps_tree = (parts[around] == parts[entry]).all()
        if keeps_tree and inside.sum() >= _SMALLEST_REGION and not np.ptp(leaving, axis=0).all():
            parts[entry:end][inside] = fresh
            fresh += 1
    return parts
