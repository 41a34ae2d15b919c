"""Pass lens data that was not applied on to an editor, as a linear DNG's third opcode list.

The data counts in the sensor's pixels, and the picture may be cut, scaled, turned and warped. So
each correction is worked out at a mesh of the picture's pixels, and an opcode is fitted to that.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.frame.frame import Header
from ledraw.frame.placement import Placement
from ledraw.frame.warps import Circle, Warp, destination_of, fringe_shifts, fringes_of, source_of
from ledraw.metadata import xmp
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle
from ledraw.writing import dng_opcodes
from ledraw.writing.dng_opcodes import Opcode

_NAMES = {"distortion": "distortion", "vignetting": "vignetting", "fringes": "chromatic aberration"}
_MOST_SMEAR = 0.0025  # of the diagonal: how far a warp may read into what was cut off


class LensOpcodes(NamedTuple):
    opcode_list: bytes
    """Empty if there is nothing to pass on."""
    required: bool
    warnings: list[str]


def lens_opcodes(recipe: Recipe, packet: bytes) -> LensOpcodes:
    """`packet` is the DNG's XMP."""
    frame = recipe.frame
    unused = frame.lens.unused
    opcodes: list[Opcode] = []
    passed: list[str] = []
    lost: list[str] = []

    distortion = unused.distortion
    if unused.in_xmp and xmp.value_of("LensDistortInfo", [packet]):
        distortion = ()  # an opcode as well would correct it twice
        passed.append("distortion")
    fringes = fringes_of(unused.colour_warps, frame.size)
    warp = _warp(recipe, distortion, fringes) if distortion or fringes else None
    if distortion and warp:
        warp = warp._replace(required=unused.required)
        passed.append("distortion")
    elif distortion:
        lost.append("distortion")
        warp = _warp(recipe, (), fringes) if fringes else None
    if fringes and not warp:
        lost.append("fringes")

    shading = _shading(recipe) if unused.gains else None
    if unused.skipped_gains or (unused.gains and not shading):
        lost.append("vignetting")
    elif shading:
        opcodes.append(shading)  # it goes by where the light fell, and so before the warp
        passed.append("vignetting")
    if warp:
        opcodes.append(warp)

    # Chromatic aberration that is passed on needs no warning, since little is lost without it.
    warnings = []
    if passed:
        why = "the DNG passes the lens data on, but many editors ignore it"
        warnings.append(_warning(recipe, passed, why))
    if lost:
        warnings.append(_warning(recipe, lost, "the lens data cannot be passed on in this DNG"))
    opcode_list = dng_opcodes.opcode_list(opcodes) if opcodes else b""
    return LensOpcodes(opcode_list, any(opcode.required for opcode in opcodes), warnings)


def _warning(recipe: Recipe, parts: list[str], why: str) -> str:
    names = [_NAMES[part] for part in parts]
    subject = f"{names[0]} was"
    if len(names) > 1:
        subject = f"{', '.join(names[:-1])} and {names[-1]} were"
    wanted = recipe.options.lens_parts | set(parts)
    flag = ",".join(part for part in ("auto", *_NAMES) if part in wanted)
    if wanted >= set(_NAMES):
        flag = "all"
    return f"{subject} not corrected: {why}; give --lens {flag}"


def _warp(recipe: Recipe, distortion: Sequence[Warp], fringes: Sequence[float]) -> Opcode | None:
    frame, at = recipe.frame, recipe.placement
    size = at.height, at.width
    applied = frame.lens.warps
    green = np.array(source_of(distortion or applied, *_in_frame(at, dng_opcodes.mesh(size))))
    on_sensor = [green]
    if fringes:
        red, blue = green + fringe_shifts(fringes, frame.size, *green)
        on_sensor = [red, green, blue]
    sources = [_in_picture(at, np.array(destination_of(applied, *one))) for one in on_sensor]

    # An editor smears the edge where a warp reads outside, as it would have for the RAW file.
    # Where the sensor did have pixels, that is a loss.
    beyond_picture = _overshoot(sources[len(sources) // 2], size)
    smear = beyond_picture[_overshoot(green, frame.size) == 0].max(initial=0)
    if smear > max(_MOST_SMEAR * np.hypot(*size), 2):
        return None
    circle = (distortion or frame.lens.unused.colour_warps)[0].circle
    return dng_opcodes.rectilinear_warp(size, sources, _centre(recipe, circle))


def _overshoot(places: ndarray, size: tuple[int, int]) -> ndarray:
    last = np.reshape(size, (2, 1, 1)) - 1
    return abs(places - places.clip(0, last)).max(axis=0)


def _shading(recipe: Recipe) -> Opcode | None:
    """FixVignetteRadial where it will do, since more editors apply it than a GainMap."""
    frame, at = recipe.frame, recipe.placement
    size = at.height, at.width
    on_sensor = source_of(frame.lens.warps, *_in_frame(at, dng_opcodes.mesh(size)))
    gains = _channel_gains(frame, *on_sensor)
    if frame.channels != 3:  # the DNG's channels are not the sensor's
        if (np.ptp(gains, axis=0) > dng_opcodes.GAIN_TOLERANCE * gains[0]).any():
            return None
        gains = np.stack([gains.mean(axis=0)] * 3)
    for area in frame.geometry.behind_lens, Rectangle(0, 0, *frame.size):
        centre = _centre(recipe, Circle.around(area))
        if radial := dng_opcodes.radial_vignette(size, gains, centre):
            return radial
    return dng_opcodes.gain_map(size, gains)


def _channel_gains(frame: Header, y: ndarray, x: ndarray) -> ndarray:
    """Each channel's gain at these places: the mean over its sites in a unit of the mosaic."""
    grids = frame.lens.unused.gains
    colours = frame.lens.unused.colours
    totals = np.zeros((frame.channels, *y.shape))
    at_places = [grid.at(y, x) for grid in grids]
    for row, column, plane in np.ndindex(colours.shape):
        rows = _nearby_lines(y, row, colours.shape[0], frame.size[0])
        columns = _nearby_lines(x, column, colours.shape[1], frame.size[1])
        product = np.ones(y.shape)
        for grid, gains in zip(grids, at_places, strict=True):
            selection = grid.selection
            served = int(np.broadcast_to(selection.planes, colours.shape)[row, column, plane])
            if served >= 0:
                touched = selection.lines(0, rows) & selection.lines(1, columns)
                product *= np.where(touched, gains[min(served, len(gains) - 1)], 1)
        totals[colours[row, column, plane]] += product
    return totals / np.bincount(colours.ravel())[:, None, None]


def _nearby_lines(places: ndarray, phase: int, period: int, length: int) -> ndarray:
    """The frame's rows or columns at this phase of the mosaic's unit."""
    units = (np.rint(places).astype(int) // period).clip(0, max(length // period - 1, 0))
    return units * period + phase


def _centre(recipe: Recipe, circle: Circle) -> ndarray:
    """Where a centre on the sensor lies in the picture."""
    place = destination_of(recipe.frame.lens.warps, np.array(circle.y), np.array(circle.x))
    return _in_picture(recipe.placement, np.array(place))


def _in_frame(at: Placement, places: ndarray) -> ndarray:
    """From the picture's rows and columns to the frame's, before any warp."""
    found = []
    for axis, place in enumerate(at.turned((places[0], places[1]))):
        if at.reversed[axis]:
            place = at.bounds[2 + axis] - 1 - place
        found.append(at.start[axis] + (place + 0.5) * at.steps[axis] - 0.5)
    return np.array(found)


def _in_picture(at: Placement, places: ndarray) -> ndarray:
    """The reverse of `_in_frame`."""
    found = []
    for axis in range(2):
        place = (places[axis] + 0.5 - at.start[axis]) / at.steps[axis] - 0.5
        if at.reversed[axis]:
            place = at.bounds[2 + axis] - 1 - place
        found.append(place)
    return np.array(at.turned((found[0], found[1])))
