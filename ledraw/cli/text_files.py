"""The text files that users write, in whatever encoding their tools chose."""

import contextlib
import os
import re
import sys
import unicodedata
from collections.abc import Iterator

from ledraw.errors import UsageError
from ledraw.options.parsing import as_path, without_enclosing_quotes
from ledraw.options.text import declared_encoding

_CODE_PAGES = (
    "cp1252 cp850 cp437 mac_roman cp1250 cp852 cp1251 cp866 cp932 gbk cp949 cp950"
).split()


def read_bytes(path: str) -> bytes:
    try:
        if path == "-":
            return sys.stdin.buffer.read() if sys.stdin else b""
        with open(as_path(path), "rb") as file:
            return file.read()
    except OSError as fault:
        raise UsageError(f"it cannot be read ({fault.strerror}); check the name") from None


def read_file_list(path: str) -> list[str]:
    """Names on lines or between NULs. In doubt, the right encoding is the one that names files."""
    best: list[str] = []
    most_found = -1
    for text in _readings(read_bytes(path)):
        lines = text.split("\0") if "\0" in text else re.split(r"\r\n|\r|\n", text)
        names = [name for name in map(_as_on_disk, lines) if name]
        found = [name for name in names if os.path.lexists(name)]
        if found == names:
            return names
        # Scraps of a wrong reading, such as "/" and ".", are no evidence.
        if (score := sum(len(name) > 2 for name in found)) > most_found:
            best, most_found = names, score
    if not best:
        raise UsageError("it cannot be decoded; save it as UTF-8")
    return best


def _readings(data: bytes) -> Iterator[str]:
    native = sys.getfilesystemencoding()
    if declared := declared_encoding(data):
        encodings = [declared]
    else:
        encodings = [native, "utf-8", *([] if data.isascii() else _CODE_PAGES)]
        if b"\0" in data:
            wide = ["utf-16-le", "utf-16-be"]
            if data[::2].count(0) > data[1::2].count(0):
                wide.reverse()
            encodings = wide + encodings if data.count(0) * 4 > len(data) else encodings + wide
    for encoding in dict.fromkeys(encodings):
        with contextlib.suppress(UnicodeError):
            yield data.decode(encoding, sys.getfilesystemencodeerrors())


def _as_on_disk(line: str) -> str:
    """The line itself if there is such a file; else without what editors and Explorer add."""
    if os.path.lexists(as_path(line)):
        return as_path(line)
    name = as_path(without_enclosing_quotes(line.strip().strip("\ufeff\x1a\u202a").strip()))
    forms = (name, unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name))
    return next(filter(os.path.lexists, forms), name)
