"""Reverse an iterative query: make the input on which it converges to a given result. `reverse_query` leads.

The query is parsed (`parse`), its columns are bound to their tables (`binding`), and its steps are merged into
the one query that holds at the fixpoint (`merge`). `kmeans` or `propagation` recognises that query and makes
the input. `forward` then runs the steps as the user wrote them, so a fault in merging cannot go unseen.
"""
