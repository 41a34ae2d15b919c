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
    gains = as_shot_gains(raw)
    equal = gains is not None and bool(np.ptp(gains) == 0)
    has_daylight = bool(daylight_gains.min() > 0 and np.ptp(daylight_gains) > 0)
    # A camera that balanced its samples and states equal gains kept no note of how.
    known = has_daylight and not (balanced and equal)

    applied = None
    if balanced and gains is not None and not equal:
        applied = gains / gains[1]
    elif has_daylight and not known:
        applied = daylight_gains / daylight_gains[1]  # the likeliest

    daylight = np.ones(raw.num_colors)
    if has_daylight:
        daylight = 1 / daylight_gains
    elif applied is not None:
        daylight = 1 / applied

    as_shot = None
    if gains is not None:
        as_shot = np.ones(raw.num_colors) if balanced else (1 / gains) / (1 / gains).max()
    colour = Colour(
        CameraProfile.from_srgb_matrix(to_srgb, daylight, applied),
        as_shot=as_shot,
        measure_white=raw.camera_whitebalance[0] == -1,
        knows_daylight=known,
        unbalanced=known and equal,
    )
    return colour, [NO_MATRIX] if np.allclose(to_srgb, np.eye(*to_srgb.shape), atol=0.01) else []
