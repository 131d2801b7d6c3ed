"""What the caller says about how to read the scores."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Request:
    """The keywords of `read_scores`, and whether a score may be 0."""

    id_column: str | int | None = None
    score_column: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    zeros: bool = False
