"""`extended_reference` on one tile.

As in `led_kernel`, a field has a flat plane for each site of the pattern's unit, so a site's
filter has the same weights in every lane. Its neighbours come from tables of *places*, which count
from the start of a field.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.simd import LANES, clip, load, peek, splat, store
from ledraw.demosaicking.extended_reference import STILL
from ledraw.demosaicking.fields import AROUND, places_of
from ledraw.demosaicking.led_kernel import blend, logistic
from ledraw.demosaicking.patterns import BLUE, GREEN, RED, unit_of
from ledraw.demosaicking.taps import LINE, NEAREST, REACH, taps_for

_LENGTH = 2 * REACH + 1


class Tables(NamedTuple):
    colours: ndarray
    lines: ndarray
    """Site x step x axis, of places."""
    filters: ndarray
    """Site x step x green's two axes and surprise's two."""
    around: ndarray
    nearest: ndarray
    """Site x colour x sample, of places."""
    shares: ndarray


@functools.lru_cache(64)
def tables(pattern: str, stride: int, length: int) -> Tables:
    """For fields with `stride` units to a row, and planes of this length."""
    taps, unit = taps_for(pattern), unit_of(pattern)
    lines = LINE[:, None, None] * np.array([(0, 1), (1, 0)])
    filters = np.concatenate([taps.green, taps.surprise], axis=2).swapaxes(2, 3)

    def places(steps: ndarray) -> ndarray:
        return places_of(steps, len(unit), stride, length)

    return Tables(
        unit.ravel(),
        places(lines[None, None]),
        filters.reshape(unit.size, _LENGTH, 4).copy(),
        places(AROUND[None, None]),
        places(taps.places),
        taps.shares.reshape(unit.size, 3, NEAREST),
    )


@kernel
def led(
    m: ndarray,
    stride: int,
    rows: int,
    steepness: float,
    bounds: ndarray,
    colours: ndarray,
    lines: ndarray,
    filters: ndarray,
    around: ndarray,
    nearest: ndarray,
    shares: ndarray,
    scratch: ndarray,
    rgb: ndarray,
) -> None:
    """Fill `rgb` from the mosaic `m`, except for a halo of 12 pixels."""
    across, down, difference = scratch[0], scratch[1], scratch[2]
    rim = 1 if len(m) > 16 else 2  # in units, of REACH pixels or more
    # 1. Both estimates of green, which wait in the red and blue fields, and both surprises.
    for site in range(len(m)):
        line, taps = lines[site], filters[site]
        for unit in range(rim * stride, (rows - rim) * stride, LANES):
            green_h = green_v = surprise_h = surprise_v = splat(0)
            for n in range(_LENGTH):
                h, v = load(m, unit + peek(line, 2 * n)), load(m, unit + peek(line, 2 * n + 1))
                green_h += h * peek(taps, 4 * n)
                green_v += v * peek(taps, 4 * n + 1)
                surprise_h += h * peek(taps, 4 * n + 2)
                surprise_v += v * peek(taps, 4 * n + 3)
            if colours[site] != GREEN:
                store(rgb[RED, site], unit, green_h)
                store(rgb[BLUE, site], unit, green_v)
            store(across[site], unit, abs(surprise_h))
            store(down[site], unit, abs(surprise_v))
    # 2. Green at the red and blue sites, and their colour differences.
    for site in range(len(m)):
        for unit in range(rim * stride, (rows - rim) * stride, LANES):
            green = sample = load(m[site], unit)
            if colours[site] != GREEN:
                h = v = splat(0)
                for n in range(9):
                    h += load(across, unit + peek(around[site], n))
                    v += load(down, unit + peek(around[site], n))
                w_h = logistic((h - v) / (h + v + STILL), steepness)
                green = blend(w_h, load(rgb[RED, site], unit), load(rgb[BLUE, site], unit))
                store(difference[site], unit, green - sample)
            store(rgb[GREEN, site], unit, green)
    # 3. Red and blue, from the differences nearby. Then all three stay within their samples' range.
    for site in range(len(m)):
        for colour in RED, BLUE, GREEN:
            places, weights = nearest[site, colour], shares[site, colour]
            lowest, highest, own = bounds[colour, 0], bounds[colour, 1], colour == colours[site]
            for unit in range((rim + 1) * stride, (rows - rim - 1) * stride, LANES):
                value = load(m[site] if own else rgb[GREEN, site], unit)
                if not own and colour != GREEN:
                    for n in range(NEAREST):
                        value -= load(difference, unit + peek(places, n)) * peek(weights, n)
                store(rgb[colour, site], unit, clip(value, lowest, highest))
