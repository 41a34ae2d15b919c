"""Read TIFF directories. Values are fetched when asked for, so a bad one harms only itself."""

import contextlib
import copy
import math
import struct
from collections.abc import Iterator
from typing import cast

from ledraw.errors import DamagedError, damaged
from ledraw.tiff.field import SIZES, Field, Kind
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag

CLASSIC, BIG, PANASONIC = 42, 43, 0x55
OLYMPUS = (0x4F52, 0x5352)
_UTF8 = 129  # Exif 3.0's type for text
_MOST_DIRECTORIES, _MOST_ENTRIES = 256, 4096


class Tiff:
    def __init__(self, source: Source) -> None:
        if not self.recognises(source.head(4)):
            raise damaged("a TIFF header is missing")
        self.source, self.base = source, 0
        self.order = "<" if source.head(2) == b"II" else ">"
        (self.magic,) = source.unpack(self.order + "H", 2)
        self.pointer = "Q" if self.magic == BIG else "I"
        (offset,) = source.unpack(self.order + self.pointer, 8 if self.magic == BIG else 4)
        self.first = Directory(self, offset)

    @staticmethod
    def recognises(head: bytes) -> bool:
        magic = int.from_bytes(head[2:4], "little" if head[:2] == b"II" else "big")
        return head[:2] in (b"II", b"MM") and magic in (CLASSIC, BIG, PANASONIC, *OLYMPUS)

    def note(self, offset: int, base: int, order: str) -> "Directory":
        """A maker note's directory, whose pointers count from `base`."""
        inner = copy.copy(self)
        inner.base, inner.order, inner.pointer = base, order, "I"
        return Directory(inner, offset)

    def landmarks(self) -> list[int]:
        """Where directories, their values and their pixels start, in order."""
        found = set()
        for directory in self.directories():
            found |= {directory.offset, *directory.places()}
            with contextlib.suppress(DamagedError):
                found.update(offset for offset, _ in directory.segments())
                found.update(directory.integer(tag) for tag in (Tag.ExifIFD, Tag.GPSIFD))
        return sorted(found)

    def directories(self) -> list["Directory"]:
        """Every image directory that can be reached. Refuses a header that loops."""
        found: dict[int, Directory] = {}

        def visit(directory: Directory, path: set[int]) -> None:
            found[directory.offset] = directory
            for offset in directory.links():
                if offset in path or len(found) >= _MOST_DIRECTORIES:
                    raise damaged("its header loops")
                if offset not in found:
                    try:
                        child = Directory(self, offset)
                    except DamagedError:
                        continue  # a stray pointer matters only if it led to the pixels
                    visit(child, path | {offset})

        visit(self.first, {self.first.offset})
        return list(found.values())


class Directory:
    def __init__(self, tiff: Tiff, offset: int) -> None:
        self.tiff, self.offset = tiff, offset
        order, pointer, source = tiff.order, tiff.pointer, tiff.source
        self._inline, counter, start = (8, "Q", 8) if pointer == "Q" else (4, "H", 2)
        (count,) = source.unpack(order + counter, offset)
        if offset < 8 or not 0 < count <= _MOST_ENTRIES:
            raise damaged("its header is unreadable")
        step = 4 + 2 * self._inline
        end = offset + start + count * step
        self._entries: dict[int, tuple[Kind, int, int]] = {}
        entries = struct.iter_unpack(
            f"{order}HH2{pointer}", source.read(offset + start, count * step)
        )
        for n, (tag, kind, length, target) in enumerate(entries):
            kind = Kind.ASCII if kind == _UTF8 else kind
            if kind in SIZES and length:
                inline = offset + start + n * step + 4 + self._inline
                place = inline if length * SIZES[kind] <= self._inline else tiff.base + target
                self._entries.setdefault(tag, (Kind(kind), length, place))
        has_next = end + self._inline <= source.size
        self._next = source.unpack(order + pointer, end)[0] if has_next else 0

    def __contains__(self, tag: int) -> bool:
        return tag in self._entries

    def field(self, tag: int) -> Field | None:
        if tag not in self._entries:
            return None
        kind, length, place = self._entries[tag]
        return Field(kind, self.tiff.source.read(place, length * SIZES[kind]), self.tiff.order)

    def length(self, tag: int) -> int:
        return self._entries[tag][1] if tag in self._entries else 0

    def place(self, tag: int) -> int:
        return self._entries[tag][2]

    def places(self) -> list[int]:
        return [place for _, _, place in self._entries.values()]

    def numbers(self, tag: int) -> tuple[float, ...]:
        field = self.field(tag)
        return field.numbers if field else ()

    def integers(self, tag: int) -> tuple[int, ...]:
        numbers = self.numbers(tag)
        if numbers and self._entries[tag][0] in (Kind.SHORT, Kind.LONG):
            return cast(tuple[int, ...], numbers)
        if not all(math.isfinite(number) and number >= 0 for number in numbers):
            raise damaged(f"tag {int(tag)} holds an impossible value")
        return tuple(round(number) for number in numbers)

    def integer(self, tag: int, default: int = 0) -> int:
        return (self.integers(tag) or (default,))[0]

    def data(self, tag: int) -> bytes:
        field = self.field(tag)
        return field.data if field else b""

    def text(self, tag: int) -> str:
        field = self.field(tag)
        return field.text if field else ""

    def child(self, tag: int) -> "Directory | None":
        offset = self.integer(tag)
        return Directory(self.tiff, self.tiff.base + offset) if offset else None

    def inner(self, tag: int) -> "Directory | None":
        """Like `child`, and also where the tag's own bytes are the directory."""
        is_block = tag in self and self._entries[tag][0] == Kind.UNDEFINED
        return Directory(self.tiff, self.place(tag)) if is_block else self.child(tag)

    def links(self) -> Iterator[int]:
        offsets = (*self.integers(Tag.SubIFDs)[:_MOST_DIRECTORIES], self._next)
        return filter(None, offsets)

    def require_values(self) -> None:
        for kind, length, place in self._entries.values():
            self.tiff.source.require(place, length * SIZES[kind])

    def require_links(self) -> None:
        """Where no pixels are found, tell whether their directory lies past the file's end."""
        for offset in self.links():
            self.tiff.source.require(offset, 2)

    def segments(self) -> list[tuple[int, int]]:
        """Offset and size of each tile or strip."""
        tiled = Tag.TileOffsets in self
        offsets = self.integers(Tag.TileOffsets if tiled else Tag.StripOffsets)
        sizes = self.integers(Tag.TileByteCounts if tiled else Tag.StripByteCounts)
        return list(zip(offsets, sizes, strict=False))


def largest(directories: list[Directory]) -> Directory:
    """The one with the most pixel data, which in a maker's file is the raw image."""
    return max(directories, key=lambda one: sum(size for _, size in one.segments()))
