"""The registry of methods. A new one is a module with ``solve(job) -> Solution``, and a line here.

Modules load when they are first used, as each brings its own heavy libraries.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from invert.coordinator.job import Job, Solution


class Method(NamedTuple):
    module: str
    makes_weights: bool = True
    makes_shape: bool = False
    personalises: bool = False
    packs: bool = False  # so that a large job goes in stripes

    def solve(self, job: Job) -> Solution:
        solution: Solution = import_module(f"{__name__}.{self.module}").solve(job)
        return solution


METHODS = {
    "auto": Method("auto", makes_shape=True, personalises=True, packs=True),
    "packing": Method("packing", personalises=True, packs=True),
    "smt": Method("exact", makes_weights=False),
    "kronecker": Method("kronecker"),
}
