"""Run another graph system against known answers.

`conform` takes each case of the `ladder` to one of the `systems`, reads its `output`, and has the `judge` compare that
with the `answers` and the usual `mistakes`. The first case that fails is `kept`. The choices are here so that
``--help`` loads nothing else.
"""

TASKS = ("pagerank", "components", "distance", "triangles", "clustering")
LIBRARIES = ("networkx", "igraph", "networkit", "rustworkx", "scikit-network")
# By size: the seconds that a case may take. NetworkX needs a minute or two for a large one.
TIMEOUTS = {"small": 60.0, "large": 600.0}
