"""What is reported of a solution with a shape. The original graph stands in for the solver's, so all is known."""

import networkx as nx
import numpy as np

from invert.actors.local import LocalEngine
from invert.coordinator.job import Job, Solution
from invert.coordinator.profile import profile_graph
from invert.coordinator.shape_options import ShapeOptions
from invert.coordinator.shaping import with_shape
from invert.io.graphs.listing import GraphOptions
from invert.model.problem import Problem
from invert.report import shape_page
from invert.report.likeness import likeness_rows
from invert.report.wording import certificate_rows


def measured(graph, options, planted=None):
    original = profile_graph(graph, GraphOptions(), 0.85, 0)
    shaping = with_shape(Problem(scores=original.scores), options, original.edges)
    certified = Job(problem=shaping.problem, engine=LocalEngine(1)).certify(original.edges)
    return shaping, shaping.measured(Solution(certified, "shape", [], community=planted))


def test_an_undirected_edge_counts_once():
    _, solution = measured(nx.karate_club_graph(), ShapeOptions("all", undirected=True))
    certificate = solution.certified.certificate
    rows = certificate_rows(certificate) | likeness_rows(certificate)
    assert (solution.miss, solution.notes) == (None, [])
    assert rows["edges"].startswith("78 (undirected") and rows["shared edges"].startswith("78 (100.0%)")
    assert rows["degrees"] == "exact at 100.0% of nodes" and "reciprocity" not in rows
    assert len(shape_page.comparisons(certificate.shape, undirected=True)) == 2


def test_a_directed_graph_is_never_passed_off_as_undirected():
    _, solution = measured(nx.cycle_graph(9, nx.DiGraph), ShapeOptions(undirected=True))
    assert "No undirected graph was found" in solution.miss.advice
    assert not solution.certified.certificate.undirected


def test_planted_communities_are_measured_and_listed():
    planted = np.arange(10) // 5
    shaping, solution = measured(nx.barbell_graph(5, 0), ShapeOptions(communities=2, mixing=0.3), planted)
    asked, achieved = solution.certified.certificate.shape.mixing
    assert asked == 0.3 and np.isclose(achieved, 1 / 21) and "mixing is 0.05 where 0.30" in solution.notes[0]
    assert shaping.table(solution)["community"].to_pylist() == planted.tolist()
