"""What the caller says about how to read the scores."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

Where: TypeAlias = str | Sequence[str] | Mapping[Any, object]


@dataclass(frozen=True, kw_only=True)
class Request:
    """The keywords of `read_scores`, whether a score may be 0, and whether later messages will name a row's line."""

    id_column: str | int | None = None
    score_column: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    skip_missing: bool = False
    where: Where | None = None
    zeros: bool = False
    keep_lines: bool = False
