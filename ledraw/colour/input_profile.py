"""ICC input profiles, through Little CMS."""

import numpy as np
from numpy import ndarray

from ledraw.colour.icc import icc_profile
from ledraw.colour.spaces import LINEAR, SPACES

_RELATIVE_COLORIMETRIC = 1


def to_prophoto(channels: ndarray, profile: bytes) -> ndarray:
    """From white-balanced, linear channels between 0 and 1. Raises ValueError for a bad profile."""
    import imagecodecs

    target = icc_profile(SPACES["prophoto"].as_output()._replace(curve=LINEAR))
    pixels = np.ascontiguousarray(channels.reshape(1, -1, 3), np.float32)
    try:
        converted = imagecodecs.cms_transform(
            pixels,
            profile,
            target,
            colorspace="rgb",
            outcolorspace="rgb",
            planar=False,
            intent=_RELATIVE_COLORIMETRIC,
        )
    except imagecodecs.CmsError as fault:
        raise ValueError(str(fault)) from None
    if not np.isfinite(converted).all():
        raise ValueError("it gives no colours")
    return converted.reshape(channels.shape)
