"""Settings that the API and the command line share."""

DAMPING = 0.85
MEAN_DEGREE = 10.0
# The LDBC Graphalytics rule for PageRank.
TOLERANCE = 1e-4
# What packing tries for when no tolerance is given.
AIM = 1e-6
METHODS = ("auto", "packing")
ENGINES = ("auto", "local", "ray")
