"""The tasks, and the options that each takes. Light, so that ``--help`` can list them."""

from typing import NamedTuple


class Task(NamedTuple):
    purpose: str
    options: tuple[str, ...] = ()


TASKS = {
    "degrees": Task("each node's degree, and their distribution"),
    "pagerank": Task("each node's PageRank", ("damping", "tolerance", "iterations")),
    "components": Task("weakly connected components"),
    "radius": Task("estimates of each node's radius, and of the diameter"),
    "eigen": Task("the largest eigenvalues and their vectors", ("count",)),
    "beliefs": Task("each node's leaning, spread from a few priors", ("priors", "homophily")),
    "triangles": Task("triangles, in all and at each node", ("estimate", "count")),
    "paths": Task("shortest distances from one node", ("source",)),
    "spanning-tree": Task("a minimum spanning forest"),
}
