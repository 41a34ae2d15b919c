"""Mosaics that ledraw does not demosaic itself.

LibRaw gets samples that are already levelled and corrected. So every storage, black pattern and
gain map works for these sensors as it does for Bayer ones.
"""

import numpy as np

from ledraw.compiled.scratch import Scratch
from ledraw.frame.frame import Frame
from ledraw.frame.measurements import Measurements
from ledraw.options import Options
from ledraw.pipeline.chain import pull
from ledraw.pipeline.order import SENSOR, stages_for
from ledraw.pipeline.recipe import Recipe
from ledraw.reading.interpolation import as_counts, interpolated
from ledraw.rectangle import Rectangle


def interpolated_by_libraw(frame: Frame) -> Frame:
    """Bayer patterns get LibRaw's AHD."""
    unbalanced = Measurements((1.0,) * frame.channels, 0, 0)
    stages, scratch = stages_for(Recipe(frame, Options(), unbalanced), SENSOR), Scratch()
    counts = np.empty(frame.size, np.uint16)
    for band in Rectangle(0, 0, *frame.size).pieces(32, frame.size[1]):
        counts[band.slices] = as_counts(pull(frame.samples, stages, band, scratch).planes[0])
    return interpolated(frame, counts)
