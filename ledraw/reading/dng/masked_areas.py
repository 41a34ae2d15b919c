"""Check a DNG's black level against the border that it marks as masked."""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from ledraw.frame.frame import Header
from ledraw.reading.masked_border import TOLERANCE, masked_border
from ledraw.rectangle import Rectangle
from ledraw.tiff.reader import Directory
from ledraw.tiff.tags import Tag


def with_checked_black(
    header: Header, directory: Directory, samples: ndarray, active: Rectangle
) -> Header:
    """`samples` still have their border. Only a level of 0 is replaced."""
    levels, white = header.levels, header.sensor.white
    varies = levels.row_black is not None or levels.column_black is not None
    if Tag.MaskedAreas not in directory or not header.is_mosaic or varies:
        return header
    border = masked_border(samples[..., 0], active, white, wide=True)
    stated = float(np.mean(header.sensor.black))
    if border is None or abs(stated - border.level) <= 2 * TOLERANCE * white + border.noise / 2:
        return header
    measured = round(border.level)
    warning = f"the black level is given as {stated:.0f}, but the masked border is at {measured}"
    if stated == 0 and not levels.black.any() and levels.white[0] == white:
        levels = replace(levels, black=np.full_like(levels.black, measured))
        sensor = header.sensor._replace(black=(float(measured),))
        header = replace(header, levels=levels, sensor=sensor)
        warning += ", so that was used"
    else:
        warning += f"; if shadows look wrong, use --black {measured}"
    return replace(header, warnings=(*header.warnings, warning))
