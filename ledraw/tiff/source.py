"""Bounded reads from an untrusted file."""

import contextlib
import io
import os
import stat
import struct
import threading
from collections.abc import Iterator
from typing import Any, BinaryIO

from ledraw.errors import InputError, cut_short


class Source:
    """Never returns less than was asked for, and never allocates more than the file holds."""

    def __init__(self, content: BinaryIO | bytes, path: str | None = None) -> None:
        self._content, self.path = content, path
        self.size = len(content) if isinstance(content, bytes) else content.seek(0, io.SEEK_END)
        self._lock = threading.Lock()

    def whole(self) -> bytes:
        """Read all of it, once. Later reads are served from memory."""
        if not isinstance(self._content, bytes):
            self._content = self.read(0, self.size)
        return self._content

    def forget(self) -> None:
        """Free the bytes at once. Directories refer to each other, so they would linger."""
        self._content, self.size = b"", 0

    def view(self, offset: int, size: int) -> memoryview:
        """Like `read`, but without a copy once the file is in memory."""
        self.require(offset, size)
        if isinstance(self._content, bytes):
            return memoryview(self._content)[offset : offset + size]
        return memoryview(self.read(offset, size))

    def require(self, offset: int, size: int) -> None:
        if offset < 0 or size < 0 or offset + size > self.size:
            raise cut_short(f"it has {self.size:,} bytes and needs {abs(offset + size):,}")

    def read(self, offset: int, size: int) -> bytes:
        self.require(offset, size)
        if isinstance(self._content, bytes):
            return self._content[offset : offset + size]
        with self._lock:
            self._content.seek(offset)
            data = self._content.read(size)
        if len(data) < size:
            raise cut_short("it shrank while it was being read")
        return data

    def head(self, size: int) -> bytes:
        return self.read(0, min(size, self.size))

    def unpack(self, layout: str, offset: int) -> tuple[Any, ...]:
        return struct.unpack(layout, self.read(offset, struct.calcsize(layout)))


@contextlib.contextmanager
def open_source(path: str | os.PathLike[str]) -> Iterator[Source]:
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):  # opening a pipe would wait for ever
            raise InputError("it is a folder or a device, not a file; name a RAW file")
        with open(path, "rb") as file:
            source = Source(file, os.fspath(path))
            try:
                yield source
            finally:
                source.forget()
    except FileNotFoundError:
        raise InputError("no such file; check the name") from None
    except OSError as fault:
        raise InputError(
            f"it cannot be read ({fault.strerror}); check its permissions and the card or disk"
        ) from None
