"""`--highlights rebuild`: estimate clipped samples from the channels that did not clip.

A first pass of LED gives each pixel all three channels. A clipped one then follows the others, as
it does in the bright, sound pixels around; see `estimate`. The estimates replace the clipped
samples, so every method and the denoiser start from a mosaic whose channels agree.
"""

from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import (
    LANES,
    Vector,
    any_less,
    clip,
    exp2,
    interpolate,
    lane_numbers,
    load,
    maximum,
    store,
)
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.channels import (
    FLOOR,
    OWN_SITE,
    any_around,
    bilinear_weights,
    channels_at,
    clipped_samples,
    fullness,
    least_of,
    most_of,
    planes_at,
)
from ledraw.pipeline.stages.demosaic import Demosaic
from ledraw.pipeline.stages.estimate import MEETING, SUMS, missing_stops
from ledraw.pipeline.stages.neighbours import MARGIN
from ledraw.rectangle import Rectangle


class Rebuild(Stage):
    margin = MARGIN  # for the stages that look at the uncut tile

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.rebuilds_highlights

    def __init__(self, recipe: Recipe) -> None:
        assert recipe.highlight_colours
        self._cell, self._sums = recipe.highlight_colours
        self._weights = bilinear_weights(recipe.frame.levels.colours)
        self._first_pass = Demosaic(recipe) if recipe.frame.pattern else None

    def needs(self, area: Rectangle) -> Rectangle:
        return self._first_pass.needs(area) if self._first_pass else super().needs(area)

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        inside = area.relative_to(tile.area)
        inner = tile.planes[:, *inside.slices]
        if tile.limits is None:
            return Tile(area, inner)
        rgb = self._first_pass.apply(tile, area, scratch).planes if self._first_pass else inner
        clipped = clipped_samples(tile.planes, tile.limits, scratch)
        around = slice(len(inner)), *inside.grown(1).slices
        samples = tile.planes[around], tile.limits[around], clipped[around]
        sums = scratch.planes((Rebuild, "sums"), 2, SUMS, area.width)
        out = rebuilt = scratch.planes(Rebuild, *rgb.shape)
        if self._first_pass:
            out = scratch.planes((Rebuild, "mosaic"), *inner.shape)
        survey = self._sums, self._cell, sums
        _rebuild(*samples, rgb, self._weights, area.top, area.left, *survey, out, rebuilt)
        return Tile(area, out, uncut=tile._replace(clipped=clipped, rebuilt=Tile(area, rebuilt)))


@inline
def _brighten(line: ndarray, x: int, gain: Vector) -> None:
    light = load(line, x)
    store(line, x, light + (maximum(light, 0) + FLOOR) * (gain - 1))


@inline
def _widen(cells: ndarray, row: int, left: int, cell: int, out: ndarray) -> None:
    """The sums in a row of cells and the next, for each column from `left` on."""
    for x in range(0, out.shape[2], LANES):
        place = clip((lane_numbers() + (left + x) + 0.5) / cell - 0.5, 0, cells.shape[2] - 2)
        for below in range(2):
            for n in range(SUMS):
                store(out[below, n], x, interpolate(cells[n, row + below], 0, place))


@kernel
def _rebuild(
    planes: ndarray,
    limits: ndarray,
    clipped: ndarray,
    rgb: ndarray,
    weights: ndarray,
    top: int,
    left: int,
    cells: ndarray,
    cell: int,
    sums: ndarray,
    out: ndarray,
    rebuilt: ndarray,
) -> None:
    """The first three have a margin of one pixel. Without a mosaic, `out` is `rebuilt`."""
    period, widened = len(weights), -1
    for y in range(out.shape[1]):
        place = min(max((top + y + 0.5) / cell - 0.5, 0), cells.shape[1] - 2)
        row = weights[(top + y) % period]
        for x in range(0, out.shape[2], LANES):
            bright = lost = False
            for plane in range(len(out)):
                sample = load(planes[plane, y + 1], x + 1)
                store(out[plane, y], x, sample)
                bright |= any_less(load(limits[plane, y + 1], x + 1) * MEETING, sample)
                lost |= any_around(clipped[plane], y, x)
            for channel in range(3):
                store(rebuilt[channel, y], x, load(rgb[channel, y], x))
            if not (bright or lost):
                continue
            phase = (left + x) % period
            light, limit = planes_at(rgb, y, x), channels_at(limits, y + 1, x + 1, row, phase)
            if not (lost or any_less(MEETING, least_of(fullness(light, limit)))):
                continue  # nothing would change
            if widened != int(place):
                widened = int(place)
                _widen(cells, widened, left, cell, sums)
            shares = channels_at(clipped, y + 1, x + 1, row, phase)
            # LED may overshoot where no sample is near its limit, and such tiles never get here.
            fullest = most_of(fullness(channels_at(planes, y + 1, x + 1, row, phase), limit))
            missing = missing_stops((sums, x, place - widened), light, limit, shares, fullest)
            gains = exp2(missing[0]), exp2(missing[1]), exp2(missing[2])
            for channel in range(3):
                _brighten(rebuilt[channel, y], x, gains[channel])
            if len(out) == 1:
                own = row[OWN_SITE]
                gain = gains[0] * load(own[0], phase) + gains[1] * load(own[1], phase)
                _brighten(out[0, y], x, gain + gains[2] * load(own[2], phase))
