"""Check the black level that LibRaw gives against the sensor's masked border.

For a body that is newer than LibRaw it is often 0, which makes the whole picture pink.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.frame.levels import Levels
from ledraw.reading.makers.identity import Identity
from ledraw.reading.masked_border import TOLERANCE, darkest_level, masked_border
from ledraw.rectangle import Rectangle

# Their older bodies subtract black from the picture, and may leave it in the border.
_SUBTRACTING = ("Nikon D", "Nikon E", "Nikon COOLPIX", "Nikon 1", "Sony DSLR", "Minolta", "Samsung")
# Every body of these lines stores black well above 0.
_NEVER_ZERO = ("Canon EOS", "Nikon Z", "Sony ILCE", "Fujifilm X-", "Panasonic DC-", "OM Digital")
_CANON_BLACKS = np.array([128, 256, 512, 1024, 2048])
_LEAST_PEDESTAL = 1 / 128  # of the white level
_UNKNOWN = (
    "the black level is not known, and 0 was used; if the picture is pale or pink, "
    "set it with --black, or convert the file with Adobe DNG Converter first"
)


class Checked(NamedTuple):
    black: float | None = None
    """What to use in place of the stated level."""
    warnings: tuple[str, ...] = ()


def is_doubtful(black: ndarray, white: float, identity: Identity) -> bool:
    """Whether `checked_black` is likely to change it, so that the pixels are worth decoding."""
    if identity.make == "Canon":
        return bool(abs(black.reshape(-1, 1) - _CANON_BLACKS).max(axis=0).min() > TOLERANCE * white)
    return not black.any() and not _may_subtract_black(identity)


def checked_black(sensor: ndarray, frame: Rectangle, levels: Levels, identity: Identity) -> Checked:
    """Canon's borders are known to be masked. Another maker's only replace a level of 0."""
    white = float(levels.white[0])
    tolerance = TOLERANCE * white
    stated = float(levels.black.mean())
    if stated <= tolerance and _may_subtract_black(identity):
        return Checked()
    is_canon = identity.make == "Canon"
    border = masked_border(sensor, frame, white, wide=is_canon)
    if border is None:
        expects_black = stated == 0 and identity.name.startswith(_NEVER_ZERO)
        if expects_black and darkest_level(sensor[frame.slices]) > _LEAST_PEDESTAL * white:
            return Checked(warnings=(_UNKNOWN,))
        return Checked()
    if not is_canon and stated > 0:
        tolerance *= 2  # less is known of these borders
    if abs(levels.black - border.level).max() <= tolerance + border.noise / 2:
        return Checked()
    measured = round(border.level)
    found = f"the sensor's masked border is at {measured}"
    if stated == 0:
        return Checked(measured, (f"the black level is not known; {found}, so that was used",))
    contradiction = f"the black level is given as {stated:.0f}, but {found}"
    if is_canon:
        return Checked(measured, (f"{contradiction}, so that was used",))
    return Checked(warnings=(f"{contradiction}; if shadows look wrong, use --black {measured}",))


def _may_subtract_black(identity: Identity) -> bool:
    return identity.is_pentax or identity.name.startswith(_SUBTRACTING)
