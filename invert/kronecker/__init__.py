"""Graphs with known answers: `design` a product, `generate` it, ask for the `truth`, and `certify` scores.

The arithmetic is in `invert.solvers.kronecker`. The choices are here so that ``--help`` loads nothing else.
"""

LOOPS = ("none", "center", "leaf")
VERTEX_QUESTIONS = (
    *("pagerank", "degree", "out-degree", "in-degree"),
    *("triangles", "clustering", "component", "community", "distance"),
)
QUESTIONS = (*VERTEX_QUESTIONS, "edge-triangles")
GENERATED_FORMATS = ("csv", "tsv", "binary", "parquet", "mtx", "el", "wel", "neo4j", "graph500", "graphalytics")
GENERATING_ENGINES = ("auto", "local", "ray", "mpi")
INCIDENCE_SIDES = ("out", "in")
WAY_TO_FIT = "Make a smaller graph, or a piece of it with --shard"


def degree_names(directed: bool) -> dict[str, str]:
    """What the degrees of a graph are called, by direction."""
    return {"out": "out-degree", "in": "in-degree"} if directed else {"out": "degree"}
