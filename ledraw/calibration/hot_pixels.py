"""`--hot-pixels`: find stuck and dead photosites.

Light that passes a lens always spills onto the sites beside it. A fault of the sensor does not.
"""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.simd import LANES, Vector, any_less, load, maximum, minimum, store
from ledraw.demosaicking.borders import mirrored
from ledraw.frame.frame import Frame
from ledraw.measuring.noise import noise_of

_SIGMAS = 6.0  # of noise, by which a site must stand out
_LEAST = 0.006  # of white
_SPILL = 0.12  # of its excess; with more than this beside it, it is light
_HALO = 0.01  # likewise all round, which is all that a deep red star shows
_BRIGHTER, _DEAD = 0.5, 0.15  # of its neighbours' light: a hot site's excess, and a dead one's all
_BAND, _MOST_AT_ONCE = 96, 50_000
_SQUARE = np.argwhere(np.ones((7, 7))) - 3
_BESIDE = _SQUARE[abs(_SQUARE).max(axis=1) == 1]


def find_hot_pixels(frame: Frame) -> ndarray:
    """The row, column and plane of each."""
    noise = noise_of(frame)
    shot, read = max(noise.shot), max(noise.read)
    found = [np.zeros((0, 3), int)]
    for plane in range(frame.samples.shape[2]):
        suspects = _suspects(frame, plane, shot, read)
        for start in range(0, len(suspects), _MOST_AT_ONCE):
            places = suspects[start : start + _MOST_AT_ONCE]
            faulty = places[_faulty(frame, plane, places, shot, read)]
            found.append(np.insert(faulty, 2, plane, axis=1))
    return np.vstack(found)


def _suspects(frame: Frame, plane: int, shot: float, read: float) -> ndarray:
    """The rows and columns of sites that stand out from those a whole unit away."""
    (height, width), unit = frame.size, frame.levels.colours[..., plane]
    period, found = max(unit.shape), []
    columns = mirrored(-period, width + 2 * period + LANES, width, unit.T)
    for top in range(0, height, _BAND):
        count = min(_BAND, height - top)
        rows = mirrored(top - period, count + 2 * period, height, unit)
        light = frame.levels.uncorrected(frame.samples[rows].take(columns, axis=1), rows, columns)
        marks = np.zeros((count, width + LANES), np.uint8)
        if _mark(np.ascontiguousarray(light[..., plane]), period, shot, read, marks):
            y, x = np.divmod(np.flatnonzero(marks.view(bool)), width + LANES)
            found.append(np.column_stack([top + y, x])[x < width])
    return np.vstack([np.zeros((0, 2), int), *found])


@inline
def _stands_out(by: Vector, level: Vector, shot: float, read: float) -> Vector:
    return (_LEAST < by) * (_SIGMAS**2 * (shot * maximum(level, 0) + read) < by * by)  # noqa: SIM300


@kernel
def _mark(light: ndarray, period: int, shot: float, read: float, marks: ndarray) -> int:
    """Against the middle of the four nearest, so that two faults near each other are both seen."""
    any_marked = 0
    for y in range(len(marks)):
        above, line, below = light[y], light[y + period], light[y + 2 * period]
        for x in range(0, marks.shape[1] - LANES, LANES):
            a, b, own = load(line, x), load(line, x + 2 * period), load(line, x + period)
            c, d = load(above, x + period), load(below, x + period)
            one = minimum(maximum(a, b), maximum(c, d))
            other = maximum(minimum(a, b), minimum(c, d))
            low, high = minimum(one, other), maximum(one, other)
            hot = _stands_out(own - high, high, shot, read) * (_BRIGHTER * high < own - high)
            marked = hot + _stands_out(low - own, low, shot, read) * (own < _DEAD * low)
            if any_less(0, marked):
                store(marks[y], x, marked)
                any_marked = 1
    return any_marked


def _faulty(frame: Frame, plane: int, places: ndarray, shot: float, read: float) -> ndarray:
    """Whether each stands alone: clear of its colour's samples, with nothing spilt beside it."""
    unit = frame.levels.colours[..., plane]
    light = _light_around(frame, plane, places)
    phases = places[:, 0] % len(unit) * unit.shape[1] + places[:, 1] % unit.shape[1]
    faulty = np.zeros(len(places), bool)
    for phase in np.unique(phases):
        around, (y, x) = light[phases == phase], divmod(phase, unit.shape[1])
        own, ring = _with_its_colour(around, unit, (y, x), (0, 0))
        others = np.sort(ring)
        hot, level = own > others[:, 4], others[:, 3:5].mean(axis=1)
        sign = np.where(hot, 1, -1)
        excess = np.where(hot, own - others[:, -2], others[:, 1] - own)
        clear = excess > np.maximum(others[:, -2] - others[:, 1], _BRIGHTER * level)
        near, far = ring[:, :4], ring[:, 4:]
        slope = np.median(near, axis=1) - np.median(far, axis=1) - np.ptp(far, axis=1) / 8
        clear &= slope - np.sqrt(shot * level.clip(0) + read) < _HALO * abs(excess)
        halo = np.zeros(len(own))
        for step in _BESIDE:
            beside, theirs = _with_its_colour(around, unit, (y, x), step)
            theirs = np.sort(theirs)
            usual = theirs[:, 3:5].mean(axis=1)
            noise = np.sqrt(shot * usual.clip(0) + read)
            clear &= sign * (beside - usual) - 3 * noise < _SPILL * excess
            if not step.all():
                halo += (beside - usual - np.maximum(noise, theirs[:, 5] - theirs[:, 1])) / 4
        clear &= halo < _HALO * abs(excess)
        faulty[phases == phase] = clear
    return faulty


def _with_its_colour(
    around: ndarray, unit: ndarray, site: tuple[int, int], step: ndarray | tuple[int, int]
) -> tuple[ndarray, ndarray]:
    """The sample a step from the middle, and the eight nearest of its colour, nearest first."""
    offsets = _SQUARE + step
    colours = unit[(site[0] + offsets[:, 0]) % len(unit), (site[1] + offsets[:, 1]) % unit.shape[1]]
    distances = np.hypot(*_SQUARE.T) + 99 * (colours != colours[len(colours) // 2])
    own, *nearest = around[:, *(offsets[distances.argsort(kind="stable")[:9]] + 4).T].T
    return own, np.transpose(nearest)


def _light_around(frame: Frame, plane: int, places: ndarray) -> ndarray:
    """Nine by nine samples around each place."""
    levels, unit, reach = frame.levels, frame.levels.colours[..., plane], np.arange(9)
    rows, columns = (
        mirrored(-4, size + 8, size, lines)[at[:, None] + reach]
        for at, size, lines in zip(places.T, frame.size, (unit, unit.T), strict=True)
    )
    y, x = rows[:, :, None], columns[:, None]
    black = levels.black[y % len(levels.black), x % levels.black.shape[1], plane]
    return ((frame.samples[y, x, plane] - black) / levels.span[plane]).astype(np.float32)
