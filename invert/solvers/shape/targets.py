"""What each node should have. Columns that the user's table lacks are made up from those it has and from figures."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from invert.model.arrays import Floats, Ints
from invert.model.problem import PageRank
from invert.model.shape import Shape
from invert.solvers.shape.exact_sums import ROUNDING, rounding_margin
from invert.solvers.shape.network import NODE, Records

_LOWEST_TELEPORT = 0.15  # of the lowest score, for the slack at dampings near 1
_WIDEST = 0.85  # of the slack, in an undirected graph, where a close community feeds its errors back to itself
_EMPTY_SLACK = 1.3  # nothing flows into a node without in-edges, so no error does either
STIFFNESS_POWER = -0.7  # of the in-degree; at -1 hubs would end too far from their needs, and at 0 cost much shape
_URGENCY = 2.0  # for a bin that needs every owner of its community
_MOST_REACH = 0.5  # of all owners, for an in-degree that is only guessed
_MIXING = 0.2  # if none is asked for: clear communities that are still well connected
_CLUSTERING_POWER, _MOST_CLUSTERING = -0.5, 0.9  # of the degree; in real graphs it falls about so fast
_SIZE_POWER = -0.5  # of a planted community's rank
_SCALING_ROUNDS = 30  # clipping moves the total, so the scale is found by iteration
_WORTH_SCALING = 100 * ROUNDING  # a smaller difference is rounding, and scaling the needs would spoil exact sums


class Aims(NamedTuple):
    """Which terms the energy has."""

    in_degrees: bool
    reciprocity: bool
    communities: bool
    clustering: bool
    undirected: bool


class Targets(NamedTuple):
    nodes: Records
    aims: Aims


def plant_communities(scores: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Label the nodes, so that each community has a mean score near that of all and need not live on the others."""
    surplus, position = scores / scores.mean() - 1, np.empty(len(scores))
    for side in (surplus > 0, surplus <= 0):
        nodes = rng.permutation(np.flatnonzero(side))
        mass = np.abs(surplus[nodes]) + ROUNDING
        position[nodes] = (np.cumsum(mass) - mass / 2) / mass.sum()
    parts = np.cumsum(np.arange(1, count + 1) ** _SIZE_POWER)
    stops = np.arange(1, count + 1) + np.rint(parts / parts[-1] * (len(scores) - count))
    community = np.empty(len(scores), np.int64)
    community[np.argsort(position, kind="stable")] = np.searchsorted(stops, np.arange(len(scores)), side="right")
    return community


def node_targets(
    scores: Floats, pagerank: PageRank, shape: Shape, out_degree: Ints, community: Ints | None, slack: float
) -> Targets:
    """``scores`` sum to 1. The lowest bins may be ``slack`` from their needs, relative to their scores."""
    n, columns = len(scores), shape.columns
    nodes = np.zeros(n, NODE)
    nodes["id"], nodes["is_bin"], nodes["shares"] = np.arange(n), 1, out_degree
    nodes["community"] = 0 if community is None else community
    _set_needs(nodes, scores * n, pagerank, slack)
    if shape.undirected:  # each swap costs more shape, and the errors of many neighbours cancel
        widened = _WIDEST * slack * n * scores * (1 - 1 / np.sqrt(out_degree + 1)) / pagerank.damping
        nodes["slack"] = np.maximum(nodes["slack"] / 2, widened)
    in_degree = out_degree if shape.undirected else columns.in_degree
    wanted_in = _guessed_in_degrees(nodes) if in_degree is None else np.maximum(in_degree, 1) * (nodes["need"] > 0)
    mutual = out_degree if shape.undirected else _wanted_mutual(shape, np.minimum(wanted_in, out_degree), out_degree)
    degree = wanted_in + out_degree - mutual
    owners = np.bincount(nodes["community"], out_degree > 0)[nodes["community"]]
    wanted = {
        "wanted_in": wanted_in,
        "wanted_mutual": mutual,
        "wanted_degree": degree,
        "wanted_inner": _wanted_inner(shape, out_degree, nodes["community"]),
        "wanted_clustering": _wanted_clustering(shape, degree),
        "typical_share": np.maximum(nodes["need"], nodes["slack"]) / np.maximum(wanted_in, 1),
        "stiffness": (1.0 + wanted_in) ** STIFFNESS_POWER,
        "mutual_stiffness": 1 / np.sqrt(1 + mutual),
        "inner_stiffness": 1 / np.sqrt(1 + out_degree),
        "urgency": _URGENCY / np.maximum(owners, wanted_in + 1),
    }
    for name, values in wanted.items():
        nodes[name] = values
    aims = Aims(
        in_degrees=in_degree is not None,
        reciprocity=not shape.undirected and (columns.mutual_degree is not None or shape.reciprocity is not None),
        communities=community is not None,
        clustering=columns.clustering is not None or shape.clustering is not None,
        undirected=shape.undirected,
    )
    return Targets(nodes, aims)


def _set_needs(nodes: Records, scores: Floats, pagerank: PageRank, slack: float) -> None:
    """``scores`` have mean 1."""
    is_sink = nodes["shares"] == 0
    teleport = len(scores) * pagerank.teleport(len(scores), scores[is_sink].sum() / len(scores))
    need = pagerank.need(scores, teleport)
    # Errors add up on the way to a hub, and a hub has shares enough to be more precise.
    nodes["slack"] = slack * np.sqrt(scores * max(teleport, _LOWEST_TELEPORT * scores.min()))
    need[need <= _EMPTY_SLACK * nodes["slack"]] = 0
    # What the empty bins do without, the others share.
    if need.any() and abs((ratio := scores[~is_sink].sum() / need.sum()) - 1) > _WORTH_SCALING:
        need *= ratio
    nodes["need"], nodes["weight"] = need, np.where(is_sink, 0, scores / np.maximum(nodes["shares"], 1))


def scaled_to(values: Floats, total: float, least: ArrayLike, most: ArrayLike) -> Floats:
    """The multiple of the values that has this total once it is clipped, as far as one does."""
    scale, scaled = 1.0, np.clip(values, least, most)
    for _ in range(_SCALING_ROUNDS):
        if scaled.sum() in (0, total):
            break
        scale *= total / scaled.sum()
        scaled = np.clip(scale * values, least, most)
    return scaled


def _guessed_in_degrees(nodes: Records) -> Floats:
    """In proportion to need, but 1 where that is just what one share weighs."""
    need, weights = nodes["need"], np.sort(nodes["weight"])
    nearest = weights.take(np.searchsorted(weights, need - rounding_margin(need)), mode="clip")
    is_single = np.abs(nearest - need) <= rounding_margin(need)
    most = np.where(is_single, 1, max(_MOST_REACH * np.count_nonzero(weights), 1))
    guessed: Floats = np.rint(scaled_to(need, nodes["shares"].sum(), 1.0 * (need > 0), most))
    return guessed


def _wanted_mutual(shape: Shape, most: Floats, out_degree: Ints) -> Floats:
    """Where the out-degrees are not the table's, some nodes cannot have their mutual edges, and others get more."""
    if (given := shape.columns.mutual_degree) is not None:
        return scaled_to(given.astype(float), given.sum(), 0, most)
    return scaled_to(most, (shape.reciprocity or 0) * out_degree.sum(), 0, most)


def _wanted_inner(shape: Shape, out_degree: Ints, community: Ints) -> Floats:
    most = np.minimum(out_degree, np.bincount(community)[community] - 1.0)
    if (given := shape.columns.community_degree) is not None:
        return scaled_to(given.astype(float), given.sum(), 0, most)
    return scaled_to(most, (1 - (_MIXING if shape.mixing is None else shape.mixing)) * out_degree.sum(), 0, most)


def _wanted_clustering(shape: Shape, degree: Floats) -> Floats:
    if shape.columns.clustering is not None:
        return shape.columns.clustering
    falling = np.maximum(degree, 1.0) ** _CLUSTERING_POWER * (degree >= 2)
    return scaled_to(falling, (shape.clustering or 0) * len(degree), 0, max(_MOST_CLUSTERING, shape.clustering or 0))
