"""Load named statements from ``sql/`` and fill in their numbers.

A statement follows a line ``-- name: NAME``. ``$name`` stands for a number. ``{, text}``, ``{+ text}`` and
``{OR text}`` repeat the text for each column from ``first`` (or 0) up to ``columns``, with ``#`` as its index.
"""

import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from string import Template

_NAME = re.compile(r"^-- name: (\w+)\n", re.MULTILINE)
_REPEAT = re.compile(r"\{(,|\+|OR) ([^{}]*)\}")


def statement(name: str, **numbers: float | Sequence[float]) -> str:
    """Return ``FILE.NAME``. A sequence called ``w`` gives ``$w0``, ``$w1`` and so on."""
    file, _, step = name.partition(".")
    literals = {}
    for key, value in numbers.items():
        if isinstance(value, Sequence):
            literals.update({f"{key}{at}": _literal(item) for at, item in enumerate(value)})
        else:
            literals[key] = _literal(value)

    def repeated(match: re.Match[str]) -> str:
        columns = range(int(literals.get("first", 0)), int(literals["columns"]))
        return f" {match[1]} ".join(match[2].replace("#", str(at)) for at in columns)

    return Template(_REPEAT.sub(repeated, _statements(file)[step])).substitute(literals)


@cache
def _statements(file: str) -> dict[str, str]:
    _, *pieces = _NAME.split((files(__package__) / "sql" / f"{file}.sql").read_text(encoding="utf-8"))
    return {name: text.strip().removesuffix(";") for name, text in zip(pieces[::2], pieces[1::2], strict=True)}


def _literal(value: float) -> str:
    # A bare 0.85 is a decimal in both databases, which is slower and rounds differently.
    return str(value) if isinstance(value, int) else f"CAST('{float(value)!r}' AS float8)"
