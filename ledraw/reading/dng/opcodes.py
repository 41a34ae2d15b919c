"""Opcode lists: gain maps against lens shading, and the curves of lossy DNGs."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy import ndarray

from ledraw.reading.corrections import GainGrid, Grid, Polynomial, Selection
from ledraw.reading.levels import Levels
from ledraw.rectangle import Rectangle
from ledraw.tiff.reader import Directory
from ledraw.tiff.tags import Tag

_NAMES = (
    "WarpRectilinear WarpFisheye FixVignetteRadial FixBadPixelsConstant FixBadPixelsList "
    "TrimBounds MapTable MapPolynomial GainMap DeltaPerRow DeltaPerColumn ScalePerRow "
    "ScalePerColumn WarpRectilinear2"
).split()
_MAP_POLYNOMIAL, _GAIN_MAP = 8, 9
_OPTIONAL = 1
_MOST_OPCODES = 256
Size = tuple[int, int]


def with_opcodes(levels: Levels, directory: Directory, size: Size) -> tuple[Levels, list[str]]:
    """Also gives warnings about the opcodes that are required but not applied.

    List 3 is meant for after demosaicking. A gain that varies slowly has the same effect on the
    samples of that colour before it, so everything runs in one place.
    """
    stored_planes = np.arange(levels.colours.shape[2]).reshape(1, 1, -1)
    applied = {
        Tag.OpcodeList1: (),
        Tag.OpcodeList2: (_GAIN_MAP, _MAP_POLYNOMIAL),
        Tag.OpcodeList3: (_GAIN_MAP, _MAP_POLYNOMIAL) if stored_planes.size > 1 else (_GAIN_MAP,),
    }
    curves, gains, warnings = [], [], []
    for tag, codes in applied.items():
        planes = levels.colours if tag == Tag.OpcodeList3 else stored_planes
        try:
            for code, flags, data in _opcodes(directory.data(tag)):
                if code not in codes:
                    if not flags & _OPTIONAL:
                        name = _NAMES[code - 1] if 0 < code <= len(_NAMES) else f"number {code}"
                        warnings.append(f"its required DNG opcode {name} was not applied")
                elif code == _GAIN_MAP:
                    gains.append(_gain_map(_selection(data, planes, size), data[32:], size))
                else:
                    curves.append(_polynomial(_selection(data, planes, size), data[32:]))
        except (struct.error, ValueError):
            warnings.append(f"its DNG {tag.name} is malformed; some opcodes were not applied")
    return replace(levels, curves=tuple(curves), gains=tuple(gains)), list(dict.fromkeys(warnings))


def _opcodes(data: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Opcode lists are big-endian in any file."""
    count, place = int.from_bytes(data[:4]), 4
    if count > _MOST_OPCODES:
        raise ValueError(count)
    for _ in range(count):
        code, _, flags, size = struct.unpack_from(">4I", data, place)
        yield code, flags, data[place + 16 : place + 16 + size]
        place += 16 + size


def _selection(data: bytes, planes: ndarray, size: Size) -> Selection:
    top, left, bottom, right, first, count, down, across = struct.unpack_from(">8I", data)
    if not (down and across):
        raise ValueError(down, across)
    area = Rectangle(top, left, bottom - top, right - left)
    area = area if min(area[2:]) > 0 else Rectangle(0, 0, *size)  # an empty one means everywhere
    chosen = (planes >= first) & (planes < first + count)
    return Selection(area, (down, across), np.where(chosen, planes, -1))


def _polynomial(selection: Selection, data: bytes) -> Polynomial:
    (degree,) = struct.unpack_from(">I", data)
    return Polynomial(selection, bounded(np.frombuffer(data, ">f8", min(degree, 8) + 1, 4)))


def _gain_map(selection: Selection, data: bytes, size: Size) -> GainGrid:
    rows, columns, *placement, depth = struct.unpack_from(">2I4dI", data)
    if not 0 < rows * columns * depth * 4 <= len(data) or depth > 4 or rows > 2 * size[0] + 256:
        raise ValueError(rows, columns, depth)
    gains = bounded(np.frombuffer(data, ">f4", rows * columns * depth, 44))
    by_plane = gains.reshape(rows, columns, depth).transpose(2, 0, 1)
    return GainGrid(selection, grid_of(rows, columns, placement, size), by_plane)


def grid_of(rows: int, columns: int, placement: Sequence[float], size: Size) -> Grid:
    """`placement` has the spacing and then the origin, as shares of the frame."""
    bounded(np.array(placement))
    spacing, origin = np.reshape(placement, (2, 2)) * size
    return Grid((rows, columns), origin, np.maximum(spacing, 1e-6))


def bounded(numbers: ndarray) -> ndarray:
    if not (abs(numbers) < 1e4).all():
        raise ValueError(numbers)
    return numbers.astype(np.float32)
