"""Fujifilm's DR200 and DR400, which expose one or two stops darker to keep highlights."""

import contextlib
import math

from ledraw.errors import DamagedError
from ledraw.metadata import containers
from ledraw.metadata.maker_notes import raf_note
from ledraw.tiff.source import Source

_CHOSEN_RANGE, _AUTOMATIC_RANGE = 0x1403, 0x140B  # in the maker note, as a percentage
_EXPOSURE_BIAS = 0x9650  # a record of the RAF, in EV


def fujifilm_bias(source: Source) -> float:
    """In EV, like a DNG's BaselineExposure. It is 0 at DR100, and for any other maker."""
    if not containers.is_raf(source.head(8)):
        return 0.0
    stops = 0.0
    with contextlib.suppress(DamagedError):
        note = raf_note(source)
        if note and (percent := note.integer(_CHOSEN_RANGE) or note.integer(_AUTOMATIC_RANGE)):
            stops = math.log2(percent / 100)
        above, below = containers.raf_records(source).get(_EXPOSURE_BIAS, (0, 0))
        if above >= 0x8000 and below:  # negative
            # Its fraction, such as 0.72, is the headroom that all cameras leave, at DR100 too.
            stops = max(stops, math.floor((0x10000 - above) / below + 0.1))
    return float(stops) if 0 < stops <= 4 else 0.0
