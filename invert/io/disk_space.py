"""Sizes in words, and whether an output will fit its disk."""

import shutil
from pathlib import Path

from invert.io.paths import AnyPath
from invert.model.errors import InputError

_UNITS = ("bytes", "kB", "MB", "GB", "TB", "PB", "EB")


def in_units(size: int) -> str:
    power = min((len(str(int(float(f"{size:.3g}")))) - 1) // 3, len(_UNITS) - 1)
    return f"{size / 1000**power:.3g} {_UNITS[power]}"


def free_bytes(path: Path) -> int:
    return shutil.disk_usage(path if path.is_dir() else path.absolute().parent).free


def check_room(path: AnyPath, size: int, way_out: str) -> None:
    """Refuse output that cannot fit the disk, before any of it is written."""
    if isinstance(path, Path) and size > (free := free_bytes(path)):
        raise InputError(
            f"{path} would take about {in_units(size)}, and its disk has {in_units(free)} free. "
            f"{way_out}, or choose a larger disk."
        )
