"""Graph analytics backwards: PageRank scores in, a certified graph out.

The names in ``__all__`` are the whole public API. Submodules are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from invert.model.errors import ImpossibleScoresError, InputError, InvertError, OutputError, SearchError, ToleranceError

if TYPE_CHECKING:
    from invert.api.certify import certify
    from invert.api.design import Design, design
    from invert.api.generate import Generated, generate
    from invert.api.memo import describe_memo, precompute_memo
    from invert.api.mine import Findings, mine
    from invert.api.reverse import Reversal, explain_query, reverse_query
    from invert.api.smtlib import to_smtlib
    from invert.api.solve import solve
    from invert.api.truth import truth
    from invert.exact.forward import pagerank_by_parts
    from invert.io.scores import read_scores
    from invert.model.certificate import Certificate
    from invert.model.result import Result
    from invert.model.scores import Scores

__version__ = "0.1.0"
__all__ = [
    "Certificate",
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
    "describe_memo",
    "design",
    "explain_query",
    "generate",
    "mine",
    "pagerank_by_parts",
    "precompute_memo",
    "read_scores",
    "reverse_query",
    "solve",
    "to_smtlib",
    "truth",
]

# These need numpy or more, so they load on first use and `--help` does not wait for them.
_HOMES = {
    "Certificate": "model.certificate",
    "Design": "api.design",
    "Findings": "api.mine",
    "Generated": "api.generate",
    "Result": "model.result",
    "Reversal": "api.reverse",
    "Scores": "model.scores",
    "certify": "api.certify",
    "describe_memo": "api.memo",
    "design": "api.design",
    "explain_query": "api.reverse",
    "generate": "api.generate",
    "mine": "api.mine",
    "pagerank_by_parts": "exact.forward",
    "precompute_memo": "api.memo",
    "read_scores": "io.scores",
    "reverse_query": "api.reverse",
    "solve": "api.solve",
    "to_smtlib": "api.smtlib",
    "truth": "api.truth",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'invert' has no attribute {name!r}")
    return getattr(import_module(f"invert.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
