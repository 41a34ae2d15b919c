"""Read an opcode list into plain corrections. They are big-endian in any file."""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from numpy.polynomial.polynomial import polyval

from ledraw.frame.corrections import Edit, GainGrid, Grid, Lines, Polynomial, Selection, Table
from ledraw.frame.lens_data import radial_gains
from ledraw.frame.warps import RADII, Circle, Warp
from ledraw.rectangle import Rectangle

_NAMES = (
    "WarpRectilinear WarpFisheye FixVignetteRadial FixBadPixelsConstant FixBadPixelsList "
    "TrimBounds MapTable MapPolynomial GainMap DeltaPerRow DeltaPerColumn ScalePerRow "
    "ScalePerColumn WarpRectilinear2"
).split()
_NUMBERS_PER_PLANE = {"WarpRectilinear": 6, "WarpFisheye": 4, "WarpRectilinear2": 19}
_OPTIONAL = 1
_MOST_OPCODES = 4096
Size = tuple[int, int]


class BadSites(NamedTuple):
    constant: int | None = None
    """The value that marks them."""
    areas: ndarray = np.zeros((0, 4), int)
    """Each one's top, left, bottom and right."""

    def marked(self, plane: ndarray, full_scale: float) -> ndarray:
        bad = np.zeros(plane.shape, bool)
        if self.constant is not None:
            values = plane if full_scale == 1 else np.rint(plane * full_scale)
            np.equal(values, self.constant, out=bad)
        for top, left, bottom, right in self.areas.tolist():
            bad[top:bottom, left:right] = True
        return bad


class Opcode(NamedTuple):
    work: Edit | Warp | BadSites | Rectangle
    """A rectangle trims the image, and later opcodes count from its corner."""
    optional: bool


class Image(NamedTuple):
    """What a list works on."""

    size: Size
    planes: ndarray
    """A repeating unit of each sample's plane."""
    aspect: float
    full_scale: float = 1.0
    """The value that a table's last place stands for."""


def read_opcodes(
    data: bytes, name: str, image: Image, all_warps: bool, warnings: list[str]
) -> list[Opcode]:
    """Adds a warning for each one that is malformed, or required and unknown.

    An optional warp is missed only if `all_warps` are wanted.
    """
    opcodes: list[Opcode] = []
    fallback_may_follow = False
    try:
        for code, flags, parameters in _entries(data):
            kind = _NAMES[code - 1] if 0 < code <= len(_NAMES) else None
            optional = bool(flags & _OPTIONAL)
            is_fallback = fallback_may_follow and kind in ("WarpRectilinear", "WarpFisheye")
            fallback_may_follow = False
            if is_fallback:  # the one before it stands in, and is as required as it is
                opcodes[-1] = Opcode(opcodes[-1].work, optional)
            elif kind is None:
                if not optional:
                    warnings.append(f"its required DNG opcode number {code} was not applied")
            elif (work := _parsed(kind, parameters, image)) is not None:
                opcodes.append(Opcode(work, optional))
                fallback_may_follow = kind == "WarpRectilinear2" and optional
                if isinstance(work, Rectangle):
                    image = image._replace(size=work[2:])
            elif all_warps or not (optional and kind.startswith("Warp")):
                warnings.append(f"its DNG opcode {kind} is malformed, and was not applied")
    except (struct.error, ValueError):
        warnings.append(f"its DNG {name} is malformed; some opcodes were not applied")
    return opcodes


def _entries(data: bytes) -> Iterator[tuple[int, int, bytes]]:
    count = int.from_bytes(data[:4])
    place = 4
    if count > _MOST_OPCODES:
        raise ValueError(count)
    for _ in range(count):
        code, _, flags, size = struct.unpack_from(">4I", data, place)
        yield code, flags, data[place + 16 : place + 16 + size]
        place += 16 + size


def _parsed(kind: str, data: bytes, image: Image) -> Edit | Warp | BadSites | Rectangle | None:
    try:
        with np.errstate(all="ignore"):  # what comes of absurd numbers is refused
            if kind.startswith("Warp"):
                return _warp(kind, data, image)
            if kind.startswith("FixBad"):
                return _bad_sites(kind, data)
            if kind == "FixVignetteRadial":
                *powers, x, y = struct.unpack_from(">7d", data)
                gains = polyval(np.minimum(RADII, 1) ** 2, (1, *powers))
                return radial_gains(_circle(y, x, image).moved(-0.5, -0.5), gains, image.size)
            if kind == "TrimBounds":
                top, left, bottom, right = struct.unpack_from(">4I", data)
                area = Rectangle(top, left, bottom - top, right - left)
                return area.intersection(Rectangle(0, 0, *image.size))
            return _edit(kind, _selection(data, image), data[32:], image)
    except (struct.error, ValueError):
        return None


def _circle(y: float, x: float, image: Image) -> Circle:
    """As in Adobe's reader, whose warps count a pixel's place from its corner."""
    height, width = image.size
    if not (-1 <= y <= 2 and -1 <= x <= 2):
        raise ValueError(y, x)
    radius = np.hypot(max(y, 1 - y) * height, max(x, 1 - x) * width * image.aspect)
    return Circle(y * height, x * width, float(radius), image.aspect)


def _warp(kind: str, data: bytes, image: Image) -> Warp:
    (count,) = struct.unpack_from(">I", data)
    each = _NUMBERS_PER_PLANE[kind]
    if not 1 <= count <= 4:
        raise ValueError(count)
    numbers = np.frombuffer(data, ">f8", count * each + 2, 4).astype(float)
    sets = numbers[:-2].reshape(count, each)
    x, y = numbers[-2:]
    radii = RADII.clip(1e-9, 1)
    if kind == "WarpFisheye":
        angles = np.arctan(radii)
        scales = polyval(angles**2, sets.T) * angles / radii
        tangential = np.zeros((1, 2))
    elif kind == "WarpRectilinear":
        scales = polyval(radii**2, sets[:, :4].T)
        tangential = sets[:, 4:]
    else:
        (reciprocal,) = struct.unpack_from(">I", data, 4 + numbers.nbytes)
        scales = np.array([polyval(radii.clip(*one[17:]), one[:15]) for one in sets])
        if reciprocal:
            scales = 1 / scales
        tangential = sets[:, 15:17]
    return Warp(_circle(y, x, image), scales, tangential).checked()


def _bad_sites(kind: str, data: bytes) -> BadSites:
    """The Bayer phase is the frame's own."""
    if kind == "FixBadPixelsConstant":
        return BadSites(struct.unpack_from(">2I", data)[0])
    _, points, areas = struct.unpack_from(">3I", data)
    numbers = np.frombuffer(data, ">u4", 2 * points + 4 * areas, 12).astype(np.int64)
    corners = numbers[: 2 * points].reshape(-1, 2)
    single_pixels = np.hstack([corners, corners + 1])
    rectangles = numbers[2 * points :].reshape(-1, 4)
    return BadSites(areas=np.vstack([single_pixels, rectangles]))


def _selection(data: bytes, image: Image) -> Selection:
    top, left, bottom, right, first, count, down, across = struct.unpack_from(">8I", data)
    if not (down and across):
        raise ValueError(down, across)
    area = Rectangle(top, left, bottom - top, right - left)
    if min(area.height, area.width) <= 0:  # an empty one is everywhere
        area = Rectangle(0, 0, *image.size)
    chosen = (image.planes >= first) & (image.planes < first + count)
    return Selection(area, (down, across), np.where(chosen, image.planes, -1))


def _edit(kind: str, selection: Selection, data: bytes, image: Image) -> Edit:
    if kind == "GainMap":
        return _gain_map(selection, data, image.size)
    (count,) = struct.unpack_from(">I", data)
    if kind == "MapPolynomial":
        coefficients = np.frombuffer(data, ">f8", min(count, 8) + 1, 4)
        return Polynomial(selection, bounded(coefficients, 1e10))
    if not count:
        raise ValueError(count)
    if kind == "MapTable":
        return Table(selection, np.frombuffer(data, ">u2", count, 4), image.full_scale)
    values = bounded(np.frombuffer(data, ">f4", count, 4), 1e10)
    return Lines(selection, int(kind.endswith("Column")), kind.startswith("Scale"), values)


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


def bounded(numbers: ndarray, limit: float = 1e4) -> ndarray:
    if not (abs(numbers) < limit).all():
        raise ValueError(numbers)
    return numbers.astype(np.float32)
