"""Known answers for the Kronecker product of any graphs, each from a vertex's digits and tables made from the factors.

A walk in a product is a walk in every factor at once. `factors` has the graphs and their plain counts; each other
module answers one kind of question. Vertices here are unscrambled.
"""
