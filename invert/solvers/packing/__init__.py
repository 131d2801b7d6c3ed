"""Any real scores, to a tolerance.

Once out-degrees are chosen, node u owns k[u] equal *shares* of weight x[u] / k[u], and node v is a *bin*
that needs (x[v] - teleport) / damping. An edge puts a share in a bin: at most one per owner, and never the
owner's own. Scores here have mean 1.

`plan` chooses sinks and degrees, `split` cuts the problem into independent blocks, `fill` solves a block and
`join` collects the edges. `schedule` says what to try next when an attempt falls short.
"""
