"""The names under which a node table's columns come: ours, Gephi's and Neo4j's."""

import re

DEGREES = ("out_degree", "in_degree", "mutual_degree")
COLUMNS = (*DEGREES, "clustering", "community", "community_degree")
# An undirected graph's degree, which stands for each of `DEGREES`.
PLAIN_DEGREE = "degree"

# Gephi exports a column under its id or under its title. Case, blanks and punctuation do not count.
_OTHER_NAMES = {
    "clusteringcoefficient": "clustering",
    "localclusteringcoefficient": "clustering",
    "modularityclass": "community",
    "communityid": "community",
}
_MEANINGS = {name.replace("_", ""): name for name in (*COLUMNS, PLAIN_DEGREE)} | _OTHER_NAMES


def shape_column(title: str) -> str | None:
    """Return our name for a column with this title, if it tells of shape."""
    return _MEANINGS.get(re.sub(r"[\W_]", "", title).casefold())
