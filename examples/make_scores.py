"""Write scores.csv: the PageRank of an invented web of 2,000 pages."""

from pathlib import Path

import networkx as nx

web = nx.DiGraph(nx.scale_free_graph(2000, alpha=0.1, beta=0.8, gamma=0.1, delta_in=1, delta_out=1, seed=1))
scores = nx.pagerank(web, tol=1e-15, max_iter=1000)
rows = "".join(f"page-{page:04},{score:.10g}\n" for page, score in scores.items())
Path(__file__).with_name("scores.csv").write_text("id,score\n" + rows)
