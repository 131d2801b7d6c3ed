"""The main job's steps around a shape: make it part of the problem, and measure it in the solution."""

from dataclasses import dataclass, fields, replace
from typing import Any

import pyarrow as pa

from invert.coordinator.contradictions import refuse_contradictions
from invert.coordinator.job import CertifiedGraph, Miss, Solution
from invert.coordinator.shape_options import PRESETS, ShapeOptions
from invert.coordinator.teleport_check import refuse_scores_off_teleport, rounding_notes
from invert.io.scores.node_table import Matched, choose_matched, node_table
from invert.io.store.checkpoints import digest
from invert.model import defaults
from invert.model.errors import InputError
from invert.model.graph import Edges
from invert.model.options import flag_of
from invert.model.problem import Problem
from invert.model.shape import NodeColumns, Shape
from invert.report.likeness import shortfalls
from invert.verify.likeness import compare
from invert.verify.shape import is_symmetric

# Each figure, and the column that fixes it.
_FIXED_BY = {
    "reciprocity": "mutual_degree",
    "clustering": "clustering",
    "communities": "community",
    "mixing": "community_degree",
    "max_degree": "out_degree",
}


@dataclass(frozen=True, eq=False)
class Shaping:
    """A problem with a shape, and what was decided and seen on the way to it."""

    problem: Problem
    shape: Shape
    notes: list[str]
    labels: pa.Array | None  # the table's own names for its communities
    original: Edges | None

    @property
    def identity(self) -> str:
        """A hash that tells this shape from any other."""
        columns = [getattr(self.shape.columns, field.name) for field in fields(NodeColumns)]
        return digest([*columns, self.shape.undirected, *(getattr(self.shape, figure) for figure in _FIXED_BY)])

    def measured(self, solution: Solution) -> Solution:
        """Add asked against achieved to the certificate, and a note if they are far apart."""
        graph, certificate = solution.certified
        gathered, miss = graph.gathered(), solution.miss
        likeness = compare(gathered, self.shape, solution.community, self.original)
        certificate = replace(certificate, shape=likeness)
        if self.shape.undirected and is_symmetric(gathered.edges):
            certificate = replace(certificate, undirected_edges=certificate.edges // 2)
        elif self.shape.undirected:
            miss = miss or Miss("Try --weighted.", suggests_weights=True)
            miss = miss._replace(advice=f"No undirected graph was found, so the best one is directed. {miss.advice}")
        notes = [*self.notes, *solution.notes, *shortfalls(likeness)]
        return solution._replace(certified=CertifiedGraph(graph, certificate), notes=notes, miss=miss)

    def table(self, solution: Solution) -> pa.Table:
        """The scores and columns that the graph was made for, and the communities that were planted."""
        columns, scores = self.shape.columns, self.problem.scores
        if columns.community is None:
            columns = replace(columns, community=solution.community)
        return node_table(scores.ids, scores.values, columns, self.labels)


def with_shape(
    problem: Problem, options: ShapeOptions, original: Edges | None = None, scale: float | None = None, seed: int = 0
) -> Shaping:
    """Read and check the columns to match, and settle the figures. ``original`` is the graph behind the scores."""
    columns, table, notes = NodeColumns(), None, list[str]()
    if options.match is not None:
        table, notes = choose_matched(problem.scores, options.match, options.undirected)
        columns = table.read()
        _refuse_fixed_figures(problem, options, columns, table)
        refuse_contradictions(columns, table)
        refuse_scores_off_teleport(problem, columns, table)
        notes += _table_notes(problem, options, columns)
    labels = table.labels if table and columns.community is not None else None
    if scale is not None:
        from invert.coordinator.completion import scaled

        problem, columns = scaled(problem, scale, seed, notes, None if table is None else columns, options.undirected)
        labels = original = None
    figures = _figures(options, columns, problem.node_count)
    if options.shape is not None and all(getattr(columns, column) is not None for column in _FIXED_BY.values()):
        notes.append(f"--shape {options.shape} changes nothing, as the matched columns fix all that it sets.")
    shape = Shape(columns=columns, undirected=options.undirected, **figures)
    problem = replace(problem, shape=shape, mean_degree=_mean_degree(problem, shape))
    return Shaping(problem, shape, notes, labels, original)


def _refuse_fixed_figures(problem: Problem, options: ShapeOptions, columns: NodeColumns, table: Matched) -> None:
    for figure, column in _FIXED_BY.items():
        if getattr(options, figure) is not None and getattr(columns, column) is not None:
            raise _fixed(flag_of(figure), table, column)
    degrees = [name for name in ("out_degree", "in_degree") if getattr(columns, name) is not None]
    if degrees and problem.mean_degree != defaults.MEAN_DEGREE:
        raise _fixed("--mean-degree", table, *degrees)
    for name in ("mutual_degree", "community_degree"):
        degree = getattr(columns, name)
        if options.max_degree is not None and degree is not None and degree.max() > options.max_degree:
            raise InputError(
                f"{table.place(int(degree.argmax()))}: {table.title(name)} {degree.max():,} is more than "
                f"--max-degree {options.max_degree}. Raise that, or {table.way_out(name)}."
            )


def _fixed(flag: str, table: Matched, *columns: str) -> InputError:
    return InputError(
        f"The matched column {table.title(columns[0])} already fixes {flag}. Drop {flag}, or {table.way_out(*columns)}."
    )


def _table_notes(problem: Problem, options: ShapeOptions, columns: NodeColumns) -> list[str]:
    if columns.out_degree is None:
        return []
    notes = rounding_notes(problem)
    mutual = columns.mutual_degree
    if not options.undirected and mutual is not None and mutual.any() and (mutual == columns.out_degree).all():
        notes.append("Every edge of the table is mutual. For an undirected graph, pass --undirected.")
    return notes


def _figures(options: ShapeOptions, columns: NodeColumns, node_count: int) -> dict[str, Any]:
    """A preset gives way to the columns and to the flags."""
    preset = {} if options.shape is None else PRESETS[options.shape].figures(node_count)
    figures: dict[str, Any] = {name: preset[name] for name in preset if getattr(columns, _FIXED_BY[name]) is None}
    figures |= {name: value for name in _FIXED_BY if (value := getattr(options, name)) is not None}
    if options.undirected:
        if options.reciprocity not in (None, 1):
            raise InputError("An undirected graph has reciprocity 1. Leave out --reciprocity or --undirected.")
        figures.pop("reciprocity", None)
    communities = figures.get("communities") if columns.community is None else int(columns.community.max()) + 1
    if communities is None and options.mixing is not None:
        raise InputError("--mixing is the fraction of edges between communities. Say how many with --communities.")
    if communities is not None and communities > node_count:
        raise InputError(f"--communities {communities} is more than the {node_count:,} nodes. Ask for fewer.")
    if communities == 1:
        if options.mixing:
            raise InputError("No edge can leave the only community. Leave out --mixing, or have more communities.")
        figures.pop("mixing", None)
    return figures


def _mean_degree(problem: Problem, shape: Shape) -> float:
    for degree in (shape.columns.out_degree, shape.columns.in_degree):
        if degree is not None:
            return float(degree.mean())
    if shape.max_degree is None or problem.mean_degree <= shape.max_degree:
        return problem.mean_degree
    if problem.mean_degree != defaults.MEAN_DEGREE:
        raise InputError(
            f"--mean-degree {problem.mean_degree:g} is more than the largest degree, {shape.max_degree:,}. "
            "Lower it, or raise --max-degree."
        )
    return float(shape.max_degree)
