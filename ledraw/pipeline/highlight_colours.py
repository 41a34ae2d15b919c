"""Survey the colours of what is about to clip, and spread them over the frame.

Each cell of a coarse grid gets weighted sums, from which `stages.estimate` fits a clipped channel
to the others. The grid is made once for the whole frame, so tiles and regions agree.
"""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch, round_up
from ledraw.compiled.simd import (
    LANES,
    Vector,
    any_less,
    clip,
    lane_numbers,
    load,
    maximum,
    splat,
    store,
    total,
    where_less,
)
from ledraw.pipeline.chain import pull
from ledraw.pipeline.order import SENSOR, stages_for
from ledraw.pipeline.recipe import HighlightColours, Recipe
from ledraw.pipeline.stages.balance import Balance
from ledraw.pipeline.stages.channels import (
    Channels,
    bilinear_weights,
    channels_at,
    clipped_samples,
    fullness,
    in_stops,
    most_of,
)
from ledraw.pipeline.stages.estimate import (
    BLUE_FROM_GREEN,
    BLUE_FROM_RED,
    GREEN_FIT,
    GREEN_FROM_BLUE,
    GREEN_FROM_RED,
    HARD_EDGES,
    RED_FROM_BLUE,
    RED_FROM_GREEN,
    SUMS,
)
from ledraw.pipeline.stages.mirror import Mirror
from ledraw.rectangle import Rectangle

_CELLS = 192  # along the frame's longer side
_ROWS_IN_CELL = 4  # that are looked at
_TILE = 96, 768
_BRIGHT = 0.5  # of its limit; a dimmer channel says nothing of highlights
_DIM = -2.0  # stops; the brightness that is assumed where nothing is bright
# How much each coarser scale counts beside the finer one. Green's fit needs the most samples.
_COARSER_FOR_RATIO, _COARSER_FOR_EDGES, _COARSER_FOR_FIT = 0.55, 1.1, 1.12
# Stops across two cells, from which a cell's samples mix two objects, and from which it is an edge.
_MIXED, _HARD = 0.45, 1.0
# Edges are found in red and blue, which mostly clip after green. Each has two more sums for that:
# of its stops, and of their squares.
_RED, _BLUE, _ALL_SUMS = SUMS, SUMS + 2, SUMS + 4


class _BalanceWithLimits(Balance):
    near = _BRIGHT


def survey_highlights(recipe: Recipe) -> HighlightColours:
    cell = _ROWS_IN_CELL * max(round(max(recipe.frame.size) / (_CELLS * _ROWS_IN_CELL)), 1)
    sums = _sums_by_cell(recipe, cell)
    contrast = np.maximum(*(_contrast(sums[group], sums[group + 1]) for group in (_RED, _BLUE)))
    sums[:GREEN_FIT] /= 1 + (contrast / _MIXED) ** 4
    sums[HARD_EDGES] *= 1 - 1 / (1 + (contrast / _HARD) ** 4)

    coarser = np.full((SUMS, 1, 1), _COARSER_FOR_RATIO, np.float32)
    coarser[GREEN_FIT:HARD_EDGES], coarser[HARD_EDGES] = _COARSER_FOR_FIT, _COARSER_FOR_EDGES
    spread = _spread(sums[:SUMS], coarser)
    # Interpolation reads one cell further.
    return HighlightColours(cell, np.pad(spread, [(0, 0), (0, 1), (0, 1)], "edge"))


def _sums_by_cell(recipe: Recipe, cell: int) -> ndarray:
    """Each is divided by the number of pixels that are looked at."""
    frame, scratch = recipe.frame, Scratch()
    order = tuple(_BalanceWithLimits if stage is Balance else stage for stage in SENSOR)
    stages = stages_for(recipe, (*order, Mirror))
    weights = bilinear_weights(frame.levels.colours)
    whole = Rectangle(0, 0, *frame.size).snapped(cell)
    sums = np.zeros((_ALL_SUMS, whole.height // cell, whole.width // cell), np.float32)
    sums[[_RED, _BLUE]], sums[[_RED + 1, _BLUE + 1]] = _DIM, _DIM**2
    for area in whole.pieces(*(round_up(side, cell) for side in _TILE)):
        tile = pull(frame.samples, stages, area.grown(1), scratch)
        if tile.limits is not None:
            planes, limits = tile.planes, tile.limits[: len(tile.planes)]
            clipped = clipped_samples(planes, limits, scratch)
            by_column = scratch.planes(_sums_by_cell, 1, _ALL_SUMS, area.width)[0]
            _add_up(planes, limits, clipped, weights, area.top, area.left, cell, by_column, sums)
    return sums


def _contrast(brightness: ndarray, squared: ndarray) -> ndarray:
    """In stops, between a cell's neighbours and within it."""
    around = np.pad(brightness, 1, "edge")
    down, across = around[2:, 1:-1] - around[:-2, 1:-1], around[1:-1, 2:] - around[1:-1, :-2]
    variance = np.maximum(squared - brightness**2, 0)
    return np.sqrt(down**2 + across**2 + 16 * variance)


def _spread(sums: ndarray, coarser: ndarray) -> ndarray:
    """A push-pull pyramid: where a scale has few samples, the coarser ones prevail."""
    _, height, width = sums.shape
    if height == width == 1:
        return sums
    sums = _blurred(sums)
    even = np.pad(sums, [(0, 0), (0, height % 2), (0, width % 2)], "edge")
    rows = even[:, ::2] + even[:, 1::2]
    halved = (rows[..., ::2] + rows[..., 1::2]) / 4
    doubled = _spread(halved, coarser).repeat(2, axis=1).repeat(2, axis=2)
    return sums + coarser * _blurred(doubled)[:, :height, :width]


def _blurred(sums: ndarray) -> ndarray:
    padded = np.pad(sums, [(0, 0), (1, 1), (1, 1)], "edge")
    rows = padded[:, :-2] + 2 * padded[:, 1:-1] + padded[:, 2:]
    return (rows[..., :-2] + 2 * rows[..., 1:-1] + rows[..., 2:]) / 16


@inline
def _nearness(full: Vector, squarings: int) -> Vector:
    """A power of a channel's fullness. What is tiny becomes 0, since denormal numbers are slow."""
    for _ in range(squarings):
        full = where_less(full, 1e-4, 0, full * full)
    return full


@inline
def _add(line: ndarray, x: int, amount: Vector) -> None:
    store(line, x, load(line, x) + amount)


@inline
def _add_ratio(sums: ndarray, first: int, x: int, weight: Vector, stops: Vector) -> None:
    _add(sums[first], x, weight)
    _add(sums[first + 1], x, weight * stops)


@inline
def _add_pixels(sums: ndarray, x: int, light: Channels, full: Channels, clipped: Channels) -> None:
    """The nearer a channel is to clipping, the more it tells of where it did clip."""
    red, green, blue = in_stops(light[0]), in_stops(light[1]), in_stops(light[2])
    red_full, green_full, blue_full = clip(full[0], 0, 1), clip(full[1], 0, 1), clip(full[2], 0, 1)
    # One clipped sample among those that were interpolated spoils a channel.
    red_sound = maximum(1 - 4 * clipped[0], 0)
    green_sound = maximum(1 - 4 * clipped[1], 0)
    blue_sound = maximum(1 - 4 * clipped[2], 0)

    weight = red_sound * blue_sound
    _add_ratio(sums, RED_FROM_BLUE, x, weight * _nearness(red_full, 7), red - blue)
    _add_ratio(sums, BLUE_FROM_RED, x, weight * _nearness(blue_full, 7), blue - red)
    weight = red_sound * green_sound * _nearness(red_full, 5)
    _add_ratio(sums, RED_FROM_GREEN, x, weight, red - green)
    weight = blue_sound * green_sound * _nearness(blue_full, 5)
    _add_ratio(sums, BLUE_FROM_GREEN, x, weight, blue - green)

    weight = green_sound * _nearness(green_full, 5)
    _add_ratio(sums, GREEN_FROM_RED, x, weight * red_sound * clipped[2], green - red)
    _add_ratio(sums, GREEN_FROM_BLUE, x, weight * blue_sound * clipped[0], green - blue)
    _add(sums[HARD_EDGES], x, most_of(clipped))

    weight = red_sound * green_sound * blue_sound
    weight = weight * maximum(_nearness(green_full, 3) - _BRIGHT**8, 0)
    warmth, tint = red - blue, green - (red + blue) * 0.5
    _add(sums[GREEN_FIT], x, weight)
    _add(sums[GREEN_FIT + 1], x, weight * warmth)
    _add(sums[GREEN_FIT + 2], x, weight * tint)
    _add(sums[GREEN_FIT + 3], x, weight * warmth * warmth)
    _add(sums[GREEN_FIT + 4], x, weight * warmth * tint)


@kernel
def _add_up(
    planes: ndarray,
    limits: ndarray,
    clipped: ndarray,
    weights: ndarray,
    top: int,
    left: int,
    cell: int,
    by_column: ndarray,
    sums: ndarray,
) -> None:
    """The planes hold whole cells from `top` and `left` on, with a margin of one pixel."""
    height, width, period = planes.shape[1] - 2, planes.shape[2] - 2, len(weights)
    step, samples = cell // _ROWS_IN_CELL, cell * _ROWS_IN_CELL
    for first in range(0, height, cell):
        for n in range(_ALL_SUMS):
            for x in range(0, width, LANES):
                store(by_column[n], x, splat(0))
        for y in range(first + step // 2, first + cell, step):
            row = weights[(top + y) % period]
            for x in range(0, width, LANES):
                phase = (left + x) % period
                light = channels_at(planes, y + 1, x + 1, row, phase)
                limit = channels_at(limits, y + 1, x + 1, row, phase)
                for group, stops in (_RED, in_stops(light[0])), (_BLUE, in_stops(light[2])):
                    _add(by_column[group], x, stops)
                    _add(by_column[group + 1], x, stops * stops)
                full = fullness(light, limit)
                if any_less(_BRIGHT, most_of(full)):
                    shares = channels_at(clipped, y + 1, x + 1, row, phase)
                    _add_pixels(by_column, x, light, full, shares)
        for n in range(_ALL_SUMS):
            for start in range(0, width, cell):
                found = splat(0)
                for x in range(0, cell, LANES):
                    found += where_less(lane_numbers(), cell - x, load(by_column[n], start + x), 0)
                sums[n, (top + first) // cell, (left + start) // cell] = total(found) / samples
