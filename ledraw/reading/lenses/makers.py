"""The corrections that Sony, Fujifilm, Olympus, Panasonic and Nikon Z bodies store.

No maker documents them. docs/lenses.md says how sure each reading is.
"""

import contextlib
from collections.abc import Callable, Sequence

import numpy as np
from numpy import ndarray
from numpy.polynomial.polynomial import polyval

from ledraw.errors import DamagedError
from ledraw.frame.frame import Header
from ledraw.frame.lens_data import LensData, Tables, inverted
from ledraw.frame.warps import RADII, Circle, Warp
from ledraw.metadata import containers, xmp
from ledraw.metadata.maker_notes import maker_note, raf_note
from ledraw.options.parsing import as_float
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.reader import PANASONIC, Directory, Tiff
from ledraw.tiff.source import Source

_SONY_VIGNETTING, _SONY_COLOURS, _SONY_DISTORTION = 0x7032, 0x7035, 0x7037
_FUJI_RAW, _FUJI_TABLES, _FUJI_CROP_MODE = 0xF000, (0xF00B, 0xF00F, 0xF010), 0x104D
_OLYMPUS_PROCESSING, _OLYMPUS_DISTORTION, _OLYMPUS_COLOURS = 0x2040, 0x150A, 0x150C
_PANASONIC_DISTORTION, _NIKON_CORRECTIONS = 0x119, 0xC7D5


def makers_lens_data(source: Source, header: Header) -> tuple[LensData, list[str]]:
    crop = header.geometry.behind_lens
    circle = Circle.around(crop, header.geometry.pixel_aspect)
    make = "FUJIFILM" if containers.is_raf(source.head(8)) else header.metadata.camera.upper()
    for prefixes, (name, read) in _MAKERS.items():
        if make.startswith(prefixes):
            try:
                with np.errstate(all="ignore"):  # what comes of absurd numbers is refused
                    lens_data = read(source, circle).as_lens_data(name, header.size, crop)
                return lens_data._replace(unverified=True), []
            except (DamagedError, ValueError):
                return LensData(), [
                    f"its {name} lens data is malformed or of an unknown kind, and was not used"
                ]
    return LensData(), []


def with_adobes_distortion(header: Header) -> LensData:
    """A DNG's opcodes. Adobe's converter puts an optional distortion in the XMP, as four ratios."""
    opcodes, stated = header.lens.opcodes, xmp.value_of("LensDistortInfo", header.metadata.xmp)
    powers = [as_float(ratio) for ratio in stated.split()]
    if opcodes.source and len(powers) == 4 and not opcodes.has("distortion"):
        crop = header.geometry.behind_lens
        with contextlib.suppress(ValueError):
            warp = Warp(Circle.around(crop), polyval(np.minimum(RADII, 1) ** 2, powers)[None])
            return opcodes._replace(warps=(warp.checked(),), colour_warps=opcodes.warps)
    return opcodes


def _holder(source: Source, tag: int) -> Directory | None:
    directories = Tiff(source).directories() if Tiff.recognises(source.head(4)) else []
    return next((one for one in directories if tag in one), None)


def _shorts(directory: Directory, tag: int) -> ndarray:
    """Signed, whatever type the tag gives."""
    return np.frombuffer(directory.data(tag), f"{directory.tiff.order}i2").astype(float)


def _sony(source: Source, circle: Circle) -> Tables:
    def table(tag: int, rows: int) -> ndarray | None:
        stored = _shorts(holder, tag) if (holder := _holder(source, tag)) else np.zeros(1)
        if not stored[1:].any() or not (count := int(stored[0])):
            return None
        if not 2 * rows <= count < len(stored):
            raise ValueError(count)
        values = stored[1 : 1 + count].reshape(rows, -1)
        knots = (np.arange(values.shape[1]) + 0.5) / (values.shape[1] - 1)
        return np.array([np.interp(RADII, knots, row) for row in values])

    distortion, colours = table(_SONY_DISTORTION, 1), table(_SONY_COLOURS, 2)
    vignetting = table(_SONY_VIGNETTING, 1)
    return Tables(
        circle,
        None if distortion is None else 1 + distortion[0] / 2**14,
        None if colours is None else 1 + colours / 2**21,
        None if vignetting is None else 2 ** (2 ** (vignetting[0] / 8192 - 1) - 0.5),
    )


def _fujifilm(source: Source, circle: Circle) -> Tables:
    raw = containers.raf_directory(source) if containers.is_raf(source.head(8)) else None
    if not (raw := raw and raw.child(_FUJI_RAW)) or not any(tag in raw for tag in _FUJI_TABLES):
        return Tables(circle)
    note = raf_note(source)
    cropped = 1.25 if note and note.integer(_FUJI_CROP_MODE) in (2, 4) else 1

    def table(tag: int, counts: dict[int, int], rows: int, neutral: float) -> ndarray | None:
        if not (stored := raw.numbers(tag)):
            return None
        if len(stored) not in counts:
            raise ValueError(len(stored))
        knots, *values = np.reshape(
            stored[1 : 1 + (rows + 1) * counts[len(stored)]], (rows + 1, -1)
        )
        if not (np.diff(knots) > 0).all():
            raise ValueError(knots)
        start = [(0.0, neutral)] if knots[0] > 0 else []
        pairs = ([*start, *zip(knots * cropped, row, strict=True)] for row in values)
        return np.array([np.interp(RADII, *zip(*points, strict=True)) for points in pairs])

    distortion = table(_FUJI_TABLES[0], {19: 9, 23: 11}, 1, 0)
    colours = table(_FUJI_TABLES[1], {29: 9, 31: 10}, 2, 0)
    vignetting = table(_FUJI_TABLES[2], {19: 9, 23: 11}, 1, 100)
    tables = Tables(circle)
    if distortion is not None and distortion.any():
        tables = tables._replace(distortion=inverted(RADII / (1 + distortion[0] / 100)))
    if colours is not None:
        tables = tables._replace(colours=1 + colours)
    if vignetting is not None:
        tables = tables._replace(vignetting=100 / vignetting[0])
    return tables


def _olympus(source: Source, circle: Circle) -> Tables:
    note = maker_note(Tiff(source).first)
    if not (processing := note and note.inner(_OLYMPUS_PROCESSING)):
        return Tables(circle)
    distortion = colours = None
    if any(stored := processing.numbers(_OLYMPUS_DISTORTION)):
        k2, k4, k6, scale = stored
        distortion = scale * polyval((scale * RADII) ** 2, (1, k2, k4, k6))
    if any(stored := processing.numbers(_OLYMPUS_COLOURS)):
        colours = 1 + polyval(RADII**2, np.reshape(stored, (2, 3)).T)
    return Tables(circle, distortion, colours)


def _panasonic(source: Source, circle: Circle) -> Tables:
    holder = _holder(source, _PANASONIC_DISTORTION)
    if not holder or holder.tiff.magic != PANASONIC:
        return Tables(circle)
    words = _shorts(holder, _PANASONIC_DISTORTION).reshape(16)
    if int(words[7]) & 15 != 1 or not words[[8, 4, 11]].any():
        return Tables(circle)
    powers = np.r_[0, words[[8, 4, 11]]] / (32768 + words[5])
    return Tables(circle, inverted(RADII * (1 + polyval(RADII**2, powers))))


def _nikon(source: Source, circle: Circle) -> Tables:
    holder = _holder(source, _NIKON_CORRECTIONS)
    if not holder or not (block := holder.data(_NIKON_CORRECTIONS)).startswith(b"Nikon\0"):
        return Tables(circle)
    entries = Tiff(Source(block[10:])).first

    def rationals(entry: int, places: Sequence[int]) -> ndarray:
        data = entries.data(entry)
        if len(data) < max(places) + 8:
            raise ValueError(entry)
        parts = b"".join(data[place : place + 8] for place in places)
        return np.nan_to_num(Field(Kind.SRATIONAL, parts, entries.tiff.order).numbers)

    distortion = vignetting = None
    if 8 in entries:  # the stabiliser moves the sensor
        right, down = rationals(8, (4, 12)).clip(-circle.radius / 10, circle.radius / 10)
        circle = circle.moved(down, right)
    if 5 in entries:
        k1, k2, k3 = rationals(5, (20, 28, 36))
        distortion = polyval(RADII, (1, 0, k3, k2, k1))  # its own zoom gives way to `filling`
    if 6 in entries and (powers := rationals(6, range(20, 92, 8))).any():
        vignetting = np.polyval(powers, np.minimum(RADII, 1))
    return Tables(circle, distortion, None, vignetting)


_MAKERS: dict[tuple[str, ...], tuple[str, Callable[[Source, Circle], Tables]]] = {
    ("SONY",): ("Sony", _sony),
    ("FUJIFILM",): ("Fujifilm", _fujifilm),
    ("OLYMPUS", "OM "): ("Olympus", _olympus),
    ("PANASONIC", "LEICA"): ("Panasonic", _panasonic),
    ("NIKON",): ("Nikon", _nikon),
}
