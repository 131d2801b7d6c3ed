import networkx as nx
import numpy as np
import pytest

from invert.solvers.connect import connect


@pytest.mark.parametrize("seed", range(6))
def test_rings_are_joined_where_their_edges_weigh_the_same(seed):
    rng = np.random.default_rng(seed)
    rings = np.split(rng.permutation(60), range(3, 60, 3))
    sources, before = np.concatenate(rings), np.concatenate([np.roll(ring, 1) for ring in rings])
    weight_id, targets = np.repeat(np.arange(20) % (1 + seed // 2), 3), before.copy()
    left = connect(sources, targets, weight_id, 60, rng if seed % 2 else None)
    graph = nx.DiGraph(zip(sources.tolist(), targets.tolist(), strict=True))
    assert left == nx.number_strongly_connected_components(graph) == 1 + seed // 2
    assert sorted(zip(targets, weight_id, strict=True)) == sorted(zip(before, weight_id, strict=True))
