"""A small version of a frame to take measurements on, made without demosaicking."""

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import SPACES, SRGB
from ledraw.options import Look
from ledraw.reading.frame import Frame
from ledraw.rectangle import Rectangle

_SIDE = 400


def overview(frame: Frame, region: Rectangle) -> ndarray:
    """Linear, unbalanced camera channels at evenly spread pixels or quads of the region."""
    cell = 2 if frame.pattern else 1
    step = cell * (max(region.height, region.width) // (cell * _SIDE) + 1)

    def picks(start: int, end: int, size: int) -> ndarray:
        corners = np.arange(start + start % cell, end - cell + 1, step)
        corners = (
            corners if len(corners) else np.array([max(min(start, size - cell), 0) // cell * cell])
        )
        return (corners[:, None] + np.arange(cell)).ravel().clip(0, size - 1)

    rows = picks(region.top, region.bottom, frame.samples.shape[0])
    columns = picks(region.left, region.right, frame.samples.shape[1])
    light = frame.levels.linear(frame.samples[np.ix_(rows, columns)], rows, columns)
    if not frame.pattern:
        return light
    quads = light.reshape(len(rows) // 2, 2, -1, 2).transpose(0, 2, 1, 3)
    colours = frame.levels.colours[..., 0]
    return np.dstack([quads[:, :, colours == colour].mean(axis=2) for colour in range(3)])


def small_srgb(frame: Frame, look: Look, for_viewing: bool) -> ndarray:
    """The cropped picture in linear sRGB, at the file's own exposure."""
    crop, neutral = frame.geometry.crop, np.array(look.neutral)
    light = np.minimum(overview(frame, crop) / neutral, 1) * 2**look.baseline
    xyz = light @ frame.colour.profile.to_xyz_d50(neutral).T
    if for_viewing and (table := frame.colour.gain_table):
        rows = np.linspace(crop.top, crop.bottom - 1, light.shape[0])
        columns = np.linspace(crop.left, crop.right - 1, light.shape[1])
        prophoto = xyz @ np.linalg.inv(SPACES["prophoto"].to_xyz_d50).T
        xyz *= table.gains_for(prophoto, rows, columns)[..., None]
    return xyz @ np.linalg.inv(SRGB.to_xyz_d50).T
