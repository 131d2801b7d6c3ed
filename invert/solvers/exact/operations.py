"""Section 4.4: make new solved parts from old ones, with no solver.

A part is handled as the flow along each edge. Every operation keeps flow in equal to flow out at each node, so
its result is a solved part whenever each node's out-edges still carry equal flows.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, permutations
from math import lcm

from invert.memo.entry import Entry, Part, Status, solves

# Real nodes count from 0, and virtual ones down from -1.
Flows = dict[tuple[int, int], int]
_MOST_EDGES_TO_SPLIT = 5  # of a node's in- or out-edges; the subsets tried grow exponentially


def base_parts() -> list[Entry]:
    """One node behind one virtual node, and the two least parts that lie between two."""
    graphs: list[Flows] = [
        {(-1, 0): 1, (0, -1): 1},
        {(-1, 0): 1, (0, -1): 1, (-2, 0): 1, (0, -2): 1},
        {(-1, 0): 1, (0, -2): 1, (-2, 1): 1, (1, -1): 1},
    ]
    return [entry for flows in graphs if (entry := _entry(flows, "seed"))]


def derive(entries: Sequence[Entry], partners: Sequence[Entry], most_nodes: int, largest_score: int) -> list[Entry]:
    """Parts one operation away from ``entries``, within the limits. Chains are made with ``partners``."""
    found: dict[Part, Entry] = {}
    for entry in entries:
        flows, size = _flows(entry), len(entry.part.scores)
        fitting = [_flows(other) for other in partners if size + len(other.part.scores) <= most_nodes]
        candidates = {
            "split": split_node(flows, size) if size < most_nodes else (),
            "superimpose": superimpose_cycle(flows, min(size + 1, most_nodes)),
            "shift": shift_flow(flows, min(size + 1, most_nodes)),
            "chain": (chained for other in fitting for chained in chain(flows, other, size)),
        }
        for origin, graphs in candidates.items():
            for graph in graphs:
                part, _ = _canonical(graph)
                if part not in found and part.scores[0] <= largest_score and (made := _entry(graph, origin)):
                    found[part] = made
    return list(found.values())


def superimpose_cycle(flows: Flows, nodes: int) -> Iterator[Flows]:
    """Add a cycle through two or three of the first ``nodes`` nodes, of which the last may be new."""
    weight = {source: flow for (source, _), flow in flows.items()}
    for cycle in (*combinations(range(nodes), 2), *permutations(range(nodes), 3)):
        edges = list(zip(cycle, (*cycle[1:], cycle[0]), strict=True))
        weights = {weight[node] for node in cycle if node in weight}
        if cycle[0] == min(cycle) and len(weights) == 1 and not any(edge in flows for edge in edges):
            yield flows | dict.fromkeys(edges, weights.pop())


def shift_flow(flows: Flows, nodes: int) -> Iterator[Flows]:
    """Send one edge's flow by way of another node, which may be new."""
    for (source, target), flow in flows.items():
        for via in range(nodes):
            if via not in (source, target) and (source, via) not in flows and (via, target) not in flows:
                others = {edge: other for edge, other in flows.items() if edge != (source, target)}
                yield others | {(source, via): flow, (via, target): flow}


def split_node(flows: Flows, new: int) -> Iterator[Flows]:
    """Hand some of a node's in-edges, and out-edges of the same total, to a new node."""
    for node in range(new):
        ins, outs = ([edge for edge in flows if edge[end] == node] for end in (1, 0))
        for moved_in in _small_subsets(ins):
            for moved_out in _small_subsets(outs):
                if sum(flows[edge] for edge in moved_in) == sum(flows[edge] for edge in moved_out):
                    yield {
                        (new if edge in moved_out else edge[0], new if edge in moved_in else edge[1]): flow
                        for edge, flow in flows.items()
                    }


def _small_subsets(edges: list[tuple[int, int]]) -> list[tuple[tuple[int, int], ...]]:
    edges = edges[:_MOST_EDGES_TO_SPLIT]
    return [subset for size in range(1, len(edges) // 2 + 1) for subset in combinations(edges, size)]


def chain(first: Flows, second: Flows, first_size: int) -> Iterator[Flows]:
    """Join the last virtual node of one part with the first of another, scaled to the same flow."""
    virtual = min(source for source, _ in first)
    our_receiver, our_flow = next((v, flow) for (u, v), flow in first.items() if u == virtual)
    their_receiver, their_flow = next((v, flow) for (u, v), flow in second.items() if u == -1)

    def renamed(node: int) -> int:
        return {-1: our_receiver, -2: virtual}.get(node, node + first_size)

    inlet = their_receiver + first_size
    ours = {(u, inlet if v == virtual else v): flow * their_flow for (u, v), flow in first.items() if u != virtual}
    joined = ours | {(renamed(u), renamed(v)): flow * our_flow for (u, v), flow in second.items() if u != -1}
    if min(source for source, _ in joined) < 0:
        yield joined


def _flows(entry: Entry) -> Flows:
    real, sources = len(entry.part.scores), [source for source, _ in entry.edges]
    weights = [Fraction(value, sources.count(node)) for node, value in enumerate(entry.part.values)]
    scale = lcm(*(weight.denominator for weight in weights))
    name = [node if node < real else real - 1 - node for node in range(len(weights))]
    return {(name[u], name[v]): int(weights[u] * scale) for u, v in entry.edges}


def _canonical(flows: Flows) -> tuple[Part, list[int]]:
    """The part, and the nodes in its order."""
    score: dict[int, int] = defaultdict(int)
    for (source, _), flow in flows.items():
        score[source] += flow
    order = sorted(score, key=lambda node: (node < 0, -score[node], node))
    return Part.of((score[node] for node in order if node >= 0), (score[node] for node in order if node < 0)), order


def _entry(flows: Flows, origin: str) -> Entry | None:
    part, order = _canonical(flows)
    edges = tuple(sorted((order.index(u), order.index(v)) for u, v in flows))
    return Entry(part, Status.SOLVED, origin, edges) if solves(part, edges) else None
