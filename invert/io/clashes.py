"""No output may take the place of an input, or of another output."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence

from invert.io.atomic import is_stream
from invert.io.paths import AnyPath, to_path
from invert.model.errors import InputError


def refuse_clashes(
    outputs: Mapping[str, object], inputs: Mapping[str, object], companions: Sequence[AnyPath] = ()
) -> None:
    """Both are by flag, and a value that is no path names no file. ``companions`` are written beside ``--out``."""
    owners = {path.resolve(): flag for flag, path in _files(inputs.items())}
    beside_out = {path.resolve() for path in companions}
    for flag, path in _files([*(("--out", path) for path in companions), *outputs.items()]):
        if (owner := owners.setdefault(path.resolve(), flag)) != flag:
            why = f" The format writes it beside {outputs['--out']}." if path.resolve() in beside_out else ""
            raise InputError(f"{path} is both {owner} and {flag}.{why} Give {flag} another name.")


def _files(named: Iterable[tuple[str, object]]) -> Iterator[tuple[str, AnyPath]]:
    for flag, given in named:
        if isinstance(given, str | os.PathLike) and given and not is_stream(path := to_path(given)):
            yield flag, path
