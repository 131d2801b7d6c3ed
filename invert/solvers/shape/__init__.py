"""Graphs with the scores and a shape: degrees, mutual edges, triangles and communities.

The words are packing's: node u owns one share of weight x[u] / k[u] for each out-edge, and node v is a bin whose
shares must sum to its need, within its slack. A bin is open until it is settled, and then its in-edges stay.

`targets` says what each node should have, and `split` cuts the nodes into blocks of whole communities. In a block,
`build` alternates two steps: `rewire` moves the edges of open bins towards the shape, and `settle` closes the smallest
open bins. Both judge a change by `energy`, on the graph that `network` keeps. What the scores give away is linked
first, by `cliques` and `exact_sums`. `finish` joins the blocks and settles the few bins that they leave open, once
`level` has brought them near. `undirected` takes the place of `settle` for a symmetric graph.
"""
