"""The container of JPEG XL, and the bit fields of its header, from ISO/IEC 18181."""

import struct

from ledraw.errors import cut_short
from ledraw.metadata.containers import BoxedMetadata, boxes
from ledraw.tiff.source import Source

CODESTREAM = b"\xff\x0a"

Form = tuple[int, int]
"""A number of bits, and what to add to them. Two bits choose one of a field's four forms."""
SIDE = (9, 1), (13, 1), (18, 1), (30, 1)
INTEGER_BITS = (0, 8), (0, 10), (0, 12), (6, 1)
FLOAT_BITS = (0, 32), (0, 16), (0, 24), (6, 1)
ENUM = (0, 0), (0, 1), (4, 2), (6, 18)
_RATIOS = (0, 1, 12 / 10, 4 / 3, 3 / 2, 16 / 9, 5 / 4, 2)


def metadata_in(source: Source) -> BoxedMetadata:
    places = {name: (start, end - start) for name, start, end in boxes(source, 0, source.size)}
    if not places.keys() & {b"jxlc", b"jxlp"}:
        raise cut_short("it has no pixels")
    for place in places.values():
        source.require(*place)
    return BoxedMetadata(*(source.read(*places.get(name, (0, 0))) for name in (b"Exif", b"xml ")))


class BitReader:
    def __init__(self, data: bytes | memoryview) -> None:
        self._left = int.from_bytes(data[:64], "little")
        self.taken = 0

    def take(self, count: int) -> int:
        value, self._left = self._left & ((1 << count) - 1), self._left >> count
        self.taken += count
        return value

    def choose(self, *forms: Form) -> int:
        count, offset = forms[self.take(2)]
        return self.take(count) + offset

    def pixels(self) -> int:
        """Of a SizeHeader."""
        small = self.take(1)

        def side() -> int:
            return 8 * (self.take(5) + 1) if small else self.choose(*SIDE)

        height = side()
        return height * (int(height * _RATIOS[self.take(3)]) or side())


class BitWriter:
    def __init__(self) -> None:
        self._value = self._count = 0

    def put(self, value: int, count: int = 1) -> None:
        self._value |= value << self._count
        self._count += count

    def put_half(self, number: float) -> None:
        self.put(int.from_bytes(struct.pack(">e", number)), 16)

    def choose(self, value: int, *forms: Form) -> None:
        for choice, (count, offset) in enumerate(forms):
            if 0 <= value - offset < 1 << count:
                self.put(choice, 2)
                self.put(value - offset, count)
                return
        raise ValueError(f"no form holds {value}")

    def as_bytes(self) -> bytes:
        return self._value.to_bytes((self._count + 7) // 8, "little")
