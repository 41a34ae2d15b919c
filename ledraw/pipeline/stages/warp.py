"""Undo a lens's distortion, and make the picture's size, in one resampling.

Each row of the picture is first blended from the rows around it, and then along its length. Where
the two passes read comes from a coarse mesh, and each lane has weights of its own.
"""

import math

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import (
    LANES,
    Vector,
    clip,
    floor,
    lane_numbers,
    least,
    load,
    maximum,
    minimum,
    mix,
    poke,
    splat,
    store,
    where_less,
)
from ledraw.frame.warps import fringe_shifts, source_of
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.resample import COARSE, cubic, cubic_weights
from ledraw.rectangle import Rectangle

_MESH = 160  # cells along the picture; a lens is straight to a hundredth of a pixel within one
_LOBES = 3  # of Lanczos, to shrink. Two lobes are a cubic, as in Adobe's reader, and one is a line
_OVERSHOOT = 0.15  # enough for fine detail between samples, and no dark ring at a blown edge


class Warp(Stage):
    tile = 192, 512

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.warped

    def __init__(self, recipe: Recipe) -> None:
        at, frame = recipe.placement, recipe.frame
        self._bounds = at.bounds
        self._frame = frame.lens.opcodes.within or Rectangle(0, 0, *frame.size)
        self._cell = max(max(at.bounds[2:]) // _MESH, 1)
        self._widths = [max(step, 1.0) for step in at.steps]
        self._lobes = _LOBES if max(at.steps) > 1 else 2
        if max(at.steps) > COARSE:
            self._lobes = 1
        # The mesh goes on past the picture's sides, where the filter still reads.
        self._rim = -(-(_LOBES + 2) // self._cell) + 1

        def mesh_lines(axis: int) -> ndarray:
            cells = np.arange(-self._rim, at.bounds[2 + axis] // self._cell + self._rim + 2)
            return at.start[axis] + (cells * self._cell + 0.5) * at.steps[axis] - 0.5

        rows, columns = mesh_lines(0), mesh_lines(1)
        green = np.array(source_of(frame.lens.warps, rows[:, None], columns))
        meshes = [(slice(None), green)]
        if recipe.fringes and not recipe.fringes_on_mosaic:
            red, blue = green + fringe_shifts(recipe.fringes, frame.size, *green)
            meshes = [(slice(n, n + 1), mesh) for n, mesh in enumerate((red, green, blue))]
        self._spacing = max(int(self._cell * at.steps[1]), 1)
        across = np.arange(0, frame.size[1] + 2 * self._spacing, self._spacing)
        self._passes = []
        for planes, mesh in meshes:
            source_rows = [np.interp(across, x, y) for y, x in mesh.swapaxes(0, 1)]
            self._passes.append((planes, np.array(source_rows), mesh[1].copy()))

    def needs(self, area: Rectangle) -> Rectangle:
        part = area.relative_to(self._bounds)
        rows, columns = (
            slice(start // self._cell + self._rim, (start + size) // self._cell + self._rim + 2)
            for start, size in (part[::2], part[1::2])
        )
        left, width = self._span([mesh[rows, columns] for _, _, mesh in self._passes], 1)
        read = slice(left // self._spacing, (left + width) // self._spacing + 2)
        top, height = self._span([mesh[rows, read] for _, mesh, _ in self._passes], 0)
        return Rectangle(top, left, height, width)

    def _span(self, places: list[ndarray], axis: int) -> tuple[int, int]:
        """The first of the samples that the filter reads around them, and how many."""
        reach, (first, size) = self._lobes * self._widths[axis] + 1, self._frame[axis::2]
        ends = math.floor(np.min(places) - reach), math.ceil(np.max(places) + reach)
        start, end = (min(max(end, first), first + size - 1) for end in ends)
        return start, end + 1 - start

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        part, given, cell = area.relative_to(self._bounds), tile.area, self._cell
        top, left = (start + self._rim * cell for start in part[:2])
        out = scratch.planes(Warp, len(tile.planes), area.height, area.width)
        rim = math.ceil(self._lobes * self._widths[1]) + LANES + 1
        lines = scratch.planes((Warp, "lines"), len(out), 1, given.width + 2 * rim)
        ends = scratch.planes((Warp, "ends"), 2, 2, max(given.width, area.width))
        grid = self._cell, self._spacing, top, left, given.top, given.left
        filters = self._widths[0], self._widths[1], self._lobes
        for planes, rows, columns in self._passes:
            _warp(
                tile.planes[planes],
                rows,
                columns,
                *grid,
                *filters,
                ends,
                lines[planes],
                out[planes],
            )
        return Tile(area, out)


@inline
def _lanczos(distance: Vector) -> Vector:
    """With three lobes: its zeros, and a polynomial for the rest that is right to 0.002."""
    t = minimum(distance * distance, 9)
    end = 1 - t * (1 / 9)
    return (
        (1 - t)
        * (1 - t * 0.25)
        * end
        * end
        * (1 + t * (-0.342436 + t * (0.046005 + t * -0.002312)))
    )


@inline
def _next(place: float) -> int:
    """The first row after it. `math.floor` would call the C library."""
    return int(place) + (place >= int(place))


@inline
def _mesh_row(row: ndarray, start: int, cell: int, count: int, out: ndarray) -> None:
    before, rest = divmod(start, cell)
    for n in range(count + LANES):
        poke(out, n, row[before] + rest * (1 / cell) * (row[before + 1] - row[before]))
        rest += n < count - 1
        before, rest = (before + 1, 0) if rest == cell else (before, rest)


@kernel
def _warp(
    planes: ndarray,
    rows: ndarray,
    columns: ndarray,
    cell: int,
    spacing: int,
    top: int,
    left: int,
    first_row: int,
    first_column: int,
    tall: float,
    wide: float,
    lobes: int,
    ends: ndarray,
    lines: ndarray,
    out: ndarray,
) -> None:
    """`rows` and `columns` are the meshes. Beyond the planes, their edge holds."""
    _, height, width = planes.shape
    rim, lanes = (lines.shape[2] - width) // 2, lane_numbers()
    for y in range(out.shape[1]):
        before, rest = divmod(top + y, cell)
        for n in range(2 if y == 0 or rest == 0 else 0):
            _mesh_row(rows[before + n], first_column, spacing, width, ends[0, n])
            _mesh_row(columns[before + n], left, cell, out.shape[2], ends[1, n])
        for x in range(0, width, LANES):
            place = mix(load(ends[0, 0], x), load(ends[0, 1], x), rest / cell) - first_row
            down = planes.strides[1] // 4, height - 1
            _blend(planes, x, down, clip(place, 0, height - 1), tall, lobes, lines[:, 0], rim + x)
        for plane in range(len(lines)):
            line = lines[plane, 0]
            for n in range(rim):
                line[n], line[rim + width + n] = line[rim], line[rim + width - 1]
        for x in range(0, out.shape[2], LANES):
            place = mix(load(ends[1, 0], x), load(ends[1, 1], x), rest / cell) - first_column
            # Each lane of a load lies one further along already.
            place = clip(place, 0, width - 1) + (rim - lanes)
            _blend(lines, 0, (1, lines.shape[2]), place, wide, lobes, out[:, y], x)


Axis = tuple[int, int]
"""The step from one load to the next, and the number of the last one."""


@inline
def _blend(
    planes: ndarray,
    start: int,
    axis: Axis,
    place: Vector,
    width: float,
    lobes: int,
    out: ndarray,
    x: int,
) -> None:
    lowest, highest = least(place), -least(0 - place)
    if lobes == 2 and 1 <= lowest < axis[1] - 3 and highest < int(lowest) + 2:
        _blend_five(
            planes, start + (int(lowest) - 1) * axis[0], axis[0], place - int(lowest), out, x
        )
        return
    (step, last), reach = axis, lobes * width
    for plane in range(0, len(out), 3):
        one, two, three = plane, min(plane + 1, len(out) - 1), min(plane + 2, len(out) - 1)
        total = a = b = c = splat(0)
        for n in range(_next(lowest - reach), _next(highest + reach)):
            weight, at = (
                _weight((place - n) * (1 / width), lobes),
                start + min(max(n, 0), last) * step,
            )
            a, b = a + weight * load(planes[one], at), b + weight * load(planes[two], at)
            c, total = c + weight * load(planes[three], at), total + weight
        of_a = of_b = of_c = splat(math.inf), splat(-math.inf)
        for n in range(max(_next(lowest - width), 0), min(_next(highest + width), last + 1)):
            away, at = where_less(abs(place - n), width, 0, math.inf), start + n * step
            of_a = _widened(of_a, load(planes[one], at), away)
            of_b = _widened(of_b, load(planes[two], at), away)
            of_c = _widened(of_c, load(planes[three], at), away)
        scale = 1 / total
        store(out[one], x, _held(a * scale, of_a))
        store(out[two], x, _held(b * scale, of_b))
        store(out[three], x, _held(c * scale, of_c))


@inline
def _blend_five(planes: ndarray, at: int, step: int, after: Vector, out: ndarray, x: int) -> None:
    """The usual case, at half the cost: a cubic, at places up to 2 `after` the second of five."""
    weights = cubic_weights(after - floor(after))
    for plane in range(len(out)):
        given = planes[plane]
        a = where_less(after, 1, load(given, at), load(given, at + step))
        b = where_less(after, 1, load(given, at + step), load(given, at + 2 * step))
        c = where_less(after, 1, load(given, at + 2 * step), load(given, at + 3 * step))
        d = where_less(after, 1, load(given, at + 3 * step), load(given, at + 4 * step))
        value = weights[0] * a + weights[1] * b + weights[2] * c + weights[3] * d
        store(out[plane], x, _held(value, (minimum(b, c), maximum(b, c))))


@inline
def _weight(distance: Vector, lobes: int) -> Vector:
    if lobes == 1:
        return maximum(1 - abs(distance), 0)
    return cubic(distance) if lobes == 2 else _lanczos(distance)


Range = tuple[Vector, Vector]
"""The lowest and highest sample under the filter's main lobe."""


@inline
def _widened(found: Range, sample: Vector, away: Vector) -> Range:
    return minimum(found[0], sample + away), maximum(found[1], sample - away)


@inline
def _held(value: Vector, within: Range) -> Vector:
    low, high = within
    return clip(value, low - _OVERSHOOT * abs(low), high + _OVERSHOOT * abs(high))
