"""The small pictures by which a frame is compared with the merge so far."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, load, load_pairs, maximum, minimum, splat, sqrt, store
from ledraw.merging.filters import bordered_planes, halved, share_of_brightness
from ledraw.merging.tiles import for_each_tile
from ledraw.rectangle import Rectangle

THUMBNAIL = 8  # pixels to one of a thumbnail's
_COARSEST = 128  # pixels along a pyramid's last level, at most
_TILE = 128, 736  # whole vectors at half size, and whole pixels of a thumbnail

Light = Callable[[Rectangle, Scratch], ndarray]
"""Gives the channels of any area, even a little beyond the frame."""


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
    light: Light, shape: tuple[int, int, int], tones: Tones, threads: int, scale: float = 1.0
) -> list[ndarray]:
    """`shape` has channels, rows and columns. `scale` leads to the reference's exposure."""
    _, height, width = shape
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


def guide_of(
    light: Light, shape: tuple[int, int, int], scale: float, tones: Tones, threads: int
) -> Guide:
    """The thumbnail is made from the pyramid's tiles, so that each is demosaicked once."""
    channels, height, width = shape
    thumbnail = bordered_planes(channels + 1, -(-height // THUMBNAIL), -(-width // THUMBNAIL))

    def noted_light(window: Rectangle, scratch: Scratch) -> ndarray:
        planes, area = light(window, scratch), window.grown(-1)
        lines = scratch.planes(guide_of, 2, 1, area.width)[:, 0]
        _block_means(planes[:, 1:-1, 1:-1], scale, lines, thumbnail[:, *_reduced(area, THUMBNAIL)])
        return planes

    return Guide(pyramid_of(noted_light, shape, tones, threads, scale), thumbnail)


def _reduced(area: Rectangle, factor: int) -> tuple[slice, slice]:
    return Rectangle(*(side // factor for side in area)).slices


@kernel
def _halve_brightness(
    planes: ndarray, scale: float, white: float, offset: float, line: ndarray, out: ndarray
) -> None:
    """As `filters.halved` does. The planes have a margin of one pixel."""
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
def _block_means(planes: ndarray, scale: float, lines: ndarray, out: ndarray) -> None:
    sums, peaks, step = lines[0], lines[1], planes.strides[1] // 4
    for y in range(out.shape[1]):
        peaks[:] = 0
        for plane in range(len(planes)):
            rows = planes[plane, THUMBNAIL * y]
            for x in range(0, planes.shape[2], LANES):
                total, peak = splat(0), load(peaks, x)
                for n in range(THUMBNAIL):
                    light = load(rows, n * step + x)
                    total, peak = total + light, maximum(light, peak)
                store(sums, x, total)
                store(peaks, x, peak)
            for x in range(out.shape[2]):
                block = np.float32(0)
                for n in range(THUMBNAIL):
                    block += sums[THUMBNAIL * x + n]
                out[plane, y, x] = block * scale / THUMBNAIL**2
        for x in range(out.shape[2]):
            highest = np.float32(0)
            for n in range(THUMBNAIL):
                highest = max(highest, peaks[THUMBNAIL * x + n])
            out[len(planes), y, x] = highest * scale
