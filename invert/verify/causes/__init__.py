"""Why scores differ from a graph's PageRank.

`search` is the way in. It takes a `claim`, the scores, and a `reference`, which is a graph in memory or a formula for
one. A hypothesis is some `changes` to the graph, an iteration and a rounding. `fits` and `teleport` propose the
numbers in one cheaply, and a cause is named only when recomputing with it reproduces every score.
"""
