"""What a graph should look like, besides having the scores."""

from dataclasses import dataclass

from invert.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class NodeColumns:
    """What is known of each node, in the order of the scores. Any column may be missing."""

    out_degree: Ints | None = None
    in_degree: Ints | None = None
    mutual_degree: Ints | None = None  # out-edges whose reverse exists
    clustering: Floats | None = None  # the local coefficient, directions ignored; 0 with under two neighbours
    community: Ints | None = None  # numbered from 0, with no gaps
    community_degree: Ints | None = None  # out-edges that stay in the community


@dataclass(frozen=True, eq=False, kw_only=True)
class Shape:
    """Columns to match node by node, and figures for the whole graph. None leaves a figure free.

    A figure and the column that implies it are never both given.
    """

    columns: NodeColumns = NodeColumns()
    undirected: bool = False
    reciprocity: float | None = None  # the fraction of edges whose reverse exists
    clustering: float | None = None  # the mean of the local coefficients
    communities: int | None = None  # how many to plant
    mixing: float | None = None  # the fraction of edges between communities
    max_degree: int | None = None  # of out-edges
