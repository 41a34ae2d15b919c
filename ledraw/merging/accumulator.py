"""The merge so far: a weighted mean for each pixel and channel, to which frames are added.

A value's weight is one over its expected squared error. That is its noise, and beside detail also
the error of interpolating it from the nearest real sample of its colour. So flat areas average all
frames evenly, and detail comes from the frames that measured it.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch, aligned_zeros, round_up
from ledraw.compiled.simd import LANES, Vector, clip, floor, gather, load, maximum, splat, store
from ledraw.frame.merge import NOISE_CELL
from ledraw.merging.finest import restore_finest
from ledraw.merging.layer import Layer
from ledraw.merging.mismatch import MARGIN, UNKNOWN, Window, judged, variance_at
from ledraw.merging.motion import Motion, inside, resampled
from ledraw.merging.packing import PACKED_ONE, packed, unpacked, unpacked_array
from ledraw.merging.tiles import for_each_tile
from ledraw.pipeline.chain import Stage, Tile
from ledraw.rectangle import Rectangle

_BORDER = LANES  # around the frame, for the margins of tiles and guides
_PHASES = 16  # steps to a pixel, in the table of interpolation errors
_INTERPOLATION = 0.25
_BETWEEN = 0.0
_POWER = 3.0
_NOISE_IN_DETAIL = 1.0


class Addition(NamedTuple):
    layer: Layer
    motion: Motion
    scales: ndarray
    """For each channel, from the layer's light to the reference's exposure."""
    noise: ndarray
    """Shot and read x channels, at that exposure."""
    noise_allowance: float = 1.0
    """How much more noise than that the comparison with the merge allows."""
    fills_blown: bool = False
    """It is darker than all before it, so even its clipped values say more than theirs."""


class Accumulator:
    def __init__(
        self, reference: Addition, colours: ndarray, shading: Stage | None, threads: int
    ) -> None:
        """`colours` is the sensor's repeating unit. `shading` is applied to each aligned frame."""
        self._size, self._noise = reference.layer.size, reference.noise
        self._shading, self._threads = shading, threads
        self._errors = _interpolation_errors(colours)
        height, width = self._size
        self._whole = Rectangle(0, 0, height, round_up(width, LANES))
        self._canvas = self._whole.grown(_BORDER)
        self.shape = len(reference.scales), height, width
        room = len(reference.scales), self._canvas.height, self._canvas.width + LANES
        self._mean = aligned_zeros(room)
        self._weights = np.zeros(room, np.uint16)
        """Packed. A real sample of the reference has 1."""
        self._variances = np.full(room[1:], PACKED_ONE, np.uint16)
        """Packed. The noise that is left in green, where the reference alone has 1."""
        self._judged_channel = min(1, len(self._mean) - 1)
        self._start(reference)

    def light(self, area: Rectangle, _scratch: Scratch | None = None) -> ndarray:
        return self._mean[:, *self._slices(area)]

    def add(self, addition: Addition) -> None:
        def add_tile(area: Rectangle, scratch: Scratch) -> None:
            if aligned := self._aligned(addition, area.grown(MARGIN), scratch):
                self._blend(addition, area, *aligned, scratch)

        for_each_tile(add_tile, self._whole, _tile_for(addition.layer), self._threads)

    def finish(self, neutral: ndarray) -> tuple[ndarray, ndarray]:
        """The samples, without white balance, and the noise that is left in each cell."""
        height, width = self._size
        del self._weights  # it makes room for the samples
        codes = self._variances[_BORDER:, _BORDER:]
        rows, columns = -(-height // NOISE_CELL), -(-width // NOISE_CELL)
        middles = (codes[1 + y :: NOISE_CELL, 1 + x :: NOISE_CELL] for y, x in np.ndindex(2, 2))
        variances = np.mean([unpacked_array(one[:rows, :columns]) for one in middles], axis=0)
        samples = np.empty((height, width, len(neutral)), np.float32)
        _interleave(self.light(Rectangle(0, 0, height, width)), neutral.astype("f4"), samples)
        return samples, variances

    def _slices(self, area: Rectangle) -> tuple[slice, slice]:
        return area.relative_to(self._canvas).slices

    def _start(self, reference: Addition) -> None:
        """The reference is copied in first, so that adding it finds it in full agreement."""

        def start_tile(area: Rectangle, scratch: Scratch) -> None:
            window = area.grown(_BORDER)
            light = reference.layer.light(window, scratch)
            shade(self._shading, light, window, self._size, scratch)
            self.light(window)[...] = light
            window = area.grown(MARGIN)
            clipping = reference.layer.clipping(window, scratch)
            if clipping is None:
                clipping = _sound(window, scratch)
            places = reference.motion.places(window, scratch)
            self._blend(reference, area, self.light(window), clipping[0], places, scratch)

        for_each_tile(start_tile, self._whole, _tile_for(reference.layer), self._threads)

    def _aligned(
        self, addition: Addition, window: Rectangle, scratch: Scratch
    ) -> tuple[ndarray, ndarray, ndarray] | None:
        """The frame's light and clipping, and where they come from. None if it saw none of this."""
        layer, frame = addition.layer, Rectangle(0, 0, *self._size)
        source = addition.motion.source_of(window).intersection(frame.grown(_BORDER))
        if not source:
            return None
        places, clipping = addition.motion.places(window, scratch), _sound(window, scratch)
        if (clipped := layer.clipping(source, scratch)) is not None:
            resampled(clipped, source, places, clipping, scratch, sharp=False)
        light = scratch.planes(Accumulator, len(self._mean), window.height, window.width)
        resampled(layer.light(source, scratch), source, places, light, scratch, sharp=True)
        light *= addition.scales.astype(np.float32)[:, None, None]
        shade(self._shading, light, window, self._size, scratch)
        return light, clipping[0], places

    def _blend(
        self,
        addition: Addition,
        area: Rectangle,
        light: ndarray,
        clipping: ndarray,
        places: ndarray,
        scratch: Scratch,
    ) -> None:
        """The frame's planes have a MARGIN around the area."""
        around, within = self._slices(area.grown(MARGIN)), self._slices(area)
        seen = scratch.planes((Accumulator, "seen"), 1, *clipping.shape)[0]
        _mark_seen(places, *self._size, seen)
        weights, variances = self._weights[self._judged_channel, *around], self._variances[around]
        window = Window(self._mean[:, *around], weights, variances, light, clipping, seen)
        noise = np.array([self._noise, addition.noise], np.float32)
        judgement = judged(window, noise * np.float32(addition.noise_allowance), scratch)
        inner = slice(MARGIN, -MARGIN), slice(MARGIN, -MARGIN)
        shares = scratch.planes((Accumulator, "weights"), len(light), area.height, area.width)
        _weigh(*judgement, clipping[inner], places[:, *inner], self._errors, noise, shares)
        amounts = scratch.planes((Accumulator, "amounts"), 1, area.height, area.width)[0]
        channel = self._judged_channel
        _amounts(
            judgement.detail,
            judgement.light[channel],
            weights[inner],
            variances[inner],
            noise,
            channel,
            amounts,
        )
        restore_finest(window.merge, places, amounts, light[:, *inner], scratch)
        _add(
            light[:, *inner],
            shares,
            judgement.trust,
            UNKNOWN * addition.fills_blown,
            self._mean[:, *within],
            self._weights[:, *within],
        )
        channel = self._judged_channel
        _follow_noise(
            shares[channel], judgement.light[channel], noise, channel, self._variances[within]
        )


def shade(
    stage: Stage | None, light: ndarray, area: Rectangle, size: tuple[int, int], scratch: Scratch
) -> None:
    """In place, on the part of the area that lies within the frame."""
    if stage and (part := area.intersection(Rectangle(0, 0, *size))):
        stage.apply(Tile(part, light[:, *part.relative_to(area).slices]), part, scratch)


def _tile_for(layer: Layer) -> tuple[int, int]:
    height, width = layer.tile
    return height, width // LANES * LANES - 2 * LANES


def _sound(window: Rectangle, scratch: Scratch) -> ndarray:
    clipping = scratch.planes((Accumulator, "clipping"), 1, window.height, window.width)
    clipping[...] = 0
    return clipping


def _interpolation_errors(colours: ndarray) -> ndarray:
    """Channels x rows x columns of places within the unit: the squared error, over the detail."""
    period = len(colours)
    places = np.arange(period * _PHASES) / _PHASES
    errors = []
    for channel in range(colours.max() + 1):
        sites = np.argwhere((colours == channel).any(axis=2))
        down, across = (
            (places[:, None] - lines + period / 2) % period - period / 2 for lines in sites.T
        )
        nearest = np.hypot(down[:, None], across).min(axis=2)
        between = np.sin(np.pi * places) ** 2
        errors.append(
            _INTERPOLATION * np.minimum(nearest, 1) ** _POWER
            + _BETWEEN * (between[:, None] + between)
        )
    return np.array(errors, np.float32)


@kernel
def _mark_seen(places: ndarray, height: int, width: int, out: ndarray) -> None:
    for y in range(len(out)):
        for x in range(0, out.shape[1], LANES):
            store(out[y], x, inside(places, y, x, height, width, -0.25))


@inline
def _phase(place: Vector, count: int) -> Vector:
    steps = floor(place * _PHASES + 0.5)
    return clip(steps - floor((steps + 0.5) * (1 / count)) * count, 0, count - 1)


@kernel
def _weigh(
    trust: ndarray,
    light: ndarray,
    details: ndarray,
    clipping: ndarray,
    places: ndarray,
    errors: ndarray,
    noise: ndarray,
    out: ndarray,
) -> None:
    count = errors.shape[1]
    for y in range(out.shape[1]):
        for x in range(0, out.shape[2], LANES):
            usable = load(trust[y], x) * clip(1 - load(clipping[y], x), 0, 1)
            phase = _phase(load(places[0, y], x), count) * count
            phase += _phase(load(places[1, y], x), count)
            grain = splat(0)
            for channel in range(len(out)):
                grain += variance_at(load(light[channel, y], x), noise[1], channel)
            detail = maximum(load(details[y], x) - grain * (_NOISE_IN_DETAIL / len(out)), 0)
            for channel in range(len(out)):
                level = load(light[channel, y], x)
                error = variance_at(level, noise[1], channel)
                error += detail * gather(errors[channel], 0, phase)
                store(out[channel, y], x, usable * variance_at(level, noise[0], channel) / error)


_WIENER = 1.0


@kernel
def _amounts(
    details: ndarray,
    light: ndarray,
    weights: ndarray,
    variances: ndarray,
    noise: ndarray,
    channel: int,
    out: ndarray,
) -> None:
    for y in range(len(out)):
        for x in range(0, out.shape[1], LANES):
            level = load(light[y], x)
            detail = maximum(load(details[y], x) - variance_at(level, noise[1], channel), 0)
            grain = variance_at(level, noise[0], channel) * unpacked(load(variances[y], x))
            known = splat(UNKNOWN) < unpacked(load(weights[y], x))
            store(out[y], x, known * (detail + 1e-20) / (detail + 1e-20 + _WIENER * grain))


@kernel
def _add(
    light: ndarray,
    weights: ndarray,
    trust: ndarray,
    least_weight: float,
    mean: ndarray,
    totals: ndarray,
) -> None:
    """Each weight becomes its share of the new mean."""
    for channel in range(len(mean)):
        for y in range(mean.shape[1]):
            for x in range(0, mean.shape[2], LANES):
                weight, total = load(weights[channel, y], x), unpacked(load(totals[channel, y], x))
                known = total * (splat(UNKNOWN) < total)
                share = (weight + least_weight * load(trust[y], x)) / (known + weight + UNKNOWN)
                before = load(mean[channel, y], x)
                store(mean[channel, y], x, before + share * (load(light[channel, y], x) - before))
                store(totals[channel, y], x, packed(known + weight))
                store(weights[channel, y], x, share)


@kernel
def _follow_noise(
    shares: ndarray, light: ndarray, noise: ndarray, channel: int, variances: ndarray
) -> None:
    for y in range(len(variances)):
        for x in range(0, variances.shape[1], LANES):
            share, level = load(shares[y], x), load(light[y], x)
            added = variance_at(level, noise[1], channel) / variance_at(level, noise[0], channel)
            kept = unpacked(load(variances[y], x)) * (1 - share) * (1 - share)
            store(variances[y], x, packed(kept + added * share * share))


@kernel
def _interleave(planes: ndarray, scales: ndarray, out: ndarray) -> None:
    for y in range(len(out)):
        for channel in range(len(planes)):
            line, scale = planes[channel, y], scales[channel]
            for x in range(out.shape[1]):
                out[y, x, channel] = line[x] * scale
