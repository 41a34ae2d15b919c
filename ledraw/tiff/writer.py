"""Lay out TIFF directories as bytes."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from ledraw.tiff.field import Field, Kind

CLASSIC_LIMIT = 2**32 - 2**26  # leaves room for tags, and for data that deflate enlarges
Fields: TypeAlias = Mapping[int, "Field | Fields"]
"""A directory. A nested one, such as Exif, is written after it and pointed to."""


@dataclass(frozen=True)
class Layout:
    big: bool = False
    order: str = "<"

    @property
    def offset_kind(self) -> Kind:
        return Kind.LONG8 if self.big else Kind.LONG

    def header(self, first_directory: int, magic: int = 42) -> bytes:
        mark = b"II" if self.order == "<" else b"MM"
        if self.big:
            return mark + struct.pack(self.order + "HHHQ", 43, 8, 0, first_directory)
        return mark + struct.pack(self.order + "HI", magic, first_directory)

    def directory(self, fields: Fields, offset: int, following: int = 0) -> bytes:
        """The directory and its values, to be written at the even `offset`."""
        counter, pointer, inline = ("Q", "Q", 8) if self.big else ("H", "I", 4)
        table = struct.pack(self.order + counter, len(fields))
        heap_start = offset + len(table) + len(fields) * (4 + 2 * inline) + inline
        heap = bytearray()
        for tag, field in sorted(fields.items()):
            if not isinstance(field, Field):
                place = heap_start + len(heap)
                heap += self.directory(field, place)
                field = Field.of(self.offset_kind, place)
            value = field.in_order(self.order)
            if len(value) > inline:
                place = heap_start + len(heap)
                heap += value + bytes(len(value) % 2)
                value = struct.pack(self.order + pointer, place)
            table += struct.pack(f"{self.order}HH{pointer}", tag, field.kind, field.length)
            table += value.ljust(inline, b"\0")
        return table + struct.pack(self.order + pointer, following) + heap
