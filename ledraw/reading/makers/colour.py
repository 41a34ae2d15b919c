"""White balance and colour matrix, from what LibRaw knows."""

from typing import Any

import numpy as np
from numpy import ndarray

from ledraw.colour.profile import CameraProfile
from ledraw.colour.spaces import SRGB
from ledraw.frame.frame import NO_MATRIX, Colour


def as_shot_gains(raw: Any) -> ndarray | None:
    gains = np.array(raw.camera_whitebalance[: raw.num_colors], float)
    return gains if np.isfinite(gains).all() and gains.min() > 0 else None


def stated_matrix(raw: Any) -> ndarray | None:
    """Balanced channels to sRGB, from LibRaw's table of cameras or else from the file."""
    channels = raw.num_colors
    if channels == 1:
        return np.ones((3, 1))
    from_srgb = raw.rgb_xyz_matrix[:channels].astype(float) @ SRGB.to_xyz
    if from_srgb.sum(axis=1).min() > 0:
        return np.linalg.pinv(from_srgb / from_srgb.sum(axis=1, keepdims=True))
    from_file = raw.color_matrix[:, :channels].astype(float)
    return from_file if from_file.any() else None


def colour_of(raw: Any, to_srgb: ndarray, balanced: bool) -> tuple[Colour, list[str]]:
    """`balanced` says that the stored samples already carry the as-shot gains."""
    if raw.num_colors == 1:
        return Colour(CameraProfile.assumed(1), np.ones(1)), []
    daylight_gains = np.array(raw.daylight_whitebalance[: raw.num_colors], float)
    gains, ones = as_shot_gains(raw), np.ones(raw.num_colors)
    equal = gains is not None and np.ptp(gains) == 0
    applied = gains if balanced and gains is not None else ones
    # A camera that balanced its samples and states equal gains kept no note of how.
    known = bool(
        daylight_gains.min() > 0 and np.ptp(daylight_gains) > 0 and not (balanced and equal)
    )
    colour = Colour(
        CameraProfile.from_srgb_matrix(to_srgb, applied / daylight_gains if known else ones),
        as_shot=None if gains is None else (applied / gains) / (applied / gains).max(),
        measure_white=raw.camera_whitebalance[0] == -1,
        knows_daylight=known,
        unbalanced=known and bool(equal),
    )
    return colour, [NO_MATRIX] if np.allclose(to_srgb, np.eye(*to_srgb.shape), atol=0.01) else []
