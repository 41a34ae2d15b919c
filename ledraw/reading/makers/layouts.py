"""How a maker's samples lie, and between which levels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy import ndarray

from ledraw.errors import damaged
from ledraw.frame.levels import Levels
from ledraw.metadata import containers
from ledraw.rectangle import Rectangle


def unpacked_sites(raw: Any) -> ndarray:
    """LibRaw's colour index over the repeating unit, from the visible area's corner."""
    try:
        pattern = raw.raw_pattern
    except OverflowError:  # rawpy's answer to a colour that does not exist
        raise damaged("its header gives an impossible colour pattern") from None
    if pattern is None or raw.num_colors == 1:
        return np.zeros((1, 1), int)
    period = len(pattern)
    height, width = (8, 2) if period == 4 else (period, period)  # rawpy cuts 8 x 2 units short
    top, left = raw.sizes.top_margin, raw.sizes.left_margin
    indices = [raw.raw_color(top + y, left + x) for y, x in np.ndindex(height, width)]
    return np.reshape(indices, (height, width))


def special_layout(raw: Any, head: bytes) -> str | None:
    """Layouts whose unpacked samples are no plain mosaic; only LibRaw's own pipeline knows them."""
    if raw.raw_pattern is None:
        return "full-colour"
    if containers.is_phase_one(head):
        return "Phase One"
    return "SuperCCD" if is_turned(raw.sizes) else None


def is_turned(sizes: Any) -> bool:
    """LibRaw gives a 45-degree sensor the size of the square that holds it once turned."""
    fits = sizes.top_margin + sizes.height <= sizes.raw_height
    fits &= sizes.left_margin + sizes.width <= sizes.raw_width
    return abs(sizes.width - sizes.height) <= 1 and not fits


def levels_of(
    raw: Any, sites: ndarray, active: Rectangle, blacks: Sequence[float], white: float
) -> Levels:
    """`blacks` has a level for each of LibRaw's four colour indices."""
    shift = raw.sizes.top_margin - active.top, raw.sizes.left_margin - active.left
    sites = np.roll(sites, shift, (0, 1))[..., None]
    # Index 3 is the second green, unless the sensor has four colours.
    colours = np.where((sites == 3) & (raw.num_colors == 3), 1, sites)
    return Levels(colours, np.array(blacks, float)[sites], np.array([white], float))


def fill_dead_pixels(mosaic: ndarray) -> None:
    """Panasonic stores a dead pixel as zero. Give it the mean of its like-coloured neighbours."""
    rows, columns = np.nonzero(mosaic == 0)
    if len(rows) * 100 > mosaic.size:
        return  # not dead, just black
    padded = np.pad(mosaic, 2) if len(rows) else mosaic
    around = np.array([padded[rows + y, columns + x] for y, x in ((0, 2), (4, 2), (2, 0), (2, 4))])
    mosaic[rows, columns] = around.sum(axis=0) // np.maximum(np.count_nonzero(around, axis=0), 1)
