"""Build a folder of parts under a hidden name, then put it in the place of an earlier one.

On a disk that is a rename. A store has none, so there the draft lies inside the folder, and one run at a time marks
the manifest incomplete, removes the older parts, has the store copy the new ones and writes the manifest last.
"""

import errno
import random
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from invert.io.atomic import write_errors_reported
from invert.io.drafts import DRAFTS, discard, draft_name, is_abandoned, sweep
from invert.io.manifest import HIDDEN_NAME, NAME, Manifest, manifest_names, read_manifest, write_manifest
from invert.io.paths import AnyPath, StorePath, for_each
from invert.model.errors import OutputError

_RENAME_TRIES = 100  # each failure means that another run has just put its folder there
_LOCK = ".lock"
_LOCK_SECONDS = 3600  # far longer than the copying takes, so an older lock is a killed run's
_WAIT_SECONDS = 600
_LONGEST_PAUSE = 1.0  # of random length, so that two runs do not give way to each other for ever


def draft_of(path: AnyPath) -> AnyPath:
    """Return a new name under which to build ``path``. In a store, a user's rights may end at the folder."""
    if isinstance(path, StorePath):
        return path / draft_name()
    return (path.resolve() if path.is_symlink() or path.name in ("", "..") else path.absolute()).with_name(draft_name())


def foreign_names(folder: AnyPath) -> set[str]:
    """Return the names in a folder that are no part of a solved graph, and so must not be replaced."""
    names = {entry.name for entry in folder.iterdir() if not entry.match(DRAFTS)}
    manifest = read_manifest(folder)
    if manifest is None or "certificate" not in manifest.identity["recipe"]:
        return names
    ours = manifest.identity["recipe"].get("replacing") if manifest.parts is None else [p.name for p in manifest.parts]
    return names - {*manifest_names(folder), *map(str, ours if isinstance(ours, list) else ())}


@contextmanager
def draft_folder(path: AnyPath) -> Iterator[AnyPath]:
    """Yield where to write a folder with a manifest, which replaces ``path`` if the block ends without error."""
    draft = draft_of(path)
    sweep(draft.parent)
    try:
        yield draft
        with write_errors_reported(path):
            if isinstance(draft, StorePath):
                with _locked(draft.parent):
                    _copy_up(draft)
            else:
                _rename(draft, Path(path).resolve())
    finally:
        discard(draft)


def _rename(draft: Path, final: Path) -> None:
    for stray in draft.glob(DRAFTS):  # a lost worker's
        stray.unlink(missing_ok=True)
    for tries_left in reversed(range(_RENAME_TRIES)):
        old = final.with_name(draft_name())
        try:
            if final.is_dir():
                with suppress(FileNotFoundError):
                    final.rename(old)
            draft.rename(final)
            return
        except OSError as error:
            if error.errno not in (errno.ENOTEMPTY, errno.EEXIST) or not tries_left:
                raise
        finally:
            if old.exists() and not final.exists():
                old.rename(final)
            discard(old)


def _copy_up(draft: StorePath) -> None:
    folder, manifest = draft.parent, read_manifest(draft)
    name = NAME if (draft / NAME).exists() else HIDDEN_NAME
    assert manifest is not None and manifest.parts is not None, "the draft is finished"
    if others := foreign_names(folder):
        raise OutputError(f"{folder} has come to hold other files, such as {min(others)}. Name a new or empty folder.")
    new = {part.name for part in manifest.parts}
    old = {entry.name for entry in folder.iterdir() if not entry.match(DRAFTS)} - {name}
    # The names let the next run tell what is ours, should this one be killed.
    recipe = manifest.identity["recipe"] | {"replacing": sorted(old | new)}
    write_manifest(folder / name, Manifest(manifest.identity | {"recipe": recipe}, None))
    try:
        for_each(StorePath.unlink, (folder / other for other in old - new))
        for_each(lambda part: part.copy_to(folder / part.name), (draft / part for part in new))
        write_manifest(folder / name, manifest)
    except BaseException:
        with suppress(OSError):  # other programs would read a mixture, as they do not look at the manifest
            for_each(StorePath.unlink, (folder / part for part in old | new))
            (folder / name).unlink()
        raise


@contextmanager
def _locked(folder: StorePath) -> Iterator[None]:
    """Each run writes its lock and then looks for others, so of two at least one sees the other and gives way."""
    lock, deadline = folder / draft_name(_LOCK), time.monotonic() + _WAIT_SECONDS
    try:
        while True:
            lock.write_bytes(b"")
            locks = folder.glob(DRAFTS.replace("*", f"*{_LOCK}"))
            if not (held := [other for other in locks if other != lock and not is_abandoned(other, _LOCK_SECONDS)]):
                break
            lock.unlink()
            if time.monotonic() > deadline:
                raise OutputError(f"Another run is replacing {folder}. If none is, remove {held[0]} and run again.")
            time.sleep(random.SystemRandom().uniform(0, _LONGEST_PAUSE))
        yield
    finally:
        discard(lock)
