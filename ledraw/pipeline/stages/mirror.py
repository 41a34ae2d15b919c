"""The frame's borders. Later stages may ask for any rectangle, and earlier ones stay inside."""

from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, load, store
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle


class Mirror(Stage):
    """About the edge pixels, which keeps a Bayer pattern's parity."""

    def __init__(self, recipe: Recipe) -> None:
        self.bounds = Rectangle(0, 0, *recipe.frame.size)

    def needs(self, area: Rectangle) -> Rectangle:
        inside = area.relative_to(self.bounds)
        top, bottom = _reflected(inside.top, inside.bottom, self.bounds.height)
        left, right = _reflected(inside.left, inside.right, self.bounds.width)
        return Rectangle(self.bounds.top + top, self.bounds.left + left, bottom - top, right - left)

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        if tile.area == area:
            return tile

        def mirrored(name: str, planes: ndarray) -> ndarray:
            out = scratch.planes((type(self), name), len(planes), area.height, area.width)
            given, wanted = tile.area.relative_to(self.bounds), area.relative_to(self.bounds)
            _mirror(planes, *given[:2], *self.bounds[2:], *wanted[:2], out)
            return out

        limits = None if tile.limits is None else mirrored("limits", tile.limits)
        return Tile(area, mirrored("planes", tile.planes), limits)


def _reflected(start: int, end: int, size: int) -> tuple[int, int]:
    """A span that holds every index that start..end folds to."""
    return max(min(start, 2 * size - 1 - end), 0), min(max(end, 1 - start), size)


@inline
def _folded(index: int, size: int) -> int:
    period = max(2 * size - 2, 1)
    return min(index % period, period - index % period)


@kernel
def _mirror(
    planes: ndarray,
    given_top: int,
    given_left: int,
    height: int,
    width: int,
    top: int,
    left: int,
    out: ndarray,
) -> None:
    count = out.shape[2]
    first = min(max(-left, 0), count)
    last = max(min(width - left, count), first)
    for plane in range(len(out)):
        for y in range(out.shape[1]):
            given, line = planes[plane, _folded(top + y, height) - given_top], out[plane, y]
            for x in range(first, last, LANES):
                store(line, x, load(given, left + x - given_left))
        for start, end in (0, first), (last, count):
            for x in range(start, end):
                column = _folded(left + x, width) - given_left
                for y in range(out.shape[1]):
                    row = top + y if 0 <= top + y < height else _folded(top + y, height)
                    out[plane, y, x] = planes[plane, row - given_top, column]
