"""Weighted graphs with given scores. Each node sends out its score and must receive its need: a transport problem.

`north_west` makes the edges too. On given edges, `transport` finds the weights closest to given ones, with `laplacian`
for its linear systems, and `bottleneck` proves that there are none. `least_squares` is for the edges of a shape, whose
weights may have to be symmetric, and which it may add to.
"""
