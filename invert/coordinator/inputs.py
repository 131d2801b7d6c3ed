"""What the main job is given: refuse what does not go together, and read the rest into a problem."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from invert.coordinator.methods import METHODS
from invert.io.teleport import read_scores_for, read_teleport
from invert.model import options
from invert.model.errors import InputError
from invert.model.problem import PageRank, Problem, Topology

if TYPE_CHECKING:
    from invert.actors.engine import Progress
    from invert.coordinator.profile import Profile
    from invert.coordinator.shape_options import ShapeOptions
    from invert.coordinator.shaping import Shaping
    from invert.io.scores import ScoreSource
    from invert.model.scores import Scores

_LARGEST_SCALE = 1e9
_NEW_NODES = ("--nodes", "--histogram", "--scale")
# A flag, those that it does not go with, and why.
_CONFLICTS = (
    ("--like", ("--scores", "--histogram", "--nodes"), "takes all the scores from its graph"),
    ("--histogram", ("--scores", "--nodes", "--match"), "stands for all the scores, and has no other columns"),
    ("--match", ("--nodes",), "needs the columns of every node"),
    ("--teleport", _NEW_NODES, "names nodes, and cannot name those that are made up"),
    ("--topology", _NEW_NODES, "has no edges for nodes that are made up"),
)


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """Each is the argument of `invert.solve` of the same name."""

    scores: ScoreSource | None
    like: object
    histogram: object
    nodes: int | None
    scale: float | None
    teleport: ScoreSource | None
    topology: object
    unweighted: bool
    undirected: bool

    @property
    def given(self) -> dict[str, object]:
        """By flag."""
        return {f"--{name}": value for name, value in vars(self).items() if value is not None and value is not False}

    @property
    def are_just_scores(self) -> bool:
        return list(self.given) == ["--scores"]

    def refuse_conflicts(self, method: str, asked: ShapeOptions, weighted: bool) -> None:
        if self.scores is None and self.like is None and self.histogram is None:
            raise InputError("There is nothing to solve. Give --scores, a --histogram of them, or a graph with --like.")
        if self.nodes is not None:
            options.whole_number("--nodes", self.nodes, 1)
        if self.scale is not None:
            options.real_between("--scale", self.scale, 0, _LARGEST_SCALE, 100)
        flags = {*self.given, *asked.flags}
        for flag, others, reason in _CONFLICTS:
            if flag in flags and (other := next((other for other in others if other in flags), None)):
                raise InputError(f"{flag} {reason}. Leave out {other} or {flag}.")
        shape_flags = asked.flags if self.like is None else ["--like"]
        if self.topology is None and self.unweighted:
            raise InputError("--unweighted is for the graph of --topology. Leave it out.")
        if self.topology is not None and (method != "auto" or shape_flags):
            flag = shape_flags[0] if shape_flags else f"--method {method}"
            raise InputError(f"{flag} chooses edges, but --topology gives them. Leave out one of the two.")
        _refuse_method(method, shape_flags, weighted, self.teleport is not None)

    def read(
        self, damping: float, tolerance: float, seed: int, progress: Progress, notes: list[str]
    ) -> tuple[Scores, Profile | None]:
        """Return all the scores, and the graph of ``like``."""
        if self.like is not None:
            original = self._profile(damping, seed, progress)
            return original.scores, original
        if self.scores is None:
            from invert.coordinator.completion import from_histogram

            return from_histogram(self.histogram, PageRank(damping), tolerance, notes), None
        scores = read_scores_for(self.scores, self.teleport)
        if self.nodes is None:
            return scores, None
        from invert.coordinator.completion import from_top_list

        return from_top_list(scores, int(self.nodes), PageRank(damping), notes), None

    def constrained(
        self, problem: Problem, asked: ShapeOptions, original: Profile | None, seed: int, notes: list[str]
    ) -> tuple[Problem, Shaping | None]:
        """Add the teleport vector, the topology, the scale and the shape."""
        ids, scale = problem.scores.ids, None if self.scale == 1 else self.scale
        restarts = None if self.teleport is None else read_teleport(self.teleport, ids, problem.damping, notes)
        problem = replace(
            problem,
            pagerank=PageRank(problem.damping, restarts),
            topology=self._topology(problem.scores, notes),
            is_whole=self.scores is None or self.nodes is not None or self.topology is not None,
        )
        if asked.flags:
            from invert.coordinator.shaping import with_shape

            asked = asked if original is None else asked._replace(undirected=original.undirected)
            shaping = with_shape(problem, asked, None if original is None else original.edges, scale, seed)
            return shaping.problem, shaping
        if scale is None:
            return problem, None
        from invert.coordinator.completion import scaled

        return scaled(problem, scale, seed, notes)[0], None

    def _profile(self, damping: float, seed: int, progress: Progress) -> Profile:
        from invert.coordinator.profile import Profile, profile_graph
        from invert.io.graphs.listing import GraphOptions

        # The command line reads the graph itself, to check the ids against the output's format first.
        if isinstance(self.like, Profile):
            return self.like
        return profile_graph(self.like, GraphOptions(undirected=self.undirected), damping, seed, progress)

    def _topology(self, scores: Scores, notes: list[str]) -> Topology | None:
        if self.topology is None:
            return None
        from invert.coordinator.topology import read_topology
        from invert.io.graphs.listing import GraphOptions

        return read_topology(self.topology, scores.ids, GraphOptions(self.undirected, self.unweighted), notes)


def _refuse_method(method: str, shape_flags: list[str], weighted: bool, personalised: bool) -> None:
    chosen = METHODS[method]
    if weighted and not chosen.makes_weights:
        raise InputError(f"--method {method} makes unweighted graphs. Leave out --weighted, or pass --method packing.")
    if shape_flags and not chosen.makes_shape:
        raise InputError(f"--method {method} cannot give a graph a shape. Leave out {shape_flags[0]}, or --method.")
    if personalised and not chosen.personalises:
        raise InputError(f"--method {method} knows only uniform teleporting. Leave out --method, or --teleport.")
    if personalised and shape_flags:
        raise InputError(f"A shape needs uniform teleporting. Leave out {shape_flags[0]}, or --teleport.")
