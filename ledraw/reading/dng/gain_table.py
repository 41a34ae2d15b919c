"""ProfileGainTableMap and ProfileGainTableMap2."""

import contextlib
import struct
from collections.abc import Sequence

import numpy as np

from ledraw.frame.corrections import GainTable
from ledraw.reading.dng.opcodes import Size, bounded, grid_of
from ledraw.tiff.reader import Directory
from ledraw.tiff.tags import Tag

_KINDS = ("u1", "u2", "f2", "f4")


def read_gain_table(
    directories: Sequence[Directory], size: Size
) -> tuple[GainTable | None, list[str]]:
    for tag in Tag.ProfileGainTableMap2, Tag.ProfileGainTableMap:
        for directory in directories:
            if tag in directory:
                data = directory.data(tag)
                # Editors that change a file's byte order leave such a block as it was.
                for order in directory.tiff.order, "<", ">":
                    with contextlib.suppress(struct.error, ValueError, IndexError):
                        return _parse(data, order, tag == Tag.ProfileGainTableMap2, size), []
                return None, [f"its DNG {tag.name} is malformed, so the output may be too dark"]
    return None, []


def _parse(data: bytes, order: str, extended: bool, size: Size) -> GainTable:
    rows, columns, *placement, entries = struct.unpack_from(order + "2I4dI", data)
    weights = bounded(np.frombuffer(data, order + "f4", 5, 44))
    kind, gamma, least, most = _KINDS.index("f4"), 1, 0, 0
    if extended:
        kind, gamma, least, most = struct.unpack_from(order + "I3f", data, 64)
    count = rows * columns * entries
    countable = (columns + 1) * (entries + 1) < 2**24  # the stage counts a row's entries in float32
    if not (0 < count <= len(data) and countable and 0.25 <= gamma <= 4):
        raise ValueError(count, gamma)
    gains = np.frombuffer(data, order + _KINDS[kind], count, 80 if extended else 64)
    if gains.dtype.kind == "u":
        gains = least + gains * ((most - least) / np.iinfo(gains.dtype).max)
    gains = bounded(gains).clip(0).reshape(rows, columns, entries)
    return GainTable(grid_of(rows, columns, placement, size), weights, float(gamma), gains)
