"""Read a file that an option names, once for as long as it stays the same."""

import functools
import os
import stat
from collections.abc import Callable
from typing import Any, TypeVar, cast

from ledraw.errors import UsageError, concerning, naming
from ledraw.metadata.record import digest

Parsed = TypeVar("Parsed")
_LARGEST = 256 * 2**20


def parsed_file(path: str, parse: Callable[[bytes], Parsed], option: str) -> tuple[Parsed, str]:
    """Also gives the digest of its content."""
    with concerning(option), naming(path):
        try:
            status = os.stat(path)
            if not stat.S_ISREG(status.st_mode):
                raise UsageError(f"it is a folder or a device; give --{option} a file")
            if status.st_size > _LARGEST:
                raise UsageError(f"it is far too large for --{option}; check the name")
            stamp = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
            return cast(tuple[Parsed, str], _cached(os.path.abspath(path), stamp, parse))
        except OSError as fault:
            raise UsageError(f"it cannot be read ({fault.strerror}); check the name") from None


@functools.lru_cache(4)
def _cached(path: str, _stamp: object, parse: Callable[[bytes], Any]) -> tuple[Any, str]:
    with open(path, "rb") as file:
        content = file.read()
    return parse(content), digest(content)
