"""Refuse output that cannot fit the disk, before any of it is written."""

import shutil
from pathlib import Path

from invert.model.errors import InputError

_UNITS = ("bytes", "kB", "MB", "GB", "TB", "PB", "EB")


def in_units(size: int) -> str:
    power = min((len(str(int(float(f"{size:.3g}")))) - 1) // 3, len(_UNITS) - 1)
    return f"{size / 1000**power:.3g} {_UNITS[power]}"


def check_room(path: Path, size: int, way_out: str) -> None:
    free = shutil.disk_usage(path if path.is_dir() else path.absolute().parent).free
    if size > free:
        raise InputError(
            f"{path} would take about {in_units(size)}, and its disk has {in_units(free)} free. "
            f"{way_out}, or choose a larger disk."
        )
