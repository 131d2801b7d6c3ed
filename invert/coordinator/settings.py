"""How the main job is to be done: those arguments of `invert.solve` that name no input, checked."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

from invert.coordinator.job import SmtSettings
from invert.coordinator.methods import METHODS
from invert.coordinator.shape_options import ShapeOptions
from invert.io.paths import AnyPath, to_path
from invert.model import defaults, options
from invert.model.errors import InputError

_HIGHEST_MEAN_DEGREE = 1e6
_MEMO_NEEDS_DISK = "The exact method resumes from a SQLite file, which cannot be in an object store."


@dataclass(frozen=True, kw_only=True)
class Settings:
    damping: float
    promised: float | None  # the tolerance, if one was given
    mean_degree: float
    weighted: bool
    personalised: bool
    shape: ShapeOptions
    seed: int
    method: str
    factor_nodes: int
    smt: SmtSettings
    has_own_memo: bool  # and not just that in the checkpoint folder
    checkpoint: AnyPath | None
    out_scores: AnyPath | None
    gather: bool

    @classmethod
    def of(cls, given: SimpleNamespace) -> Settings:
        """Refuse what is wrong whatever the scores are."""
        method = options.one_of("--method", given.method, tuple(METHODS))
        checkpoint = None if given.checkpoint is None else to_path(given.checkpoint).absolute()
        return cls(
            damping=options.checked_damping(given.damping),
            promised=None if given.tolerance is None else options.checked_tolerance(given.tolerance),
            mean_degree=options.real_between(
                "--mean-degree", given.mean_degree, 0, _HIGHEST_MEAN_DEGREE, defaults.MEAN_DEGREE
            ),
            weighted=options.switch("--weighted", given.weighted) or given.topology is not None,
            personalised=given.teleport is not None,
            shape=_shape(given),
            seed=options.checked_seed(given.seed),
            method=method,
            factor_nodes=_factor_nodes(given.factor_nodes, method),
            smt=_smt(given, checkpoint),
            has_own_memo=given.memo is not None,
            checkpoint=checkpoint,
            out_scores=None if given.out_scores is None else to_path(given.out_scores),
            gather=options.switch("gather", given.gather),
        )

    @property
    def is_plain_packing(self) -> bool:
        return METHODS[self.method].packs and not (self.weighted or self.personalised or self.shape.flags)

    def memo_notes(self, method_used: str) -> list[str]:
        if method_used != "smt" and self.has_own_memo:
            return [f"The {method_used} method does not use the memo, which is for --method smt."]
        if method_used == "smt" and self.checkpoint is not None and self.smt.memo is None:
            return [f"{_MEMO_NEEDS_DISK} Nothing was kept; to keep it, add --memo with a local path."]
        return []


def _shape(given: SimpleNamespace) -> ShapeOptions:
    shape = ShapeOptions(*(getattr(given, name) for name in ShapeOptions._fields)).checked()
    if given.like is not None and shape.match is None:
        shape = shape._replace(match="all")
    # With a topology, `undirected` only says how to read it.
    return shape if given.topology is None else shape._replace(undirected=False)


def _factor_nodes(given: object, method: str) -> int:
    if given is None:
        return defaults.FACTOR_NODES
    if method != "kronecker":
        raise InputError("Only --method kronecker has factors. Add it, or leave out --factor-nodes.")
    return options.whole_number("--factor-nodes", given, defaults.SHORTEST_FACTOR)


def _smt(given: SimpleNamespace, checkpoint: AnyPath | None) -> SmtSettings:
    """The exact method's checkpoint is a memo."""
    memo = given.memo
    if memo is None and isinstance(checkpoint, Path):
        memo = checkpoint / "memo.db"
    if memo is None and checkpoint is not None and given.method == "smt":
        raise InputError(f"{_MEMO_NEEDS_DISK} Add --memo with a local path, or give --checkpoint a local folder.")
    return SmtSettings.checked(given.solver, given.budget, memo)
