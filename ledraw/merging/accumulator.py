"""The merge so far: a weighted mean for each pixel and channel, to which frames are added."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch, aligned_zeros, round_up
from ledraw.compiled.simd import LANES, load, peek, poke, prefetch, ramp, splat, store
from ledraw.demosaicking.patterns import GREEN
from ledraw.frame.merge import NOISE_CELL
from ledraw.merging.finest import restore_finest
from ledraw.merging.layer import BORDER, Layer
from ledraw.merging.mismatch import (
    BLOWN,
    MARGIN,
    AlignedArea,
    MergedArea,
    Tolerance,
    judged,
    within,
)
from ledraw.merging.motion import Motion
from ledraw.merging.packing import PACKED_ONE, packed, unpacked, unpacked_array
from ledraw.merging.tiles import for_each_tile
from ledraw.merging.weights import place_in_unit, terms_of
from ledraw.rectangle import Rectangle

_TILE = 192, 512  # squarer than LED's, for the margins of resampling and comparing
_CLIPPED = 0.9  # short of 1, since resampling blurs the marks of clipped samples


class Addition(NamedTuple):
    layer: Layer
    motion: Motion
    scales: ndarray
    """For each channel, from the layer's light to the reference's exposure."""
    noise: ndarray
    """Shot and read x channels, at that exposure."""
    tolerance: Tolerance = Tolerance(1.0, 1.0)
    fills_blown: bool = False
    """It is darker than all before it, so even its clipped values say more than theirs."""


class Accumulator:
    def __init__(self, reference: Addition, errors: ndarray, threads: int) -> None:
        """`errors` is the table of `weights.interpolation_errors`."""
        self._noise, self._errors, self._threads = reference.noise, errors, threads
        self._shape = channels, height, width = len(errors), *reference.layer.size
        self._whole = Rectangle(0, 0, round_up(height, 2), round_up(width, LANES))
        self._canvas = self._whole.grown(BORDER)
        rows, columns = self._canvas.height, self._canvas.width + LANES
        # A row's channels lie together, so that `finish` can interleave them where they are.
        self._by_row = aligned_zeros((rows, channels, columns))
        self._mean = self._by_row.swapaxes(0, 1)
        self._weights = np.zeros(self._mean.shape, np.uint16)
        """Packed."""
        self._variances = np.full((rows, columns), PACKED_ONE, np.uint16)
        """Packed. The noise that is left in green, where the reference alone has 1."""
        self._green = min(GREEN, channels - 1)
        self._start(reference)

    def light(self, area: Rectangle, _scratch: Scratch | None = None) -> ndarray:
        return self._mean[:, *self._slices(area)]

    def add(self, addition: Addition) -> None:
        layer, motion, scales = addition[:3]

        def add_tile(area: Rectangle, scratch: Scratch) -> None:
            if aligned := layer.aligned(area.grown(MARGIN), motion, scales, scratch):
                self._blend(addition, area, aligned, scratch)

        for_each_tile(add_tile, self._whole, _tile_for(layer), self._threads)

    def finish(self, neutral: ndarray) -> tuple[ndarray, ndarray]:
        """The samples, without white balance, and the noise that is left in each cell.

        Nothing can be added afterwards.
        """
        channels, height, width = self._shape
        codes = self._variances[BORDER:, BORDER:]
        rows, columns = -(-height // NOISE_CELL), -(-width // NOISE_CELL)
        middles = (codes[1 + y :: NOISE_CELL, 1 + x :: NOISE_CELL] for y, x in np.ndindex(2, 2))
        variances = np.mean([unpacked_array(one[:rows, :columns]) for one in middles], axis=0)
        rows_of_frame = self._by_row[BORDER : BORDER + height]
        spare = np.empty((channels, width), np.float32)
        _interleave(rows_of_frame, neutral.astype(np.float32), spare)
        samples = rows_of_frame.reshape(height, -1)[:, : width * channels]
        return samples.reshape(height, width, channels), variances

    def _slices(self, area: Rectangle) -> tuple[slice, slice]:
        return area.relative_to(self._canvas).slices

    def _start(self, reference: Addition) -> None:
        """The reference is copied in, and then added like any frame, which sets its weights."""
        layer = reference.layer

        def start_tile(area: Rectangle, scratch: Scratch) -> None:
            self.light(area.grown(BORDER))[...] = layer.shaded(area.grown(BORDER), scratch)
            window = area.grown(MARGIN)
            self._blend(
                reference, area, layer.unmoved(window, self.light(window), scratch), scratch
            )

        for_each_tile(start_tile, self._whole, _tile_for(layer), self._threads)

    def _blend(
        self, addition: Addition, area: Rectangle, frame: AlignedArea, scratch: Scratch
    ) -> None:
        """The frame has a MARGIN around the area."""
        around, inside = self._slices(area.grown(MARGIN)), self._slices(area)
        merge = MergedArea(
            self._mean[:, *around], self._weights[self._green, *around], self._variances[around]
        )
        noise = np.array([self._noise, addition.noise], np.float32)
        judgement = judged(merge, frame, noise, addition.tolerance, scratch)
        terms = terms_of(judgement, noise, scratch)
        inner = AlignedArea(*(within(planes, MARGIN) for planes in frame))
        restore_finest(merge.light, frame.places, terms.restored, inner.light, scratch)
        weighing = terms.trust, terms.variances, terms.details, self._errors
        sums = self._mean[:, *inside], self._weights[:, *inside], self._variances[inside]
        _add(*inner, *weighing, BLOWN * addition.fills_blown, self._green, *sums)


def _tile_for(layer: Layer) -> tuple[int, int]:
    """Whole vectors, since a tile must not write on its neighbour."""
    height, width = max(layer.tile, _TILE)
    return height, width // LANES * LANES - 2 * LANES


@kernel
def _add(
    light: ndarray,
    clipping: ndarray,
    seen: ndarray,
    places: ndarray,
    trust: ndarray,
    variances: ndarray,
    details: ndarray,
    errors: ndarray,
    least_weight: float,
    green: int,
    mean: ndarray,
    totals: ndarray,
    noise_left: ndarray,
) -> None:
    for y in range(mean.shape[1]):
        for x in range(0, mean.shape[2], LANES):
            trusted = load(trust[y // 2], x) * load(seen[y], x)
            usable = trusted * (1 - ramp(load(clipping[y], x), 0, _CLIPPED))
            place = place_in_unit(places, y, x, errors)
            for channel in range(len(mean)):
                variance = load(variances[channel, y // 2], x)
                detail = load(details[channel, y // 2], x)
                weight = usable / (variance + detail * load(errors[channel], place))
                prefetch(totals[channel, y + 2], x)
                total = unpacked(load(totals[channel, y], x))
                total = total * (splat(BLOWN) < total) + weight
                share = (weight + least_weight * trusted) / (total + BLOWN)
                before = load(mean[channel, y], x)
                store(mean[channel, y], x, before + share * (load(light[channel, y], x) - before))
                store(totals[channel, y], x, packed(total))
                if channel == green:
                    kept = unpacked(load(noise_left[y], x)) * (1 - share) * (1 - share)
                    store(noise_left[y], x, packed(kept + variance * share * share))


@kernel
def _interleave(rows: ndarray, scales: ndarray, spare: ndarray) -> None:
    """In place, and without the border: each row then starts with its pixels, one by one."""
    channels, width = spare.shape
    for y in range(len(rows)):
        for channel in range(channels):
            for x in range(width):
                spare[channel, x] = peek(rows[y, channel], BORDER + x) * scales[channel]
        for channel in range(channels):
            for x in range(width):
                poke(rows[y], x * channels + channel, peek(spare[channel], x))
