"""What the ways to complete scores take from real PageRank: its floor, and the power law of its highest scores."""

import numpy as np

from invert.model.arrays import Floats
from invert.model.problem import PageRank

_USUAL_EXPONENT, _WEIGHT_OF_USUAL = 0.6, 3  # public graphs have 0.3 to 0.9; it counts as so many values of a short list
_EXPONENTS = (0.05, 0.9)  # from 1 on, the highest few would hold most of the total
_FROM_EDGES = 0.075  # of what edges carry to the mean node; the lowest then has a need that a few shares can fill


def lowest_score(pagerank: PageRank) -> float:
    """A score a little above the floor, over the mean score."""
    return pagerank.restart + _FROM_EDGES * pagerank.damping


def rank_exponent(descending: Floats) -> float:
    """Hill's estimate of a, where the value at rank r is in proportion to r ** -a. All must be positive."""
    excess = np.log(descending[:-1]) - np.log(descending[-1])
    exponent = (excess.sum() + _WEIGHT_OF_USUAL * _USUAL_EXPONENT) / (len(excess) + _WEIGHT_OF_USUAL)
    return float(np.clip(exponent, *_EXPONENTS))
