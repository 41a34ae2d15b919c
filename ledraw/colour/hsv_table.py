"""A camera profile's tables, which change colours by their hue, saturation and value.

They follow "Applying the Hue/Saturation/Value Mapping Table" in the DNG specification.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import LINEAR, SRGB_CURVE


class HsvTable(NamedTuple):
    entries: ndarray
    """Values x hues x saturations x 3: a shift of hue in degrees, and two factors."""
    srgb_values: bool = False
    """Whether its values are spaced, and scaled, on the sRGB curve."""

    def applied(self, prophoto: ndarray) -> ndarray:
        """To linear colours with no negative channel."""
        hue, saturation, value = _to_hsv(prophoto)
        curve = SRGB_CURVE if self.srgb_values and len(self.entries) > 1 else LINEAR
        value = curve.encode(value)
        shift, saturation_factor, value_factor = self._at(hue, saturation, value)
        return _from_hsv(
            hue + shift / 60,
            np.minimum(saturation * saturation_factor, 1),
            curve.decode(value * value_factor),
        )

    def _at(self, hue: ndarray, saturation: ndarray, value: ndarray) -> ndarray:
        values, hues, saturations, _ = self.entries.shape
        # Hue goes round, and each axis gets one entry more than can be reached.
        entries = np.pad(self.entries, [(0, 0), (0, 1), (0, 0), (0, 0)], "wrap")
        entries = np.pad(entries, [(0, 1), (0, 1), (0, 1), (0, 0)], "edge")
        places = value.clip(0, 1) * (values - 1), hue * (hues / 6), saturation * (saturations - 1)
        before = [place.astype(int) for place in places]
        shares = [place - whole for place, whole in zip(places, before, strict=True)]
        total = np.zeros((*hue.shape, 3))
        for corner in itertools.product((0, 1), repeat=3):
            steps = list(zip(before, shares, corner, strict=True))
            weight = np.prod([share if step else 1 - share for _, share, step in steps], axis=0)
            total += weight[..., None] * entries[*(whole + step for whole, _, step in steps)]
        return np.moveaxis(total, -1, 0)


def _to_hsv(rgb: ndarray) -> tuple[ndarray, ndarray, ndarray]:
    """Hue runs from 0 to 6."""
    red, green, blue = np.moveaxis(rgb, -1, 0)
    value = np.maximum(np.maximum(red, green), blue)
    chroma = value - np.minimum(np.minimum(red, green), blue)
    unit = np.maximum(chroma, 1e-12)
    hue = np.select(
        [value == red, value == green],
        [(green - blue) / unit, 2 + (blue - red) / unit],
        4 + (red - green) / unit,
    )
    return hue % 6, chroma / np.maximum(value, 1e-12), value


def _from_hsv(hue: ndarray, saturation: ndarray, value: ndarray) -> ndarray:
    sector = (hue[..., None] + (5, 3, 1)) % 6
    missing = np.minimum(sector, 4 - sector).clip(0, 1)
    return value[..., None] * (1 - saturation[..., None] * missing)
