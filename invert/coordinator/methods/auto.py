"""``--method auto``: the method of a topology or shape if one is given, a cheap exact graph, or else packing."""

from invert.coordinator.explain import refuse_impossible
from invert.coordinator.job import Job, Solution
from invert.coordinator.methods import packing
from invert.model import defaults


def solve(job: Job) -> Solution:
    problem = job.problem
    if problem.topology is not None:
        from invert.coordinator.methods import topology

        return topology.solve(job)
    if problem.shape is not None:
        from invert.coordinator.methods import shape

        return shape.solve(job)
    plain = not problem.weighted and not problem.pagerank.personalised
    if plain and (problem.damping == 1 or problem.node_count <= defaults.FEW_NODES):
        from invert.coordinator.methods.exact import try_cheap_routes

        refuse_impossible(problem)
        if solution := try_cheap_routes(job):
            return solution
    return packing.solve(job)
