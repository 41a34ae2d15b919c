"""The small pictures by which a frame is compared with the merge so far."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, load, load_pairs, maximum, minimum, peek, splat, sqrt, store
from ledraw.merging.filters import bordered_planes, halved, share_of_brightness
from ledraw.merging.layer import Layer
from ledraw.merging.tiles import for_each_tile
from ledraw.rectangle import Rectangle

THUMBNAIL = 8  # pixels to one of a thumbnail's
_COARSEST = 128  # pixels along a pyramid's last level, at most
_TILE = 128, 736  # whole vectors at half size, and whole pixels of a thumbnail

Light = Callable[[Rectangle, Scratch], ndarray]
"""Gives the planes of any area, even a little beyond the frame."""


class Tones(NamedTuple):
    """The light that both of two pictures hold, at the reference's exposure."""

    white: float
    offset: float
    """Under a square root of the light plus this, noise is the same at every brightness."""


class Guide(NamedTuple):
    pyramid: list[ndarray]
    """The square root of brightness at half size, a quarter, and so on."""
    thumbnail: ndarray
    """Each channel's mean light, and then the highest light in any of them."""


def pyramid_of(
    light: Light, size: tuple[int, int], tones: Tones, threads: int, scale: float = 1.0
) -> list[ndarray]:
    """`scale` leads to the reference's exposure."""
    height, width = size
    pyramid = [bordered_planes(1, -(-height // 2), -(-width // 2))[0]]

    def halve(area: Rectangle, scratch: Scratch) -> None:
        line = scratch.planes(pyramid_of, 1, 1, area.width + 2 * LANES)[0, 0]
        planes = light(area.grown(1), scratch)
        _halve_brightness(planes, scale, *tones, line, pyramid[0][_reduced(area, 2)])

    whole = Rectangle(0, 0, height, width).snapped(THUMBNAIL)
    for_each_tile(halve, whole, _TILE, threads)
    while max(pyramid[-1].shape) > _COARSEST:
        pyramid.append(halved(pyramid[-1]))
    return pyramid


def guide_of(layer: Layer, scale: float, tones: Tones, threads: int) -> Guide:
    """The thumbnail is made from the pyramid's tiles, so that each is developed once."""
    colours = np.ascontiguousarray(
        np.broadcast_to(layer.colours, (2, 2, layer.colours.shape[2])), np.int64
    )
    counts = np.bincount(colours.ravel()) * (THUMBNAIL // 2) ** 2
    scales = np.append(scale / counts, scale).astype(np.float32)
    thumbnail = bordered_planes(len(scales), *(-(-side // THUMBNAIL) for side in layer.size))

    def noted_light(window: Rectangle, scratch: Scratch) -> ndarray:
        planes, area = layer.shaded(window, scratch), window.grown(-1)
        lines = scratch.planes(guide_of, 2, 1, area.width)[:, 0]
        blocks = thumbnail[:, *_reduced(area, THUMBNAIL)]
        _sum_blocks(planes[:, 1:-1, 1:-1], colours, lines, blocks)
        return planes

    pyramid = pyramid_of(noted_light, layer.size, tones, threads, scale)
    thumbnail *= scales[:, None, None]
    return Guide(pyramid, thumbnail)


def _reduced(area: Rectangle, factor: int) -> tuple[slice, slice]:
    return Rectangle(*(side // factor for side in area)).slices


@kernel
def _halve_brightness(
    planes: ndarray, scale: float, white: float, offset: float, line: ndarray, out: ndarray
) -> None:
    """As `filters.halved` does. The planes have a margin of one pixel.

    The filter gives a Bayer mosaic's colours their shares and one centre, without demosaicking.
    """
    highest, step = white / scale, planes.strides[1] // 4
    for y in range(len(out)):
        for x in range(0, planes.shape[2], LANES):
            total = splat(0)
            for plane in range(len(planes)):
                rows, share = planes[plane, 2 * y], share_of_brightness(plane, len(planes))
                for n, weight in enumerate((1, 3, 3, 1)):
                    total += minimum(load(rows, n * step + x), highest) * (weight * share)
            store(line, x, total)
        for x in range(0, out.shape[1], LANES):
            a, b = load_pairs(line, 2 * x)
            c, d = load_pairs(line, 2 * x + 2)
            brightness = (a + 3 * (b + c) + d) * (scale / 64)
            store(out[y], x, sqrt(minimum(maximum(brightness + offset, 0), white + offset)))


@kernel
def _sum_blocks(planes: ndarray, colours: ndarray, lines: ndarray, out: ndarray) -> None:
    """`colours` has the channel of each row, column and plane of a quad. `out` starts as zeros."""
    sums, peaks, step = lines[0], lines[1], planes.strides[1] // 4
    for y in range(out.shape[1]):
        peaks[:] = 0
        for plane, row in np.ndindex(len(planes), 2):
            rows = planes[plane, THUMBNAIL * y + row]
            for x in range(0, planes.shape[2], LANES):
                total, peak = splat(0), load(peaks, x)
                for n in range(0, THUMBNAIL, 2):
                    light = load(rows, n * step + x)
                    total, peak = total + light, maximum(light, peak)
                store(sums, x, total)
                store(peaks, x, peak)
            for column in range(2):
                blocks = out[colours[row, column, plane], y]
                for x in range(len(blocks)):
                    for n in range(column, THUMBNAIL, 2):
                        blocks[x] += peek(sums, THUMBNAIL * x + n)
        for x in range(out.shape[2]):
            highest = np.float32(0)
            for n in range(THUMBNAIL):
                highest = max(highest, peek(peaks, THUMBNAIL * x + n))
            out[-1, y, x] = highest
