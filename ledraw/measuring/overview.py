"""A small version of a frame to take measurements on, made without demosaicking."""

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import SPACES, SRGB
from ledraw.frame.frame import Frame
from ledraw.frame.measurements import Measurements
from ledraw.rectangle import Rectangle

_SIDE, _ALIGNED_SIDE = 400, 288


def overview(frame: Frame, region: Rectangle) -> ndarray:
    """Linear, unbalanced camera channels at evenly spread pixels or units of the region."""
    cell = len(frame.levels.colours) if frame.pattern else 1
    step = cell * (max(region.height, region.width) // (cell * _SIDE) + 1)

    def picks(start: int, end: int, size: int) -> ndarray:
        corners = np.arange(start + -start % cell, end - cell + 1, step)
        if not len(corners):  # the region is smaller than a unit
            corners = np.array([max(min(start, size - cell), 0) // cell * cell])
        return (corners[:, None] + np.arange(cell)).ravel().clip(0, size - 1)

    rows = picks(region.top, region.bottom, frame.samples.shape[0])
    columns = picks(region.left, region.right, frame.samples.shape[1])
    light = frame.levels.linear(frame.samples[np.ix_(rows, columns)], rows, columns)
    if not frame.pattern:
        return frame.levels.edited(light, rows, columns)
    units = light.reshape(len(rows) // cell, cell, -1, cell).transpose(0, 2, 1, 3)
    colours = frame.levels.colours[..., 0]
    means = np.dstack([units[:, :, colours == colour].mean(axis=2) for colour in range(3)])
    return frame.levels.edited(means, rows[::cell], columns[::cell])


def aligned_overview(frame: Frame, region: Rectangle) -> ndarray:
    """Coarser, but with all channels at one place. In a quad, every slope has a false colour."""
    if not frame.is_bayer or min(region.height, region.width) < 64:
        return overview(frame, region)
    step = 2 * max(max(region.height, region.width) // (2 * _ALIGNED_SIDE), 1)
    centres = (
        np.arange(start + step // 2, start + size - 1, step)
        for start, size in (region[::2], region[1::2])
    )
    rows, columns = ((middles[:, None] + (-1, 0, 1)).ravel() for middles in centres)
    light = frame.levels.linear(frame.samples[rows].take(columns, axis=1), rows, columns)
    around = light.reshape(len(rows) // 3, 3, -1, 3).swapaxes(1, 2).reshape(len(rows) // 3, -1, 9)
    colours = frame.levels.colours[np.ix_(rows[:3] % 2, columns[:3] % 2)].reshape(9, 1)
    weights = (colours == range(3)).astype(np.float32)
    return frame.levels.edited(around @ (weights / weights.sum(axis=0)), rows[1::3], columns[1::3])


def small_srgb(
    frame: Frame, channels: ndarray, measurements: Measurements, for_viewing: bool
) -> ndarray:
    """An overview of the cropped frame in linear sRGB, at the file's own exposure."""
    crop, neutral = frame.geometry.crop, np.array(measurements.neutral)
    light = np.minimum(channels / neutral, 1) * 2**measurements.baseline
    xyz = light @ frame.colour.profile.to_xyz_d50(neutral).T
    if for_viewing and (table := frame.colour.gain_table):
        rows = np.linspace(crop.top, crop.bottom - 1, light.shape[0])
        columns = np.linspace(crop.left, crop.right - 1, light.shape[1])
        prophoto = xyz @ np.linalg.inv(SPACES["prophoto"].to_xyz_d50).T
        xyz *= table.gains_for(prophoto, rows, columns)[..., None]
    if (rendering := frame.colour.rendering) and rendering.corrects:
        to_xyz = SPACES["prophoto"].to_xyz_d50 * 2**measurements.baseline
        prophoto = (xyz @ np.linalg.inv(to_xyz).T).clip(0)
        xyz = rendering.corrected(prophoto, frame.colour.profile, neutral) @ to_xyz.T
    return xyz @ np.linalg.inv(SRGB.to_xyz_d50).T
