"""Give back what was cut from blown areas, for an editor to recover itself.

It is added after demosaicking, so that the rims of blown areas stay as clean as they are without.

This is also `--highlights rebuild` for a four-colour sensor. A saturated channel is then raised to
the mean of the sound ones, which is exact for grey subjects such as clouds.
"""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import (
    LANES,
    Vector,
    any_less,
    load,
    maximum,
    minimum,
    mix,
    ramp,
    splat,
    store,
)
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.highlights import NEAR, SATURATED, colour_room, excess
from ledraw.pipeline.stages.neighbours import Kind, Kinds, kinds_at, place, white_of
from ledraw.rectangle import Rectangle

_DOUBTFUL = 0.9  # of its limit; from here on a channel has less of a say
_RIM_FROM, _RIM = 1.3, 1.8  # the ratio of like-coloured samples across the edge of a blown area


class Restore(Stage):
    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        if recipe.options.file_format.for_editor:
            return recipe.frame.channels == 3 and not recipe.rebuilds_highlights
        return recipe.frame.channels > 3 and recipe.options.highlights == "rebuild"

    def __init__(self, recipe: Recipe) -> None:
        self._raises = not recipe.options.file_format.for_editor
        channels, colours = recipe.frame.channels, recipe.frame.levels.colours[..., 0]
        rows, columns = np.indices((2, LANES + 1))
        if recipe.frame.is_bayer:
            kinds = [colours[(rows + y) % 2, (columns + x) % 2] for y, x in np.ndindex(2, 2)]
        else:
            kinds = [rows * 0 + plane for plane in (0, 1, 2, 3 if channels > 3 else 1)]
        belongs = np.equal.outer(range(channels), np.stack(kinds, axis=1))
        # For each channel, row parity and kind: its share, from an even column on.
        self._shares = (belongs / belongs.sum(axis=2, keepdims=True)).astype(np.float32, order="C")

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        if (uncut := tile.uncut) and uncut.limits is not None:
            top, left, _, _ = area.relative_to(uncut.area)
            shares = self._shares[:, :: -1 if area.top % 2 else 1, :, area.left % 2 :]
            _restore(uncut.planes, uncut.limits, top, left, shares, self._raises, tile.planes)
        return tile


@inline
def _fullest(kinds: Kinds) -> Vector:
    a, b, c, d = kinds
    above = maximum(a.peak - a.limit * NEAR, b.peak - b.limit * NEAR)
    return maximum(above, maximum(c.peak - c.limit * NEAR, d.peak - d.limit * NEAR))


@inline
def _trust(kind: Kind) -> Vector:
    return 1 - ramp(kind.mean / kind.limit, _DOUBTFUL, SATURATED)


@inline
def _estimate(kinds: Kinds) -> Vector:
    """The mean of the sound channels. Where all are saturated, they meet at the highest."""
    a, b, c, d = kinds
    ta, tb, tc, td = _trust(a), _trust(b), _trust(c), _trust(d)
    doubt = 1 - maximum(maximum(ta, tb), maximum(tc, td))
    highest = maximum(maximum(a.mean, b.mean), maximum(c.mean, d.mean))
    heard = a.mean * ta + b.mean * tb + c.mean * tc + d.mean * td + highest * doubt
    return heard / (ta + tb + tc + td + doubt)


@inline
def _missing(kind: Kind, kinds: Kinds, room: Vector, estimate: Vector) -> Vector:
    """What was cut from a kind, and what it lacks of the estimate if it is saturated."""
    saturated = ramp(kind.mean / kind.limit, SATURATED - 0.01, SATURATED)
    return excess(kind.mean, kinds, room) + saturated * maximum(estimate - kind.mean, 0)


@inline
def _on_rim(planes: ndarray, y: int, x: int, ceiling: Vector) -> Vector:
    """From 0 to 1, by how far the light falls off within two pixels."""
    (at, row), ratio = place(planes, 0, y, x), splat(1)
    for step in 1, -1, row, -row, row + 1, -row - 1, row - 1, 1 - row:
        near = minimum(load(planes, at + step), ceiling) / maximum(load(planes, at - step), 0.05)
        far = minimum(load(planes, at), ceiling) / maximum(load(planes, at + 2 * step), 0.05)
        ratio = maximum(ratio, maximum(near, far))
    return ramp(ratio, _RIM_FROM, _RIM)


@kernel
def _restore(
    planes: ndarray,
    limits: ndarray,
    top: int,
    left: int,
    shares: ndarray,
    raises: bool,
    out: ndarray,
) -> None:
    """On a rim the neighbours straddle the edge and say nothing of colour, so grey is added."""
    for row in range(out.shape[1]):
        for column in range(0, out.shape[2], LANES):
            y, x = top + row, left + column
            kinds = kinds_at(planes, limits, y, x)
            if not any_less(0, _fullest(kinds)):
                continue
            room, estimate = colour_room(kinds, planes, y, x), _estimate(kinds) * raises
            a, b = (
                _missing(kinds[0], kinds, room, estimate),
                _missing(kinds[1], kinds, room, estimate),
            )
            c, d = (
                _missing(kinds[2], kinds, room, estimate),
                _missing(kinds[3], kinds, room, estimate),
            )
            # Unless it is Bayer, a mosaic has other colours two pixels away, with other limits.
            ceiling = white_of(kinds) if len(limits) > len(planes) else splat(np.inf)
            grey, on_rim = minimum(minimum(a, b), minimum(c, d)), _on_rim(planes, y, x, ceiling)
            for channel in range(len(out)):
                share, line = shares[channel, row & 1], out[channel, row]
                own = a * load(share[0], 0) + b * load(share[1], 0)
                own += c * load(share[2], 0) + d * load(share[3], 0)
                store(line, column, load(line, column) + mix(own, grey, on_rim))
