"""A file appears under its name only when it is whole and flushed.

It is written under a hidden name in the same folder, and locked for as long as its writer lives.
So any run can tell the leftovers of a killed one from the work of a running one.
"""

import contextlib
import errno
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

from ledraw.errors import DiskFullError, OutputError

if sys.platform != "win32":
    import fcntl

_PARTIAL = re.compile(r"\.ledraw-[0-9a-f]{16}\.part")
_STALE_SECONDS = 3600  # where the file system has no locks
_NOT_SUPPORTED = {errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOTTY}
_HELD_ON_WINDOWS = (5, 32, 33)  # access denied, a sharing violation, a lock violation
_RETRY_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5)  # seconds
_own_partials: set[str] = set()


class AlreadyThereError(Exception):
    """Someone else wrote the file in the meantime."""


def folder_of(path: str | os.PathLike[str]) -> str:
    return os.path.dirname(path) or os.curdir


@contextlib.contextmanager
def whole_file(path: str, overwrite: bool, timed_like: str | None = None) -> Iterator[BinaryIO]:
    folder = folder_of(path)
    try:
        os.makedirs(folder, exist_ok=True)
        file = _locked_partial(folder)
        try:
            yield file
            file.flush()
            _flush_to_disk(file)
            if sys.platform == "win32":
                file.close()  # an open file cannot be renamed there
            if timed_like:
                status = os.stat(timed_like)
                _patiently(os.utime, file.name, ns=(status.st_atime_ns, status.st_mtime_ns))
            _publish(file.name, path, overwrite)
        finally:
            _discard(file)
    except OSError as fault:
        raise output_error(fault, path) from None


@contextlib.contextmanager
def passing_file(folder: str) -> Iterator[str]:
    """An empty file that lasts as long as the block, or after a kill until the next sweep."""
    try:
        os.makedirs(folder, exist_ok=True)
        sweep(folder)
        file = _locked_partial(folder)
    except OSError as fault:
        raise output_error(fault, os.path.join(folder, "")) from None
    try:
        yield os.path.abspath(file.name)
    finally:
        _discard(file)


def _discard(file: BinaryIO) -> None:
    with contextlib.suppress(OSError):
        file.close()
    with contextlib.suppress(OSError):
        _patiently(os.unlink, file.name)
    _own_partials.discard(file.name)


def _flush_to_disk(file: BinaryIO) -> None:
    """Some mounts cannot be asked to. Any other fault means that the data may not be there."""
    if sys.platform == "darwin":
        # There, fsync stops at the drive's own cache. Network shares offer no more than that.
        with contextlib.suppress(OSError):
            fcntl.fcntl(file.fileno(), fcntl.F_FULLFSYNC)
            return
    try:
        os.fsync(file.fileno())
    except OSError as fault:
        if fault.errno not in _NOT_SUPPORTED:
            raise


def remove_own_partials() -> None:
    """For a process that is about to end in the middle of its work."""
    for path in list(_own_partials):
        with contextlib.suppress(OSError):
            os.unlink(path)


def output_error(fault: OSError, path: str) -> OutputError:
    folder = folder_of(path)
    if fault.errno in (errno.ENOSPC, errno.EDQUOT):
        return DiskFullError(
            f"cannot write to {folder} (the disk is full); free some space and run it again"
        )
    if fault.errno in (errno.EISDIR, errno.ENAMETOOLONG):
        folder = path
    cause = "it is not a folder" if fault.errno == errno.EEXIST else fault.strerror
    return OutputError(f"cannot write to {folder} ({cause}); choose another place with -o").about(
        "output"
    )


def sweep(folder: str) -> None:
    """Remove the partial files whose writers are dead."""
    with contextlib.suppress(OSError):
        for name in filter(_PARTIAL.fullmatch, os.listdir(folder)):
            with contextlib.suppress(OSError):
                _remove_if_abandoned(os.path.join(folder, name))


def _remove_if_abandoned(path: str) -> None:
    if sys.platform == "win32":
        os.unlink(path)  # refused while its writer has it open
        return
    with open(path, "r+b") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return
        except OSError:
            if time.time() - os.path.getmtime(path) < _STALE_SECONDS:
                return
        os.unlink(path)


def _locked_partial(folder: str) -> BinaryIO:
    while True:
        path = os.path.join(folder, f".ledraw-{os.urandom(8).hex()}.part")
        _own_partials.add(path)
        file = open(path, "xb")  # noqa: SIM115 (the caller closes it)
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                fcntl.flock(file, fcntl.LOCK_EX)
        if os.path.exists(path):  # a sweep may have come between the two steps
            return file
        file.close()


def _publish(partial: str, path: str, overwrite: bool) -> None:
    if not overwrite:
        try:
            os.link(partial, path)  # unlike a rename, it fails if the name is taken
        except OSError:  # memory cards have no links
            if os.path.lexists(path):
                raise AlreadyThereError from None
        else:
            return
    try:
        _patiently(os.replace, partial, path)
    except OSError as fault:
        if not _is_held(fault):
            raise
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise OutputError(
                f"cannot replace {path} (it is marked read-only); clear that mark, or use -o"
            ) from None
        raise OutputError(
            f"cannot write {path} (another program has it open); "
            "close it in the viewer or editor, and run the command again"
        ) from None


def _patiently(operation: Callable[..., object], *paths: str, **settings: Any) -> None:
    """On Windows, a virus scanner or an indexer holds each new file for a moment."""
    for pause in _RETRY_PAUSES:
        try:
            operation(*paths, **settings)
            return
        except OSError as fault:
            if not _is_held(fault):
                raise
        time.sleep(pause)
    operation(*paths, **settings)


def _is_held(fault: OSError) -> bool:
    return getattr(fault, "winerror", None) in _HELD_ON_WINDOWS
