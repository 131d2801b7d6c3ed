"""Graph analytics backwards: PageRank scores in, a certified graph out.

The names in ``__all__`` are the whole public API. Submodules are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from invert.model.errors import ImpossibleScoresError, InputError, InvertError, OutputError, SearchError, ToleranceError

if TYPE_CHECKING:
    from invert.api.certify import certify
    from invert.api.memo import describe_memo, precompute_memo
    from invert.api.smtlib import to_smtlib
    from invert.api.solve import solve
    from invert.exact.forward import pagerank_by_parts
    from invert.io.scores import read_scores
    from invert.model.certificate import Certificate
    from invert.model.result import Result
    from invert.model.scores import Scores

__version__ = "0.1.0"
__all__ = [
    "Certificate",
    "ImpossibleScoresError",
    "InputError",
    "InvertError",
    "OutputError",
    "Result",
    "Scores",
    "SearchError",
    "ToleranceError",
    "certify",
    "describe_memo",
    "pagerank_by_parts",
    "precompute_memo",
    "read_scores",
    "solve",
    "to_smtlib",
]

# These need numpy or more, so they load on first use and `--help` does not wait for them.
_HOMES = {
    "Certificate": "model.certificate",
    "Result": "model.result",
    "Scores": "model.scores",
    "certify": "api.certify",
    "read_scores": "io.scores",
    "solve": "api.solve",
    "describe_memo": "api.memo",
    "precompute_memo": "api.memo",
    "pagerank_by_parts": "exact.forward",
    "to_smtlib": "api.smtlib",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'invert' has no attribute {name!r}")
    return getattr(import_module(f"invert.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
