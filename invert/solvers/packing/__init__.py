"""Any real scores, to a tolerance, as a multiple subset sum problem: one subset sum for each node.

Once out-degrees are chosen, node u *owns* k[u] equal *shares* of weight x[u] / k[u], and node v is a *bin* that
needs (x[v] - teleport) / damping, give or take its *slack*. An edge puts a share in a bin: at most one per owner,
and never the owner's own. Scores here have mean 1.

`schedule` says which attempts to make, `plan` and `degrees` turn one into a `block`, and `split` cuts that into
leaves, by `bounded_sum`. `fill` solves a leaf: after a `greedy` start, a `sweep` settles its bins in turn, each by a
`subset_sum` search on the `assignment`.

`stripes` plans a large problem in parts that exchange shares. `copies` packs a sample of many nodes with few scores.
`personalised` plans for a teleport vector, and has `extremes` place the edges that leave a search no choice.
"""
