"""What the main job is given: refuse what does not go together, and read the rest into a problem."""

from __future__ import annotations

from dataclasses import dataclass
from types import SimpleNamespace
from typing import TYPE_CHECKING, NamedTuple

from invert.coordinator.methods import METHODS
from invert.io.teleport import read_scores_for, read_teleport
from invert.model import defaults, options
from invert.model.errors import InputError
from invert.model.problem import PageRank, Problem, Topology

if TYPE_CHECKING:
    from invert.actors.engine import Progress
    from invert.coordinator.profile import Profile
    from invert.coordinator.settings import Settings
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


class Posed(NamedTuple):
    """The problem that the inputs pose, and what was decided in reading them."""

    problem: Problem
    shaping: Shaping | None
    notes: list[str]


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

    @classmethod
    def of(cls, given: SimpleNamespace, settings: Settings) -> Inputs:
        inputs = cls(
            scores=given.scores,
            like=given.like,
            histogram=given.histogram,
            nodes=None if given.nodes is None else options.whole_number("--nodes", given.nodes, 1),
            scale=None if given.scale is None else options.real_between("--scale", given.scale, 0, _LARGEST_SCALE, 100),
            teleport=given.teleport,
            topology=given.topology,
            unweighted=options.switch("--unweighted", given.unweighted),
            undirected=options.switch("--undirected", given.undirected),
        )
        inputs._refuse_conflicts(settings)
        if settings.out_scores is not None:
            from invert.io.table_output import check_table_path

            check_table_path(settings.out_scores, inputs.by_flag, "--out-scores")
        return inputs

    @property
    def by_flag(self) -> dict[str, object]:
        """Those that were given."""
        return options.given_by_flag(vars(self))

    @property
    def are_just_scores(self) -> bool:
        return list(self.by_flag) == ["--scores"]

    def read(self, settings: Settings, progress: Progress) -> Posed:
        notes: list[str] = []
        original = None if self.like is None else self._profile(settings, progress)
        scores = self._whole_scores(settings, notes) if original is None else original.scores
        restarts = None if self.teleport is None else read_teleport(self.teleport, scores.ids, settings.damping, notes)
        problem = Problem(
            scores=scores,
            pagerank=PageRank(settings.damping, restarts),
            promised=settings.promised,
            mean_degree=settings.mean_degree,
            weighted=settings.weighted,
            topology=self._topology(scores, notes),
            is_whole=self.scores is None or self.nodes is not None or self.topology is not None,
        )
        scale = None if self.scale == 1 else self.scale
        if settings.shape.flags:
            from invert.coordinator.shaping import with_shape

            asked = settings.shape if original is None else settings.shape._replace(undirected=original.undirected)
            shaping = with_shape(problem, asked, None if original is None else original.edges, scale, settings.seed)
            return Posed(shaping.problem, shaping, notes)
        if scale is not None:
            from invert.coordinator.completion import scaled

            problem, _ = scaled(problem, scale, settings.seed, notes)
        return Posed(problem, None, notes)

    def _refuse_conflicts(self, settings: Settings) -> None:
        if self.scores is None and self.like is None and self.histogram is None:
            raise InputError("There is nothing to solve. Give --scores, a --histogram of them, or a graph with --like.")
        flags = {*self.by_flag, *settings.shape.flags}
        for flag, others, reason in _CONFLICTS:
            if flag in flags and (other := next((other for other in others if other in flags), None)):
                raise InputError(f"{flag} {reason}. Leave out {other} or {flag}.")
        shape_flags = settings.shape.flags if self.like is None else ["--like"]
        if self.topology is None and self.unweighted:
            raise InputError("--unweighted is for the graph of --topology. Leave it out.")
        if self.topology is not None and (settings.method != "auto" or shape_flags):
            flag = shape_flags[0] if shape_flags else f"--method {settings.method}"
            raise InputError(f"{flag} chooses edges, but --topology gives them. Leave out one of the two.")
        _refuse_method(settings, shape_flags)

    def _whole_scores(self, settings: Settings, notes: list[str]) -> Scores:
        if self.scores is None:
            from invert.coordinator.completion import from_histogram

            tolerance = settings.promised or defaults.TOLERANCE
            return from_histogram(self.histogram, PageRank(settings.damping), tolerance, notes)
        scores = read_scores_for(self.scores, self.teleport)
        if self.nodes is None:
            return scores
        from invert.coordinator.completion import from_top_list

        return from_top_list(scores, self.nodes, PageRank(settings.damping), notes)

    def _profile(self, settings: Settings, progress: Progress) -> Profile:
        from invert.coordinator.profile import Profile, profile_graph
        from invert.io.graphs.listing import GraphOptions

        # The command line reads the graph itself, to check the ids against the output's format first.
        if isinstance(self.like, Profile):
            return self.like
        reading = GraphOptions(undirected=self.undirected)
        return profile_graph(self.like, reading, settings.damping, settings.seed, progress)

    def _topology(self, scores: Scores, notes: list[str]) -> Topology | None:
        if self.topology is None:
            return None
        from invert.coordinator.topology import read_topology
        from invert.io.graphs.listing import GraphOptions

        return read_topology(self.topology, scores.ids, GraphOptions(self.undirected, self.unweighted), notes)


def _refuse_method(settings: Settings, shape_flags: list[str]) -> None:
    method, chosen = settings.method, METHODS[settings.method]
    if settings.weighted and not chosen.makes_weights:
        raise InputError(f"--method {method} makes unweighted graphs. Leave out --weighted, or pass --method packing.")
    if shape_flags and not chosen.makes_shape:
        raise InputError(f"--method {method} cannot give a graph a shape. Leave out {shape_flags[0]}, or --method.")
    if settings.personalised and not chosen.personalises:
        raise InputError(f"--method {method} knows only uniform teleporting. Leave out --method, or --teleport.")
    if settings.personalised and shape_flags:
        raise InputError(f"A shape needs uniform teleporting. Leave out {shape_flags[0]}, or --teleport.")
