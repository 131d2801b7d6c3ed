"""Write and read graphs. Each format is a module that loads when it is first needed."""

from invert.io.graphs.formats import FORMATS
from invert.io.graphs.reading import read_graph
from invert.io.graphs.writing import Written, check_destination, write_graph

__all__ = ["FORMATS", "Written", "check_destination", "read_graph", "write_graph"]
