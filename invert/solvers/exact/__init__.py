"""Rational scores in, a strongly connected graph with exactly those scores out.

After Onizuka, Kato, Hidaka, Nakano and Hu, "Graph Generation via Reverse Iterative Query Processing" (2016):
`bisection`, or failing that `split`, cuts the scores into parts that meet at virtual nodes, `prinv` solves a part on an
SMT solver, and `join` connects the parts. `edge_swaps` then shuffles the graph. `direct` needs no solver, where the
scores are a degree sequence. `operations` derives parts for the memo, and `forward` finds PageRank by parts.
Section numbers in this package are the paper's.
"""
