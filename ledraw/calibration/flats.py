"""From flat frames to the gains that even them out."""

import numpy as np
from numpy import ndarray

from ledraw.errors import InputError
from ledraw.frame import repair
from ledraw.frame.corrections import spread
from ledraw.frame.frame import Frame

_MOST_GAIN, _MOST_BLOWN = 16, 0.01
_BAND = 256  # rows
# A stuck photosite's value over its neighbours'. Dust and weak photosites stay between the two.
_DEAD, _STUCK = 0.25, 1.15


def scale_to_centre(light: ndarray, frame: Frame) -> None:
    """Each colour becomes 1 there. The median passes over a speck of dust."""
    crop, colours = frame.geometry.crop, frame.levels.colours
    rows, columns = _middle(crop.top, crop.height), _middle(crop.left, crop.width)
    middle = light[np.ix_(rows, columns)]
    sites = np.broadcast_to(spread(colours, rows, columns), middle.shape)
    levels = np.array([np.median(middle[sites == n]) for n in range(frame.channels)])
    if not (levels > 0.003).all():
        raise InputError("it is nearly black; take flats of an evenly lit surface")
    spaced = np.arange(crop.top, crop.bottom, 7), np.arange(crop.left, crop.right, 7)
    blown = light[np.ix_(*spaced)] > 0.97 * spread(frame.levels.clip[colours], *spaced)
    if blown.mean() > _MOST_BLOWN:
        raise InputError("part of it is blown; expose flats to about half of the white level")
    for phase, unit in enumerate(levels[colours]):
        row_of_levels = spread(unit[None], np.zeros(1, int), np.arange(light.shape[1]))[0]
        light[phase :: len(colours)] /= row_of_levels


def fill_stuck_sites(light: ndarray, colours: ndarray) -> ndarray:
    """In a flat, in place. Their gains would paint dots. Gives each one's row, column and plane."""
    found = []
    for plane in range(light.shape[2]):
        stuck = _stuck_sites(light[..., plane], max(colours.shape[:2]))
        repair.fill(light[..., plane], colours[..., plane], stuck)
        found.append(np.insert(np.argwhere(stuck), 2, plane, axis=1))
    return np.vstack(found)


def invert_to_gains(light: ndarray) -> None:
    np.clip(light, 1 / _MOST_GAIN, None, out=light)
    np.reciprocal(light, out=light)


def _middle(start: int, size: int) -> ndarray:
    reach = max(size // 24, 6)
    return (start + size // 2 + np.arange(-reach, reach)).clip(start, start + size - 1)


def _stuck_sites(light: ndarray, period: int) -> ndarray:
    """Against the middle two of the four photosites that lie one period of the pattern away."""
    stuck = np.zeros(light.shape, bool)
    height, width = light.shape
    if min(height, width) < 3 * period:
        return stuck
    columns = _neighbours(np.arange(width), period, width)
    for top in range(0, height, _BAND):
        own = light[top : top + _BAND]
        left, right = (own[:, one] for one in columns)
        rows = _neighbours(top + np.arange(len(own)), period, height)
        above, below = (light[one] for one in rows)
        first = np.minimum(np.maximum(left, right), np.maximum(above, below))
        second = np.maximum(np.minimum(left, right), np.minimum(above, below))
        low, high = np.minimum(first, second), np.maximum(first, second)
        noise = 8 * np.median(abs(left - right)[::4, ::4])  # about eight standard deviations
        is_far_off = (own > _STUCK * high + noise) | (own < _DEAD * low)
        stuck[top : top + _BAND] = is_far_off & (low > 1 / _MOST_GAIN + noise / 2)
    return stuck


def _neighbours(places: ndarray, step: int, size: int) -> tuple[ndarray, ndarray]:
    """Those a step before and after. At a border, the second one on the other side stands in."""
    before = np.where(places >= step, places - step, places + 2 * step)
    after = np.where(places + step < size, places + step, places - 2 * step)
    return before, after
