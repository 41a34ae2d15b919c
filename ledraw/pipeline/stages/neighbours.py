"""What the highlight stages know of a sample's surroundings.

A sample sees four *kinds* of neighbour, each of one colour. In a Bayer mosaic they are its own
site, the one beside it, the one below it and the diagonal one. In any other mosaic they are
the colours, each of which is within a pixel, and otherwise they are the planes.
Every function here reads up to MARGIN pixels around row y and column x.
"""

from typing import NamedTuple

from numpy import ndarray

from ledraw.compiled.jit import inline
from ledraw.compiled.simd import Vector, any_less, load, maximum, minimum, mix, splat

MARGIN = 2


class Kind(NamedTuple):
    limit: Vector
    mean: Vector
    """Of the nearest ones."""
    peak: Vector
    """Of those within one pixel."""


Kinds = tuple[Kind, Kind, Kind, Kind]


@inline
def place(planes: ndarray, plane: int, y: int, x: int) -> tuple[int, int]:
    """The index of a sample, and the step to the row below it."""
    row = planes.strides[1] // 4
    return plane * (planes.strides[0] // 4) + y * row + x, row


@inline
def _pair(planes: ndarray, limit: Vector, at: int, step: int) -> Kind:
    before, after = load(planes, at - step), load(planes, at + step)
    return Kind(limit, (before + after) * 0.5, maximum(before, after))


@inline
def _of_plane(planes: ndarray, limits: ndarray, plane: int, y: int, x: int) -> Kind:
    (at, row), limit = place(planes, plane, y, x), load(limits, place(limits, plane, y, x)[0])
    own, across, down = load(planes, at), _pair(planes, limit, at, 1), _pair(planes, limit, at, row)
    return Kind(limit, own, maximum(own, maximum(across.peak, down.peak)))


@inline
def _of_colour(planes: ndarray, limits: ndarray, colour: int, y: int, x: int) -> Kind:
    count = total = peak = limit = splat(0)
    for n in range(9):
        row, column = y + (n + 5) % 9 // 3 - 1, x + (n + 5) % 3 - 1  # its own site comes last
        light, at = load(planes[0, row], column), place(limits, 0, row, column)[0]
        belongs = abs(load(limits[1, row], column) - colour) < 0.5
        kept = 1 - belongs * (n // 8)
        count, total = count * kept + belongs, total * kept + light * belongs
        peak, limit = maximum(peak * kept, light * belongs), mix(limit, load(limits, at), belongs)
    return Kind(maximum(limit, 1e-6), total / maximum(count, 1), peak)


@inline
def kinds_at(planes: ndarray, limits: ndarray, y: int, x: int) -> Kinds:
    if len(limits) > len(planes):
        red = green = blue = Kind(splat(0), splat(0), splat(0))
        for colour in range(3):
            red, green, blue = green, blue, _of_colour(planes, limits, colour, y, x)
        return red, green, blue, green
    if len(planes) > 1:
        return (
            _of_plane(planes, limits, 0, y, x),
            _of_plane(planes, limits, 1, y, x),
            _of_plane(planes, limits, 2, y, x),
            _of_plane(planes, limits, 3 if len(planes) > 3 else 1, y, x),
        )
    (at, row), (limit, limit_row) = place(planes, 0, y, x), place(limits, 0, y, x)
    own, corner_limit = load(planes, at), load(limits, limit + limit_row + 1)
    falling, rising = _pair(planes, own, at, row + 1), _pair(planes, own, at, row - 1)
    return (
        Kind(load(limits, limit), own, own),
        _pair(planes, load(limits, limit + 1), at, 1),
        _pair(planes, load(limits, limit + limit_row), at, row),
        Kind(corner_limit, (falling.mean + rising.mean) * 0.5, maximum(falling.peak, rising.peak)),
    )


@inline
def white_of(kinds: Kinds) -> Vector:
    """The lowest limit, up to which every channel holds light."""
    a, b, c, d = kinds
    return minimum(minimum(a.limit, b.limit), minimum(c.limit, d.limit))


@inline
def may_pass_white(planes: ndarray, limits: ndarray, light: Vector, y: int, x: int) -> bool:
    """A short cut for the mosaics whose kinds are costly."""
    if len(limits) == len(planes):
        return True
    lowest = light
    for n in range(9):
        lowest = minimum(lowest, load(limits[0, y + n // 3 - 1], x + n % 3 - 1))
    return any_less(lowest, light)


@inline
def brightness_around(planes: ndarray, y: int, x: int, white: Vector) -> Vector:
    """A knight's move away in a mosaic, which beside a glint is below any colour in it."""
    if len(planes) > 1:
        return white
    (at, row), brightness = place(planes, 0, y, x), splat(0)
    for step in row + 2, row - 2, 2 * row + 1, 2 * row - 1:
        brightness += minimum(load(planes, at + step), white)
        brightness += minimum(load(planes, at - step), white)
    return maximum(brightness * 0.125, white * 0.01)
