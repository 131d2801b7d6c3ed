"""Graph analytics backwards."""

__version__ = "0.1.0"
