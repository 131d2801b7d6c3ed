"""What the main job does with a checkpoint folder: claim it for these scores and settings, and keep blocks in it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from invert.actors.striped import StripedScores
from invert.io.paths import AnyPath
from invert.io.store.checkpoints import claim, digest, load_block, save_block
from invert.model.arrays import Floats, Ints
from invert.model.problem import Problem

if TYPE_CHECKING:
    from invert.coordinator.shaping import Shaping


def claim_folder(
    folder: AnyPath, problem: Problem, shaping: Shaping | None, striped: StripedScores | None, seed: int
) -> None:
    """Refuse a folder that was begun with anything else. The keys are part of the stored format."""
    settings: dict[str, object] = {
        "damping": problem.damping,
        "tolerance": problem.promised,
        "mean_degree": problem.mean_degree,
        "seed": seed,
    }
    if shaping is not None:
        settings["shape"] = shaping.identity
    if problem.pagerank.personalised:
        settings["teleport"] = digest([problem.pagerank.personalisation])
    if striped is not None:
        settings["stripes"] = striped.stripes.count
    claim(folder, _digest_of(problem.scores.values) if striped is None else _digest_of_stripes(striped), settings)


def load_or_solve(
    folder: AnyPath | None, identity: Iterable[object], nodes: Sequence[Ints], solve: Callable[[], tuple[Ints, float]]
) -> tuple[tuple[Ints, float], bool]:
    """Return a block's edge keys and worst miss, and whether they were loaded.

    ``identity`` is all that they depend on, and ``nodes`` lists those that their ends must be among.
    """
    if folder is None:
        return solve(), False
    name = digest(identity)
    if saved := load_block(folder, name, np.concatenate(nodes)):
        return saved, True
    solved = solve()
    save_block(folder, name, *solved)
    return solved, False


def _digest_of_stripes(scores: StripedScores) -> str:
    (of_stripes,) = scores.engine.spread_in_order(_digest_of, zip(scores.values.held), name="hash scores")
    return digest([*of_stripes, scores.stripes.hubs, scores.values.of_hubs])


def _digest_of(values: Floats) -> str:
    return digest([values])
