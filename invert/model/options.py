"""Checks on option values. Messages name the flag; the API's argument has the same name."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from numbers import Integral, Real
from typing import TypeGuard

from invert.model.errors import InputError

SMALLEST_TOLERANCE = 1e-15
_MOST_SHOWN = 80  # characters of a value; a table may have been passed in the wrong place
_WORDS_FOR_NO = ("no", "n", "false", "f", "off", "none", "0")
_MOST_WORKERS = 1_000_000  # past any cluster's cores


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def given_by_flag(values: Mapping[str, object]) -> dict[str, object]:
    """Leave out None and False, which stand for a flag that was not given."""
    return {flag_of(name): value for name, value in values.items() if value is not None and value is not False}


def refusal(flag: str, wanted: str, value: object) -> InputError:
    try:
        shown = repr(value)
    except ValueError:  # Python does not print an integer of thousands of digits
        shown = "so large a number"
    if len(shown) > _MOST_SHOWN:
        shown = f"{shown[:_MOST_SHOWN]}.."
    return InputError(f"{flag} must be {wanted}, not {shown}.")


def is_real(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool)


def is_listing(value: object) -> bool:
    """Whether it is text, or has items. A numpy array of no dimensions only claims to."""
    return isinstance(value, Collection) and getattr(value, "ndim", 1) == 1


def real_between(flag: str, value: object, low: float, high: float, example: float) -> float:
    """Return a number that is above ``low`` and at most ``high``."""
    if not (is_real(value) and low < value <= high and low < float(value)):  # a tiny fraction may round to 0
        raise refusal(flag, f"a number above {low:g} and at most {high:g}, such as {example:g}", value)
    return float(value)


def whole_number(flag: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise refusal(flag, f"a whole number of at least {least}", value)
    return int(value)


def one_of(flag: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise refusal(flag, f"one of {', '.join(choices)}", value)
    return value


def switch(flag: str, value: object) -> bool:
    """Go by Python's truth, but for text such as "no", which would be true, and arrays, which have none."""
    says_no = isinstance(value, str) and value.strip().lower() in _WORDS_FOR_NO
    with suppress(TypeError, ValueError):
        if not says_no:
            return bool(value)
    raise refusal(flag, "True or False", value)


def checked_damping(value: object) -> float:
    return real_between("--damping", value, 0, 1, 0.85)


def checked_tolerance(value: object) -> float:
    return real_between("--tolerance", value, SMALLEST_TOLERANCE, 1, 1e-4)


def checked_budget(value: object) -> float:
    return real_between("--budget", value, 0, 1000, 10)


def checked_seed(value: object) -> int:
    return whole_number("--seed", value, 0)


def checked_workers(value: object) -> int | None:
    workers = None if value is None else whole_number("--workers", value, 1)
    if workers and workers > _MOST_WORKERS:
        raise refusal("--workers", f"at most {_MOST_WORKERS:,}", value)
    return workers
