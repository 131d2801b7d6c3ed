"""Graphs with known answers: `design` a product of stars, `generate` it, ask for the `truth`, and `certify` scores.

The arithmetic is in `invert.solvers.kronecker`. The choices are here so that ``--help`` loads nothing else.
"""

LOOPS = ("none", "center", "leaf")
QUESTIONS = ("pagerank", "degree", "triangles", "clustering", "component", "distance")
GENERATED_FORMATS = ("csv", "tsv", "binary", "parquet", "mtx", "graphalytics")
GENERATING_ENGINES = ("auto", "local", "ray", "mpi")
