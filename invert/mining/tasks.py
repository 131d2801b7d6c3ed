"""The registry of tasks, and the checks of their options."""

from collections.abc import Callable
from inspect import signature
from numbers import Real
from typing import Any, NamedTuple

from invert.io.graphs.reading import WeightUse
from invert.mining import beliefs, distances, pagerank, spectral, structure
from invert.mining.workspace import Answer
from invert.model import options
from invert.model.errors import InputError

_LEAST_HOMOPHILY = 1e-12  # products of a smaller one could underflow, which PostgreSQL refuses


class Task(NamedTuple):
    run: Callable[..., Answer]  # takes the workspace, and then the task's own options by name
    weights: WeightUse = "none"


TASKS = {
    "degrees": Task(structure.degrees),
    "pagerank": Task(pagerank.pagerank, weights="pagerank"),
    "components": Task(structure.components),
    "radius": Task(distances.radius),
    "eigen": Task(spectral.eigen),
    "beliefs": Task(beliefs.beliefs),
    "triangles": Task(structure.triangles),
    "paths": Task(distances.paths, weights="lengths"),
    "spanning-tree": Task(structure.spanning_tree, weights="lengths"),
}


def checked_settings(task: str, given: dict[str, Any]) -> dict[str, Any]:
    """Return the options that were given, which are those that are not None."""
    options.one_of("The task", task, tuple(TASKS))
    settings = {name: value for name, value in given.items() if value is not None}
    for name, value in settings.items():
        users = [other for other, entry in TASKS.items() if name in signature(entry.run).parameters]
        if task not in users:
            raise InputError(f"--{name} is for {' and '.join(users)}, not {task}. Leave it out.")
        settings[name] = _checked(name, value)
        if task == "triangles" and "estimate" not in settings:
            raise InputError(f"--{name} is for the estimate of triangles. Add --estimate, or leave it out.")
    if "iterations" in settings and "tolerance" in settings:
        raise InputError("--iterations and --tolerance each say when to stop. Give one of them.")
    return settings


def _checked(name: str, value: object) -> object:
    match name:
        case "damping":
            return options.checked_damping(value)
        case "tolerance":
            return options.checked_tolerance(value)
        case "iterations":
            return options.whole_number("--iterations", value, 1)
        case "count":
            if (count := options.whole_number("--count", value, 1)) > spectral.MOST_EIGENVALUES:
                raise InputError(f"--count must be at most {spectral.MOST_EIGENVALUES}, not {count}.")
            return count
        case "homophily" if not (isinstance(value, Real) and _LEAST_HOMOPHILY <= abs(float(value)) < 0.5):
            raise InputError(f"--homophily must lie between -0.5 and 0.5 and not be 0, such as 0.001, not {value!r}.")
    return value
