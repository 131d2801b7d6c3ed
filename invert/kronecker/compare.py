"""Measured against predicted: stream a written graph, and compare it with its design.

The predictions come from the formulas and the factors' own edges, never from the code that expands a product.
"""

from collections import Counter

import numpy as np

from invert.actors.engine import Progress
from invert.io.paths import AnyPath
from invert.io.store.stream import edge_files
from invert.kronecker import degree_names
from invert.kronecker.known_graph import KnownGraph
from invert.model.comparison import Comparison
from invert.model.defaults import DAMPING
from invert.model.errors import InputError
from invert.verify.census import Census, both_ways

_VERTICES_IN_PASS = 1 << 27  # their degrees take 2 GiB; a larger graph is read again for each such stretch
_SAMPLED_EDGES = 1 << 20  # about a second's work; a smaller graph has every edge looked up
_WEIGHT_TOLERANCE = 1e-12  # a product of weights rounds by the order of its factors
_DIRECTIONS = ("out", "in")


def compare_graph(graph: KnownGraph, path: AnyPath, progress: Progress) -> Comparison:
    if graph.vertices >= 2**63:
        raise InputError(f"This design's ids do not fit 64 bits, so {path} cannot hold it. Check {graph.flag}.")
    return _Comparing(graph, path, progress).run()


class _Comparing:
    def __init__(self, graph: KnownGraph, path: AnyPath, progress: Progress) -> None:
        self._graph, self._path, self._progress = graph, path, progress
        self._files, self._listed_once = edge_files(path), False
        self._measured = np.empty((len(_DIRECTIONS), min(graph.vertices, _VERTICES_IN_PASS)), np.int64)
        self._counts: dict[str, tuple[int, int]] = {}
        self._degrees: dict[str, tuple[dict[int, int], dict[int, int]]] = {}
        self._faults: list[str] = []
        self._notes: list[str] = []

    def run(self) -> Comparison:
        graph = self._graph
        self._check_manifest()
        census = self._census(0)
        if not self._listed_once and self._is_half(census.edges):
            self._listed_once = True
            census = self._census(0)
        if self._listed_once:
            self._notes.append(f"{self._path} lists each undirected edge once, so each counts in both directions.")
        self._count("edges", graph.edges, census.edges)
        self._count("self_loops", graph.self_loops, census.self_loops)
        if census.first_stray:
            self._faults.append(
                f"{census.strays:,} edges, such as {_edge(*census.first_stray)}, have an end outside the design's "
                f"vertices, 0 to {graph.vertices - 1}."
            )
        self._check_sample(census)
        if census.edges == graph.edges or graph.vertices <= _VERTICES_IN_PASS:
            self._check_degrees()
        else:
            self._notes.append("The degrees were not measured, as that takes more passes and the edges already differ.")
        if self._faults:
            self._explain()
        return Comparison(
            counts=self._counts, degrees=self._degrees, faults=tuple(self._faults), notes=tuple(self._notes)
        )

    def _is_half(self, edges: int) -> bool:
        """Whether so many edges would be each undirected one once."""
        graph = self._graph
        return not graph.directed and edges == (graph.edges + graph.self_loops) // 2 != graph.edges

    def _census(self, first_vertex: int) -> Census:
        graph, blocks = self._graph, self._files.blocks()
        census = Census(
            graph.vertices, first_vertex, self._measured, graph.edges, 0 if first_vertex else _SAMPLED_EDGES
        )
        passes, done = -(-graph.vertices // _VERTICES_IN_PASS), first_vertex // _VERTICES_IN_PASS
        for edges in both_ways(blocks) if self._listed_once else blocks:
            census.add(edges)
            self._progress("measuring", done * graph.edges + min(census.edges, graph.edges), passes * graph.edges)
        return census

    def _count(self, name: str, predicted: int, measured: int, fault: str = "") -> None:
        self._counts[name] = predicted, measured
        if measured != predicted:
            self._faults.append(fault or f"The design has {predicted:,} {name.replace('_', ' ')}, not {measured:,}.")

    def _check_manifest(self) -> None:
        if (manifest := self._files.manifest) is None:
            return
        parts, faults = manifest.parts or [], []
        for done, part in enumerate(parts):
            self._progress("checking files", done, len(parts))
            if fault := part.fault(self._path):
                faults.append(f"{self._path / part.name} {fault}. Run generate again: it redoes only such files.")
        self._count("files_intact", len(parts), len(parts) - len(faults), *faults[:1])
        self._count("vertices", self._graph.vertices, manifest.identity["nodes"])
        self._listed_once = self._is_half(sum(part.edges for part in parts))  # which saves a pass

    def _check_sample(self, census: Census) -> None:
        graph, ((sources, targets, weights), repeated) = self._graph, census.sample()
        assert weights is not None, "the sample has them"
        predicted = graph.edge_weights(graph.unscrambled(sources), graph.unscrambled(targets))
        wrong = repeated | (predicted == 0) | ~np.isclose(weights, predicted, rtol=_WEIGHT_TOLERANCE, atol=0)
        fault = ""
        if wrong.any():
            at = int(wrong.argmax())
            how = "comes twice" if repeated[at] else f"has the weight {weights[at]:.15g}, not {predicted[at]:.15g}"
            fault = f"The edge {_edge(sources[at], targets[at])} {how if predicted[at] else 'is not in the design'}."
        self._count("sampled_edges_right", len(sources), int(np.count_nonzero(~wrong)), fault)

    def _check_degrees(self) -> None:
        graph, linked, right, fault = self._graph, 0, 0, ""
        answers = [graph.answerer(f"{direction}-degree", DAMPING) for direction in degree_names(graph.directed)]
        distributions = {direction: Counter[int]() for direction in _DIRECTIONS}
        for first in range(0, graph.vertices, _VERTICES_IN_PASS):
            if first:  # the first stretch was measured with the counts
                self._census(first)
            for ids in graph.id_blocks(range(first, min(first + _VERTICES_IN_PASS, graph.vertices))):
                self._progress("comparing degrees", int(ids[0]), graph.vertices)
                measured = self._measured[:, ids[0] - first : ids[-1] - first + 1]
                predicted = np.broadcast_to([answer(ids) for answer in answers], measured.shape)
                wrong = measured != predicted
                linked += int(np.count_nonzero(measured.any(axis=0)))
                right += int(np.count_nonzero(~wrong.any(axis=0)))
                if wrong.any() and not fault:
                    row, at = np.argwhere(wrong)[0]
                    found = f"{measured[row, at]:,} {_DIRECTIONS[row]}-edges, not {predicted[row, at]:,}"
                    fault = f"Vertex {ids[at]} has {found}."
                for counted, listed in zip(distributions.values(), measured, strict=True):
                    distinct, vertices = np.unique(listed, return_counts=True)
                    counted.update(dict(zip(distinct.tolist(), vertices.tolist(), strict=True)))
        self._count("vertices_with_edges", graph.vertices - graph.isolated, linked)
        self._count("degrees_right", graph.vertices, right, fault)
        for direction, name in degree_names(graph.directed).items():
            self._check_distribution(name, direction, dict(sorted(distributions[direction].items())))

    def _check_distribution(self, name: str, direction: str, measured: dict[int, int]) -> None:
        if (predicted := self._graph.degree_distribution(direction)) is None:
            self._notes.append(f"The design has too many distinct {name}s to list, so only each vertex's was compared.")
            return
        key = name.replace("-", "_")
        self._degrees[key] = predicted, measured
        self._counts[f"distinct_{key}s"] = len(predicted), len(measured)
        self._counts[f"largest_{key}"] = max(predicted), max(measured)
        if differing := predicted.items() ^ measured.items():
            at, _ = min(differing)
            self._faults.append(
                f"The {name} distribution differs: {measured.get(at, 0):,} vertices have {name} {at:,}, "
                f"and in the design {predicted.get(at, 0):,} do."
            )

    def _explain(self) -> None:
        made = self._files.manifest and self._files.manifest.identity["recipe"]
        for name, value in self._graph.recipe.items():
            if isinstance(made, dict) and name in made and made[name] != value:
                self._faults.append(f"The manifest says that the graph was made with {_setting(name, made[name])}.")
        alike = self._degrees and all(predicted == measured for predicted, measured in self._degrees.values())
        if alike and self._counts["degrees_right"][1] < self._graph.vertices:
            self._notes.append("The distribution is right, so the ids may be in another order. Check --scramble.")


def _edge(source: int, target: int) -> str:
    return f"from {source} to {target}"


def _setting(name: str, value: object) -> str:
    if name == "product":
        return "other factors, or with factors read in another way"
    if value is None:
        return f"no --{name}"
    return f"--{name} {','.join(map(str, value)) if isinstance(value, list) else value}"
