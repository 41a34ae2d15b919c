"""Where compiled kernels are kept, and who compiles them."""

import contextlib
import functools
import hashlib
import logging
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

PACKAGE = Path(__file__).parent.parent

compilation_log = logging.getLogger("ledraw.compilation")
"""Gets a record whenever a kernel is not in the cache, so that the wait can be explained."""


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
    folder = cache_folder()
    path = folder and folder / f"{name}.kernel"
    if path and (address := _load_stored(path, load)):
        return address
    compilation_log.info("compiling %s", name)
    with contextlib.ExitStack() as stack:
        if path:
            from filelock import FileLock  # slow to import, and needed on the first run only

            # One process compiles while the others wait, then read its result.
            with contextlib.suppress(OSError, NotImplementedError):
                stack.enter_context(FileLock(path.with_name("compiling.lock")))
            if address := _load_stored(path, load):
                return address
        code = build()
        if path:
            with contextlib.suppress(OSError):  # a full disk loses the copy, not the kernel
                path.write_bytes(_checksum(path, code) + code)
    if not (address := load(code)):
        raise RuntimeError(f"the compiled kernel {name} does not load")
    return address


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
