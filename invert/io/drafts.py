"""The hidden names of unfinished outputs. Each says which process owns it, so a run removes only a dead run's."""

import os
import re
import secrets
import shutil
import time
import zlib
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path

from invert.io.paths import AnyPath, StorePath, for_each
from invert.model.errors import InputError

DRAFTS = ".invert-*.tmp"
_OWNED = re.compile(r"\.invert-([0-9a-f]{8})-([0-9]{1,9})-[0-9a-f]+(?:\.\w+)?\.tmp")
_OF_EARLIER_RELEASES = re.compile(r"\.invert-[0-9a-f]{12}\.tmp|\..+\.invert-draft")
# Another machine's process cannot be asked after. No live run leaves its draft untouched for this long.
IDLE_SECONDS = 24 * 3600
_REMOVAL_TRIES, _REMOVAL_PAUSE = 50, 0.1


def draft_name(kind: str = "") -> str:
    return f".invert-{_machine()}-{os.getpid()}-{secrets.token_hex(4)}{kind}.tmp"


def is_abandoned(draft: AnyPath, idle_seconds: float = IDLE_SECONDS) -> bool:
    owner = _OWNED.fullmatch(draft.name)
    if not (owner or _OF_EARLIER_RELEASES.fullmatch(draft.name)):
        return False
    if owner and owner[1] == _machine() and _has_ended(int(owner[2])):
        return True
    try:
        return time.time() - _last_change(draft) > idle_seconds
    except OSError:  # its owner is moving or removing files
        return False


def sweep(folder: AnyPath) -> None:
    """Remove the drafts that killed runs left in ``folder``."""
    with suppress(OSError):
        for path in [path for path in folder.iterdir() if path.name.startswith(".") and is_abandoned(path)]:
            discard(path, tries=1)


@lru_cache(maxsize=64)
def sweep_once(folder: Path) -> None:
    """For a writer of many files, which would otherwise list the folder for each."""
    sweep(folder)


def discard(draft: AnyPath, tries: int = _REMOVAL_TRIES) -> None:
    """Remove a file or a folder. A failure must not hide the error that led here, and a later `sweep` mends it."""
    for attempt in range(tries):  # a worker may be adding a file just then
        time.sleep(_REMOVAL_PAUSE if attempt else 0)
        try:
            if not draft.is_dir():
                draft.unlink(missing_ok=True)
                return
            if isinstance(draft, StorePath):
                for_each(StorePath.unlink, draft.iterdir())
            else:
                shutil.rmtree(draft, ignore_errors=True)
            if not (draft.parent / draft.name).exists():  # asks anew, where a listed path would remember
                return
        except (OSError, InputError):
            return


def _last_change(draft: AnyPath) -> float:
    inside: list[AnyPath] = list(draft.iterdir()) if draft.is_dir() else []
    if isinstance(draft, Path):
        inside.append(draft)
    return max(path.stat().st_mtime if isinstance(path, Path) else path.modified() for path in inside or [draft])


@cache
def _machine() -> str:
    """Tell apart the places where a process number means the same: containers may share a host's name."""
    if os.name != "posix":
        return secrets.token_hex(4)  # matches no other process, as there `os.kill` cannot merely ask
    marks = [os.uname().nodename]
    with suppress(OSError):
        marks += [Path("/proc/sys/kernel/random/boot_id").read_text(), str(Path("/proc/self/ns/pid").readlink())]
    return f"{zlib.crc32(os.fsencode(' '.join(marks))):08x}"


def _has_ended(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)  # else it is another user's
    return False
