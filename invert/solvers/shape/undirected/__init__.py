"""Settle an undirected graph, where an edge can only move by a swap that changes four bins.

A swap turns node - old and new - spare into node - new and old - spare. `pairing` completes the first graph,
`decimation` settles its bins in turn with `swaps`, and `shed` spreads the misses of the last few over the slack of all.
"""
