"""Read and write graphs.

`reading` is the way in: `sources` gives a `listing` of the edges as the source spells them, which becomes
a graph with its own ids or with those of some scores. `writing` is the way out. Each file format is a module in
`formats`.
"""
