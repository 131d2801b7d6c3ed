"""Graphs of few nodes, or of few distinct scores, by a search that chooses degrees as it goes.

The words are those of `packing`: an owner of degree k has k equal shares, and a bin needs a sum of shares. Packing
chooses all degrees first, and counts on a surplus of subsets. Here an owner's degree is open until its first share is
placed, so each bin is a multiple-choice subset sum, which `in_sets` solves by meeting in the middle. `beam` takes the
bins in turn and keeps the likeliest partial graphs. In `nodes` each owner and bin is one node, and in `classes` it is
all nodes of one score, as `ties` finds them. `schedule` says which searches to make on nodes. Scores here have mean 1.

Where no graph has the scores, `anneal` looks for the nearest one.
"""
