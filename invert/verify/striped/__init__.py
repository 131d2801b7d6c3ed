"""The check of a graph that stays with the workers. Pieces of vectors pass between them, and only sums come back.

It takes nothing from the solver but the edges. `structure` counts degrees and components, and `forward` iterates.
"""
