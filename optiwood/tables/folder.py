"""Replaces a set of files in a folder all at once, and leaves the folder's other files alone.

The new files are written to a work folder, and one rename, which makes `live`, commits them. So that other programs
never see a mix either, each name is for that moment a symbolic link through `live`. At the end they are plain files
again. Where links cannot be made, `live` is the new files' folder itself, and only optiwood's readers look there.
Whatever a killed writer leaves, the next one finishes.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from filelock import FileLock

from optiwood.errors import InputError, Problem

T = TypeVar("T")

_WORK, _LOCK, _MANIFEST = ".optiwood-work", ".optiwood-lock", ".optiwood-files"
_LIVE = Path(_WORK, "live")
_READ_ATTEMPTS = 20


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Other writers wait. The system frees the lock if its holder dies."""
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.resolve() / _LOCK, is_singleton=True):
        yield


def replace_files(folder: Path, contents: Mapping[str, str | bytes], *, outdated: Collection[str] = ()) -> None:
    """`outdated` files go too, if we wrote them and nobody has changed them since."""
    with locked(folder):
        _settle(folder)
        written = _manifest(folder)
        gone = [
            name
            for name in outdated
            if (folder / name).is_file() and _hash((folder / name).read_bytes()) == written.get(name)
        ]
        files = {name: content.encode() if isinstance(content, str) else content for name, content in contents.items()}
        written = {name: mark for name, mark in written.items() if name not in gone}
        files[_MANIFEST] = json.dumps(written | {name: _hash(content) for name, content in files.items()}).encode()
        try:
            _commit(folder, files, gone)
        finally:
            _settle(folder)


def require_own(folder: Path, names: Iterable[str]) -> None:
    """Refuse to write over a file that we did not write."""
    written = _manifest(_current(folder))
    if others := [name for name in names if (folder / name).exists() and name not in written]:
        message = f"optiwood did not write {others[0]}, and will not replace it"
        raise InputError([Problem(str(folder), message, "Move that file, or choose another folder.")])


def read_whole(folder: Path, read: Callable[[Path], T]) -> T:
    """Read the files, again if they were replaced meanwhile."""
    for _ in range(_READ_ATTEMPTS):
        before = _version(folder)
        with suppress(InputError, OSError):
            result = read(_current(folder))
            if _version(folder) == before:
                return result
        if _version(folder) == before:
            break
    return read(_current(folder))


def _commit(folder: Path, files: Mapping[str, bytes], gone: list[str]) -> None:
    work = folder / _WORK
    new, old, spare = work / "new", work / "old", work / "spare"
    new.mkdir(parents=True)
    for name, content in files.items():
        with (new / name).open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    _flush(new)
    try:
        old.mkdir()
        for name in (*files, *gone):
            if (folder / name).exists():
                os.link((folder / name).resolve(), old / name)
        (folder / _LIVE).symlink_to(old.name, target_is_directory=True)
    except OSError:
        for name in gone:
            (folder / name).unlink()
        new.rename(folder / _LIVE)
        return
    for name in (*files, *gone):
        spare.symlink_to(_LIVE / name)
        spare.replace(folder / name)
    _flush(folder)
    spare.symlink_to(new.name, target_is_directory=True)
    spare.replace(folder / _LIVE)
    _flush(work)


def _settle(folder: Path) -> None:
    """Make plain files of whatever is live, and clear the work away."""
    work, live = folder / _WORK, folder / _LIVE
    if live.exists():
        for source in live.iterdir():
            (spare := work / "spare").unlink(missing_ok=True)
            try:
                os.link(source, spare)
            except OSError:
                shutil.copyfile(source, spare)
            spare.replace(folder / source.name)
        for path in folder.iterdir():
            if path.is_symlink() and path.readlink() == _LIVE / path.name:
                path.unlink()
        _flush(folder)
        live.rename(work / "spent")
    if work.exists():
        shutil.rmtree(work)


def _current(folder: Path) -> Path:
    live = folder / _LIVE
    return live if live.is_dir() and not live.is_symlink() else folder


def _version(folder: Path) -> object:
    with suppress(OSError):
        status = ((current := _current(folder)) / _MANIFEST).stat()
        return current, status.st_ino, status.st_mtime_ns
    return None


def _manifest(folder: Path) -> dict[str, str]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((folder / _MANIFEST).read_bytes()))
    return {}


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _flush(folder: Path) -> None:
    """Have its entries reach the disk, where the system can."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
