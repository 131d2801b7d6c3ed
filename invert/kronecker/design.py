"""`design`: check the settings that name a product, of stars or of any graphs, and return its `Design`."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np

from invert.kronecker import LOOPS
from invert.kronecker.result import Design
from invert.model import options
from invert.model.errors import InputError
from invert.solvers.kronecker.sizing import stars_for

log = logging.getLogger(__name__)

_MOST_EDGES = 10**100  # squares of degrees must fit a float
_MOST_LEAVES = 10**15  # a star's counts must be exact as floats


def design(
    stars: Iterable[int] | None = None,
    loops: str = "none",
    *,
    edges: float | None = None,
    scramble: int | None = None,
    product: Sequence[object] | None = None,
    partition: Sequence[object] | None = None,
    undirected: bool = False,
    unweighted: bool = False,
    graph_format: str | None = None,
    graph_header: bool | None = None,
    graph_columns: str | Sequence[str | int] | None = None,
    encoding: str | None = None,
) -> Design:
    """Describe a Kronecker product with known properties: of stars, which gives a power law, or of any graphs.

    Parameters
    ----------
    stars : iterable of int
        The number of leaves of each star.
    loops : {"none", "center", "leaf"}
        Where each star has a self-loop. That gives no triangles, many or a few. The graph itself has no self-loop.
    edges : float, optional
        Instead of ``stars``: choose stars that give about this many edges.
    scramble : int, optional
        A seed with which to permute the vertex ids. By default they are in `numpy.kron` order.
    product : list of graphs, optional
        Instead of ``stars``: two or more factors, each a path or an object that `invert.certify` takes. A factor's
        vertices are in the order of their ids, and it is undirected if every edge has its reverse.
    partition : list of tables or dicts, optional
        For each factor of ``product``, the community of every id.
    undirected, unweighted, graph_format, graph_header, graph_columns, encoding
        How every factor is read, as for `invert.certify`.

    Returns
    -------
    Design

    Examples
    --------
    >>> import invert
    >>> graph = invert.design([3, 4, 5, 9, 16, 25, 81, 256], "center")
    >>> graph.vertices, graph.edges, graph.triangles
    (11177649600, 1853002140758, 6777007252427)
    >>> round(invert.design(edges=1e9).edges / 1e9, 1)
    1.0
    >>> import networkx as nx
    >>> cubed = invert.design(product=[nx.karate_club_graph()] * 3, unweighted=True)
    >>> cubed.vertices, cubed.edges, cubed.triangles
    (39304, 3796416, 3280500)
    """
    options.one_of("--loops", loops, LOOPS)
    if sum(given is not None for given in (stars, edges, product)) != 1:
        raise InputError("Give either --stars, such as 3,4,5, or --edges, such as 1e9, or --product a.csv,b.csv")
    seed = None if scramble is None else options.whole_number("--scramble", scramble, 0)
    if product is None:
        if partition is not None:
            raise InputError("--partition is for the factors of --product, not for stars. Leave it out.")
        found = Design(_leaves(stars, edges, loops), loops, seed)
    else:
        from invert.io.graphs.listing import GraphOptions
        from invert.kronecker.read_product import read_product

        if loops != "none":
            raise InputError("--loops is for stars. To give a factor of --product a loop, add it to its edges.")
        how = GraphOptions(undirected, unweighted, graph_format, graph_header, graph_columns, encoding)
        found = Design((), loops, seed, read_product(product, partition, how, seed))
    if max(found.stars, default=0) > _MOST_LEAVES or max(found.vertices, found.edges) > _MOST_EDGES:
        raise InputError(f"A star may have {_MOST_LEAVES:g} leaves and a design {_MOST_EDGES:g} edges. Use fewer.")
    if seed is not None and found.vertices >= 2**63:
        raise InputError("Only ids that fit 64 bits can be scrambled. Leave out --scramble, or use fewer factors.")
    return found


def _leaves(stars: Iterable[int] | None, edges: float | None, loops: str) -> tuple[int, ...]:
    if edges is not None:
        if isinstance(edges, bool) or not isinstance(edges, Real) or not 2 <= edges <= _MOST_EDGES / 10:
            raise InputError(f"--edges must be a number from 2 to {_MOST_EDGES / 10:g}, such as 1e9, not {edges!r}.")
        stars = stars_for(round(edges), loops)
        log.info("chose the stars %s for %g edges", stars, edges)
    if isinstance(stars, str | bytes) or stars is None or not np.iterable(stars) or not (listed := list(stars)):
        raise InputError(f"--stars must list the leaves of each star, such as [3, 4, 5], not {stars!r}.")
    return tuple(options.whole_number("Each of --stars", count, 1) for count in listed)
