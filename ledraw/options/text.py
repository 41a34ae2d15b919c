"""The text of a file that a user wrote, in whatever way their editor saved it."""

import codecs
import re

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def declared_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)


def lines_of(data: bytes) -> list[str]:
    """Bytes that are not text become U+FFFD."""
    unmarked = {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(0), "utf-8")
    text = data.decode(declared_encoding(data) or unmarked, "replace")
    return re.split(r"\r\n|\r|\n", text.rstrip("\x1a"))  # DOS ended a file with that
