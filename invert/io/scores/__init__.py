"""Read scores from files and from memory. Every source becomes a table, and one path checks them all."""

from invert.io.scores.read import ScoreSource, read_scores, read_scores_or_zeros

__all__ = ["ScoreSource", "read_scores", "read_scores_or_zeros"]
