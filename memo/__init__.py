"""The store of solved subgraphs, keyed by score ratios."""
