"""Reverse an iterative query: make the input on which it converges to a given result. `reverse_query` leads.

The query is parsed (`parse`, `recursive`), its columns are bound to their tables (`binding`), and its steps are merged
into the one query that holds at the fixpoint (`merge`). One of three families reads its constraints from that tree:

    family         reads the tree with                               makes the input with
    `kmeans`       `lineage`, `distance`                             `voronoi`
    `propagation`  `equation`, `symbolic`, `relations`, `formula`    the main job
    `labels`       `lineage`                                         `planted`

`forward` then runs the steps as the user wrote them, so a fault in merging cannot go unseen.
"""
