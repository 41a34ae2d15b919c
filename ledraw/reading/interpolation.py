"""Have LibRaw interpolate a mosaic, which it gets as a plain stand-in DNG."""

from dataclasses import replace

import numpy as np
import rawpy
from numpy import ndarray

from ledraw.colour.spaces import D65
from ledraw.errors import UnsupportedError
from ledraw.frame.frame import Frame
from ledraw.frame.levels import Levels, plane_colours
from ledraw.reading import libraw
from ledraw.tiff.dng import dng_fields, plain_dng
from ledraw.tiff.source import Source

_PEDESTAL = 2048  # room for noise below black
_SMALLEST = 528  # LibRaw's X-Trans interpolation needs 512 pixels


def as_counts(light: ndarray) -> ndarray:
    """The stand-in's counts for levelled samples."""
    return np.rint(_PEDESTAL + light * (libraw.FULL_SCALE - _PEDESTAL)).clip(0, libraw.FULL_SCALE)


def interpolated(frame: Frame, counts: ndarray) -> Frame:
    """The frame with every channel at every pixel. `counts` are its samples, from `as_counts`."""
    levels, colour = frame.levels, frame.colour
    neutral = colour.profile.neutral_of(D65) if colour.as_shot is None else colour.as_shot
    unit = levels.colours[..., 0]
    longest = 2 if len(neutral) == 3 else 8  # LibRaw mixes up three colours in a longer unit
    if unit.shape != (6, 6) and (unit.shape[1] > 2 or longest % len(unit)):
        raise UnsupportedError(
            f"its {unit.shape[1]} x {len(unit)} colour filter pattern has no interpolation here; "
            "save it as a linear (demosaicked) DNG with Adobe DNG Converter"
        )
    height, width = counts.shape
    if min(height, width) < _SMALLEST:
        counts = counts[np.ix_(_padded(height, len(unit)), _padded(width, unit.shape[1]))]
    wanted = [*(1 / neutral), 1 / neutral[1]][:4]
    # Its default takes every small pattern of three colours for Bayer.
    odd = len(neutral) == 3 and unit.shape != (6, 6) and not frame.pattern
    any_pattern = {"demosaic_algorithm": rawpy.DemosaicAlgorithm.VNG} if odd else {}
    stand_in = plain_dng(counts, unit, dng_fields(colour.profile.xyz_to_camera(D65)))
    with libraw.opened(Source(stand_in)) as raw:
        planes, gains = libraw.interpolate(raw, user_wb=wanted, **any_pattern)
    black = (_PEDESTAL * gains).reshape(1, 1, -1)
    white = libraw.FULL_SCALE * gains
    levels = Levels(
        plane_colours(len(gains)),
        black,
        white,
        levels.linear_limit,
        late=levels.late,
        clip=levels.clip,
    )
    return replace(
        frame, samples=planes[:height, :width], pattern=None, levels=levels, interpolated=True
    )


def _padded(size: int, period: int) -> ndarray:
    """Indices that go on past the edge by repeating the last period."""
    indices = np.arange(max(size, _SMALLEST))
    beyond = size - period + (indices - size) % period
    return np.where(indices < size, indices, beyond.clip(0, size - 1))
