"""Settings that the API and the command line share."""

DAMPING = 0.85
MEAN_DEGREE = 10.0
# The LDBC Graphalytics rule for PageRank.
TOLERANCE = 1e-4
# What packing tries for when no tolerance is given.
AIM = 1e-6
FEW_NODES = 7  # auto asks an SMT solver about so few scores, whatever they are
SHORTEST_FACTOR = 8  # graphs with fewer nodes and no self-loop can have next to no scores
FACTOR_NODES = 4096  # each further Kronecker factor adds error and multiplies the edges, so these are not split again
MOST_EXPANDED_EDGES = 1 << 28  # of a product that is held in memory
SOLVERS = ("z3", "cvc5")
MEMO_NODES, MEMO_SCORE = 5, 6
MEMO_WAYS = ("both", "operations", "smt")
ENGINES = ("auto", "local", "ray")
SINKS = ("spread", "dropped")
