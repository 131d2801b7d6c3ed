"""The errors a caller may want to catch. Each message names the cause and the way out."""


class InvertError(Exception):
    """Base of every error that invert raises on purpose."""

    def __init__(self, *args: object, suggests_weights: bool = False) -> None:
        super().__init__(*args)
        self._suggests_weights = suggests_weights  # the command then adds which format can hold them


class InputError(InvertError, ValueError):
    """A file, value or option cannot be used. Nothing was written."""


class ImpossibleScoresError(InputError):
    """No graph has these scores at this damping.

    Attributes
    ----------
    cause : str
        The message without its advice on flags.
    suggested_damping : float or None
        A damping at which a graph has them, where that is the way out.
    """

    def __init__(
        self, cause: str, advice: str = "", suggested_damping: float | None = None, *, suggests_weights: bool = False
    ) -> None:
        super().__init__(f"{cause} {advice}".rstrip(), suggests_weights=suggests_weights)
        self.cause, self.suggested_damping = cause, suggested_damping


class SearchError(InvertError):
    """The exact method found no graph within its budget. That is no proof that there is none."""


class OutputError(InvertError):
    """An output could not be written, say on a full disk. Nothing partial was left."""


class EngineError(InvertError):
    """An engine could not be started, reached or kept alive."""


def install_hint(extra: str) -> str:
    return f'In a checkout of invert, install it with: pip install ".[{extra}]"'
