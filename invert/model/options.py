"""Checks on option values. Messages name the flag; the API's argument has the same name."""

from collections.abc import Sequence
from numbers import Integral, Real

from invert.model.errors import InputError

SMALLEST_TOLERANCE = 1e-15


def real_between(flag: str, value: object, low: float, high: float, example: float) -> float:
    """Return a number that is above ``low`` and at most ``high``."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) <= high:
        raise InputError(
            f"{flag} must be a number above {low:g} and at most {high:g}, such as {example:g}, not {value!r}."
        )
    return float(value)


def whole_number(flag: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{flag} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def one_of(flag: str, value: str, choices: Sequence[str]) -> str:
    if value not in choices:
        raise InputError(f"{flag} must be one of {', '.join(choices)}, not {value!r}.")
    return value


def checked_damping(value: object) -> float:
    return real_between("--damping", value, 0, 1, 0.85)


def checked_tolerance(value: object) -> float:
    return real_between("--tolerance", value, SMALLEST_TOLERANCE, 1, 1e-4)


def checked_budget(value: object) -> float:
    return real_between("--budget", value, 0, 1000, 10)


def checked_workers(value: object) -> int | None:
    return None if value is None else whole_number("--workers", value, 1)
