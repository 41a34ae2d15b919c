"""Where compiled kernels are kept, and who compiles them."""

import contextlib
import functools
import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from ledraw import progress

PACKAGE = Path(__file__).parent.parent


@functools.cache
def cache_folder() -> Path | None:
    """The first folder that can hold the kernels, or None if nothing is writable."""
    for parent in _candidates():
        folder = parent / "kernels"
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            probe = folder / f"{os.urandom(8).hex()}.probe"
            probe.touch()
            probe.unlink()
            return folder
    return None


def loaded(name: str, build: Callable[[], bytes], load: Callable[[bytes], int]) -> int:
    """What `load` makes of the cached code, or else of a new build. It gives 0 for a failure."""
    path = _path_of(name)
    if path and (address := _load_stored(path, load)):
        return address
    progress.report(progress.COMPILING, 0)
    with _locked(path, wait=True):
        if path and (address := _load_stored(path, load)):  # another process has compiled it
            return address
        code = _built(path, build)
    if not (address := load(code)):
        raise RuntimeError(f"the compiled kernel {name} does not load")
    return address


def is_missing(name: str) -> bool:
    """Whether the cache could hold this kernel, and does not."""
    path = _path_of(name)
    return path is not None and not path.exists()


def build_unless_begun(name: str, build: Callable[[], bytes]) -> None:
    """Leaves it to any other process that is compiling it, so that several share a list."""
    path = _path_of(name)
    with _locked(path, wait=False) as is_free:
        if is_free and is_missing(name):
            _built(path, build)


def _path_of(name: str) -> Path | None:
    folder = cache_folder()
    return folder and folder / f"{name}.kernel"


@contextlib.contextmanager
def _locked(path: Path | None, wait: bool) -> Iterator[bool]:
    """Says whether this process may compile the kernel. Without file locks, any may."""
    from filelock import FileLock, Timeout  # slow to import, and needed on a first run only

    with contextlib.ExitStack() as stack:
        is_free = True
        try:
            if path:
                stack.enter_context(FileLock(path.with_suffix(".lock"), -1 if wait else 0))
        except Timeout:
            is_free = False
        except (OSError, NotImplementedError):
            pass
        yield is_free


def _built(path: Path | None, build: Callable[[], bytes]) -> bytes:
    code = build()
    if path:
        with contextlib.suppress(OSError):  # a full disk loses the copy, not the kernel
            path.write_bytes(_checksum(path, code) + code)
    progress.report(progress.COMPILING, 1)
    return code


def _load_stored(path: Path, load: Callable[[bytes], int]) -> int:
    """LLVM crashes on broken code, so none reaches it without its checksum."""
    try:
        stored = path.read_bytes()
    except OSError:
        return 0
    checksum, code = stored[:32], stored[32:]
    return load(code) if checksum == _checksum(path, code) else 0


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "ledraw"
    yield PACKAGE / "__pycache__"
    home = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME")
    home = home or os.path.expanduser("~/.cache")
    if os.path.isabs(home):
        yield Path(home) / "ledraw"
    with contextlib.suppress(OSError):
        yield _private_temporary_folder()


def _private_temporary_folder() -> Path:
    """Cached kernels are code, so nobody else may be able to plant them."""
    import tempfile

    if sys.platform == "win32":
        return Path(tempfile.gettempdir()) / "ledraw"
    folder = Path(tempfile.gettempdir()) / f"ledraw-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(folder)
    return folder
