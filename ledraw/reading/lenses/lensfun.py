"""Turn Lensfun's profile of a lens into tables for one frame."""

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.errors import InputError, UsageError
from ledraw.frame.frame import Header
from ledraw.frame.lens_data import LensData, Tables
from ledraw.frame.warps import RADII, Circle
from ledraw.metadata.record import was_cut
from ledraw.options import Options
from ledraw.reading.lenses.lensfun_database import (
    Database,
    NoProfileError,
    digest_of_database,
    load_database,
)
from ledraw.reading.lenses.lensfun_search import NAME_IT, camera_of, entries_for, entries_named
from ledraw.reading.lenses.sensor_size import crop_factor
from ledraw.tiff.tags import Tag

_LENGTH = 1000  # pixels along the frame that Lensfun is asked about
_FAR_AWAY = 1000  # metres; files rarely state the focus distance
_SAME_SENSOR = 1.05  # crop factors within this ratio
_MOST_GAIN = 31.9  # just under what `lens_data` refuses as no lens's
_SIZE_ASSUMED = (
    "the size of its sensor is unknown, so the corrections are for the sensor that Lensfun's "
    "profile was made on; if they are too strong, add the camera with --lens-database"
)


class _Setting(NamedTuple):
    """How the lens was used."""

    crop_factor: float
    focal_length: float
    f_number: float | None
    shape: float
    """The frame's short side over its long one."""


def check_options(options: Options) -> str | None:
    """Before a batch starts. Gives a digest of the user's database, if there is one."""
    try:
        database = load_database(options.lens_database)
        if options.lens_profile:
            entries_named(options.lens_profile, database)
    except NoProfileError as fault:
        named = "lens_profile" if options.lens_profile else "lens_database"
        raise UsageError(str(fault)).about(named) from None
    return digest_of_database(options.lens_database) if options.lens_database else None


def lensfun_data(header: Header, options: Options) -> LensData:
    """Raises NoProfileError, or an InputError where the user named the lens."""
    try:
        return _lens_data(header, options.lens_profile, load_database(options.lens_database))
    except NoProfileError as fault:
        if options.lens_profile:
            raise InputError(str(fault)).about("lens_profile") from None
        raise


def _lens_data(header: Header, name: str | None, database: Database) -> LensData:
    shot = header.metadata
    if was_cut(shot.xmp):
        raise NoProfileError("it is a region of a frame; convert the camera's file instead")
    camera = camera_of(shot, database)
    factor = crop_factor(header, camera.crop_factor if camera else None)
    entries = entries_named(name, database) if name else entries_for(shot, camera, database)
    factor = factor or _crop_factor_of_mount(entries[0], database)
    if factor is None and not name:
        raise NoProfileError(f"Lensfun does not know its camera; {NAME_IT}")
    assumed = factor or min(lens.crop_factor for lens in entries)
    entries = _covering(entries, assumed, database)

    frame, aspect = header.geometry.behind_lens, header.geometry.pixel_aspect
    short, long = sorted((frame.height, frame.width * aspect))
    focal = _focal_length(shot.number(Tag.FocalLength), entries[0], named=bool(name))
    setting = _Setting(assumed, focal, shot.number(Tag.FNumber), short / long)
    data = _combined(entries, setting, header)
    return data if factor else data._replace(warnings=(_SIZE_ASSUMED,))


def _crop_factor_of_mount(lens: Any, database: Database) -> float | None:
    """All cameras of some mounts, such as Micro Four Thirds, have one size of sensor."""
    factors = [camera.crop_factor for camera in database.cameras if camera.mount in lens.mounts]
    if len(lens.mounts) > 1 or not factors or max(factors) > 1.1 * min(factors):
        return None
    typical = float(np.median(factors))
    # A lens for a large sensor may as well be on a camera with a smaller one, through an adapter.
    return typical if typical > 1.4 else None


def _covering(entries: Sequence[Any], factor: float, database: Database) -> list[Any]:
    """Those measured on this sensor or a larger one. The user's come first, then the closest."""
    covering = [lens for lens in entries if lens.crop_factor <= _SAME_SENSOR * factor]
    if not covering:
        raise NoProfileError(
            f"Lensfun's {entries[0].model} was measured on a smaller sensor; leave it uncorrected"
        )

    def preference(lens: Any) -> tuple[bool, float]:
        is_users = any(lens is own for own in database.own_lenses)
        return not is_users, -lens.crop_factor

    return sorted(covering, key=preference)


def _focal_length(stated: float | None, lens: Any, named: bool) -> float:
    is_prime = lens.min_focal == lens.max_focal
    if is_prime and (named or not stated):  # a manual lens, whatever the camera was told
        return lens.min_focal
    if not stated:
        raise NoProfileError(
            f"it states no focal length, which the zoom {lens.model} needs; add one with exiftool"
        )
    if not 0.9 * lens.min_focal <= stated <= 1.1 * lens.max_focal:
        raise NoProfileError(f"Lensfun's {lens.model} does not reach {stated:g} mm; {NAME_IT}")
    return stated


def _combined(entries: Sequence[Any], setting: _Setting, header: Header) -> LensData:
    """Each correction comes from the first entry that has a usable one."""
    frame = header.geometry.behind_lens
    source = f"Lensfun: {entries[0].model}"
    tables = Tables(Circle.around(frame, header.geometry.pixel_aspect))
    readers = {"distortion": _distortion, "colours": _colour_shifts, "vignetting": _vignetting}
    data = LensData(source)
    for part, read in readers.items():
        for lens in entries:
            if (table := read(lens, setting)) is None:
                continue
            with contextlib.suppress(ValueError):  # it would fold the picture over
                extended = tables._replace(**{part: table})  # type: ignore[arg-type]
                data, tables = extended.as_lens_data(source, header.size, frame), extended
                break
    return data


def _distortion(lens: Any, setting: _Setting) -> ndarray | None:
    if not lens.calib_distortion:
        return None
    modifier, row = _middle_row(lens, setting)
    moved = modifier.apply_geometry_distortion(*row)
    return None if moved is None else _scales(moved[0, :, 0], row)


def _colour_shifts(lens: Any, setting: _Setting) -> ndarray | None:
    if not lens.calib_tca:
        return None
    modifier, row = _middle_row(lens, setting)
    moved = modifier.apply_subpixel_distortion(*row)
    if moved is None:
        return None
    return np.array([_scales(moved[0, :, colour, 0], row) for colour in (0, 2)])


def _vignetting(lens: Any, setting: _Setting) -> ndarray | None:
    if not (setting.f_number and lens.calib_vignetting):
        return None
    model = lens.interpolate_vignetting(setting.focal_length, setting.f_number, _FAR_AWAY)
    if not model:
        return None
    # Its radius is 1 in the corner of the frame that it was measured on.
    squares = (RADII * lens.crop_factor / setting.crop_factor) ** 2
    light = np.polyval([*model.terms[::-1], 1], squares)
    # Some zooms are black in corners that the correction of their distortion cuts off.
    is_black = np.logical_or.accumulate(light < 1 / _MOST_GAIN)
    return 1 / np.where(is_black, 1 / _MOST_GAIN, light)


def _middle_row(lens: Any, setting: _Setting) -> tuple[Any, tuple[float, int, int, int]]:
    """A frame of this shape, and its row from the centre to beyond the edge: x, y, width, 1."""
    import lensfunpy

    height = 2 * round(_LENGTH * setting.shape / 2) + 1
    modifier = lensfunpy.Modifier(lens, setting.crop_factor, _LENGTH + 1, height)
    flags = lensfunpy.ModifyFlags.DISTORTION | lensfunpy.ModifyFlags.TCA
    f_number = setting.f_number or 8  # neither of the two depends on it
    modifier.initialize(setting.focal_length, f_number, scale=1.0, targeom=lens.type, flags=flags)
    radius = np.hypot(_LENGTH / 2, height // 2)
    return modifier, (_LENGTH / 2, height // 2, int(radius * RADII[-1]) + 2, 1)


def _scales(columns: ndarray, row: tuple[float, int, int, int]) -> ndarray:
    """At RADII, from where the pixels of that row are taken. The first few are too inexact."""
    x, y, width, _ = row
    steps = np.arange(8, width)
    return np.interp(RADII * np.hypot(x, y), steps, (columns[8:] - x) / steps)
