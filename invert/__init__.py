"""Graph analytics backwards: PageRank scores in, a certified graph out.

The names in ``__all__`` are the whole public API. Submodules are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from invert.model import RELEASE
from invert.model.errors import ImpossibleScoresError, InputError, InvertError, OutputError, SearchError

if TYPE_CHECKING:
    from invert.conformance.conform import conform
    from invert.conformance.result import Conformance
    from invert.coordinator.certify import certify
    from invert.coordinator.memo import describe_memo, precompute_memo
    from invert.coordinator.methods.exact import to_smtlib
    from invert.coordinator.profile import profile
    from invert.coordinator.result import Result, ToleranceError
    from invert.coordinator.solve import solve
    from invert.io.scores import read_scores
    from invert.kronecker.design import design
    from invert.kronecker.generate import Generated, generate
    from invert.kronecker.result import Design
    from invert.kronecker.truth import truth
    from invert.mining.findings import Findings
    from invert.mining.mine import mine
    from invert.model.certificate import Certificate
    from invert.model.comparison import Comparison
    from invert.model.scores import Scores
    from invert.reverse.reversal import Reversal
    from invert.reverse.reverse_query import explain_query, reverse_query
    from invert.solvers.exact.forward import pagerank_by_parts

__version__ = RELEASE
__all__ = [
    "Certificate",
    "Comparison",
    "Conformance",
    "Design",
    "Findings",
    "Generated",
    "ImpossibleScoresError",
    "InputError",
    "InvertError",
    "OutputError",
    "Result",
    "Reversal",
    "Scores",
    "SearchError",
    "ToleranceError",
    "certify",
    "conform",
    "describe_memo",
    "design",
    "explain_query",
    "generate",
    "mine",
    "pagerank_by_parts",
    "precompute_memo",
    "profile",
    "read_scores",
    "reverse_query",
    "solve",
    "to_smtlib",
    "truth",
]

# These need numpy or more, so they load on first use and `--help` does not wait for them.
_NAMES = {
    "conformance.conform": ["conform"],
    "conformance.result": ["Conformance"],
    "coordinator.certify": ["certify"],
    "coordinator.memo": ["describe_memo", "precompute_memo"],
    "coordinator.methods.exact": ["to_smtlib"],
    "coordinator.profile": ["profile"],
    "coordinator.result": ["Result", "ToleranceError"],
    "coordinator.solve": ["solve"],
    "io.scores": ["read_scores"],
    "kronecker.design": ["design"],
    "kronecker.generate": ["Generated", "generate"],
    "kronecker.result": ["Design"],
    "kronecker.truth": ["truth"],
    "mining.findings": ["Findings"],
    "mining.mine": ["mine"],
    "model.certificate": ["Certificate"],
    "model.comparison": ["Comparison"],
    "model.scores": ["Scores"],
    "reverse.reversal": ["Reversal"],
    "reverse.reverse_query": ["explain_query", "reverse_query"],
    "solvers.exact.forward": ["pagerank_by_parts"],
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'invert' has no attribute {name!r}")
    return getattr(import_module(f"invert.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
