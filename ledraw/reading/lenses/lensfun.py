"""Find a lens in Lensfun's database, and tabulate its profile. It never guesses between lenses."""

import functools
import re
from typing import Any

import numpy as np

from ledraw.errors import InputError, UsageError, missing_extra
from ledraw.frame.frame import Header
from ledraw.frame.lens_data import LensData, Tables
from ledraw.frame.warps import RADII, Circle
from ledraw.metadata.exif import Metadata
from ledraw.metadata.record import was_cut
from ledraw.tiff.tags import Tag

_LENGTH = 1000  # pixels along the frame that Lensfun is asked about
_CANDIDATES_SHOWN = 6
_MOUNTS = {"e", "fe", "ef", "s", "m", "rf", "z", "x", "xf", "af"}
_UNSAID = {"zuiko", "digital", "ed", "pro", "asph", "aspherical", "if", "nikkor", "fujinon"}
"""Words of a lens's name that Exif leaves out, and that tell no two lenses apart."""
_NAME_IT = "choose one with --lens-profile NAME"


class NoProfileError(Exception):
    """Says why, and what to do."""


@functools.cache
def _database() -> Any:
    try:
        import lensfunpy
    except ModuleNotFoundError:
        advice = missing_extra("lens", "Lensfun")
        raise NoProfileError(f"{advice}, then convert it with --overwrite") from None
    except ImportError as fault:
        raise NoProfileError(
            f"Lensfun does not load ({fault}); on Linux, install libglib2.0"
        ) from None
    return lensfunpy.Database(load_common=False)  # the same on every machine


def require_profile(name: str) -> None:
    """Before a batch starts."""
    try:
        _named(name, None)
    except NoProfileError as fault:
        raise UsageError(str(fault)) from None


def lensfun_data(header: Header, name: str | None) -> LensData:
    """Raises NoProfileError, or an InputError where the user named the lens."""
    try:
        return _offer(header, name)
    except NoProfileError as fault:
        raise InputError(str(fault)) if name else fault from None


def _offer(header: Header, name: str | None) -> LensData:
    shot, crop = header.metadata, header.geometry.behind_lens
    if was_cut(shot.xmp):
        raise NoProfileError("it is a region of a frame; convert the camera's file instead")
    body, focal = _body(shot), shot.number(Tag.FocalLength)
    factor = _crop_factor(shot, body)
    lens = _named(name, factor) if name else _matching(shot, body, factor)
    if factor is not None and lens.crop_factor > 1.05 * factor:
        raise NoProfileError(
            f"Lensfun's {lens.model} was measured on a smaller sensor; leave it uncorrected"
        )
    if not focal and lens.min_focal != lens.max_focal:
        raise NoProfileError(
            f"it states no focal length, which the zoom {lens.model} needs; add one with exiftool"
        )
    if name and lens.min_focal == lens.max_focal:  # a manual lens, whatever the camera was told
        focal = lens.min_focal
    if focal and not 0.9 * lens.min_focal <= focal <= 1.1 * lens.max_focal:
        raise NoProfileError(f"Lensfun's {lens.model} does not reach {focal:g} mm; {_NAME_IT}")
    circle = Circle.around(crop, header.geometry.pixel_aspect)
    shape = crop.height / (crop.width * circle.aspect)
    settings = factor or lens.crop_factor, focal or lens.min_focal, shot.number(Tag.FNumber)
    try:
        return _tables(lens, circle, min(shape, 1 / shape), *settings).as_lens_data(
            f"Lensfun: {lens.model}", header.size, crop
        )
    except ValueError:
        raise NoProfileError(
            f"Lensfun's {lens.model} does not fit this frame; {_NAME_IT}"
        ) from None


def _tables(
    lens: Any, circle: Circle, shape: float, factor: float, focal: float, f_number: float | None
) -> Tables:
    """Read along the middle row of a frame of this shape, which goes on beyond its edge."""
    import lensfunpy

    height = 2 * round(_LENGTH * shape / 2) + 1
    modifier = lensfunpy.Modifier(lens, factor, _LENGTH + 1, height)
    flags = lensfunpy.ModifyFlags.DISTORTION | lensfunpy.ModifyFlags.TCA
    modifier.initialize(focal, f_number or 8, scale=1.0, targeom=lens.type, flags=flags)
    radius = np.hypot(_LENGTH, height - 1) / 2
    line = _LENGTH / 2, height // 2, int(radius * RADII[-1]) + 2, 1
    steps = np.arange(line[2])

    def scales(columns: np.ndarray) -> np.ndarray:
        return np.interp(RADII * radius, steps[8:], (columns[8:] - line[0]) / steps[8:])

    tables = Tables(circle)
    if lens.calib_distortion and (moved := modifier.apply_geometry_distortion(*line)) is not None:
        tables = tables._replace(distortion=scales(moved[0, :, 0]))
    if lens.calib_tca and (moved := modifier.apply_subpixel_distortion(*line)) is not None:
        tables = tables._replace(colours=np.array([scales(moved[0, :, n, 0]) for n in (0, 2)]))
    if (
        f_number
        and lens.calib_vignetting
        and (found := lens.interpolate_vignetting(focal, f_number, 1000))
    ):
        squares = (RADII * lens.crop_factor / factor) ** 2  # its corner is the calibration frame's
        tables = tables._replace(vignetting=1 / np.polyval([*found.terms[::-1], 1], squares))
    return tables


def _words(name: str) -> set[str]:
    """The same for EF24-70mm f/2.8L and EF 24.0-70.0 mm F2.8 L."""
    found = re.findall(r"\d+(?:\.\d+)?|[^\W\d_]+", re.sub(r"mm", " ", name.casefold()))
    return {f"{float(word):g}" if word[0].isdigit() else word for word in found} - {"f", "lens"}


def _lengths(name: str) -> set[str]:
    """Its shortest and longest focal length."""
    found = re.search(r"[\d.]+(?:\s*-\s*[\d.]+)?(?=\s*(?:mm|/))", name, re.IGNORECASE)
    return _words(found[0]) if found else set()


def _body(shot: Metadata) -> Any:
    make, model = _words(shot.text(Tag.Make)), _words(shot.text(Tag.Model))
    for body, maker, name in _bodies():
        if maker & make and name - maker == model - maker:
            return body
    return None


@functools.cache
def _bodies() -> list[tuple[Any, set[str], set[str]]]:
    plain_first = sorted(_database().cameras, key=lambda body: bool(body.variant))
    return [(body, _words(body.maker), _words(body.model)) for body in plain_first]


@functools.cache
def _lenses() -> list[tuple[Any, set[str]]]:
    return [(lens, _words(f"{lens.maker} {lens.model}")) for lens in _database().lenses]


def _crop_factor(shot: Metadata, body: Any) -> float | None:
    """Exif's own, where the body is unknown or was set to crop."""
    focal, equivalent = shot.number(Tag.FocalLength), shot.number(Tag.FocalLengthIn35mmFilm)
    stated = equivalent / focal if focal and equivalent else None
    return body.crop_factor if body and (stated or 0) < 1.1 * body.crop_factor else stated


def _named(name: str, factor: float | None) -> Any:
    wanted = _words(name)
    found = [(lens, words) for lens, words in _lenses() if wanted and wanted <= words]
    exact = [
        lens
        for lens, _ in found
        if name.casefold() in (lens.model.casefold(), f"{lens.maker} {lens.model}".casefold())
    ]
    if not found:
        nearest = sorted(
            _lenses(), key=lambda pair: len(pair[1] ^ wanted) - 2 * len(pair[1] & wanted)
        )
        names = _listed([lens for lens, _ in nearest[:3]])
        raise NoProfileError(f"Lensfun has no lens {name!r}; did you mean {names}?")
    return _only(
        exact or _complete(found, wanted) or [lens for lens, _ in found], factor, f"{name!r}"
    )


def _matching(shot: Metadata, body: Any, factor: float | None) -> Any:
    if not body and factor is None:
        raise NoProfileError(f"Lensfun does not know its camera; {_NAME_IT}")
    name = shot.text(Tag.LensModel)
    if body and body.mount[:1].islower():  # Lensfun's mark for a lens that is built in
        built_in = [lens for lens, _ in _lenses() if body.mount in lens.mounts]
        if plain := [lens for lens in built_in if " with " not in lens.model] or built_in:
            return _only(plain, factor, "its lens")
    wanted = _words(name)
    if not any(word[0].isdigit() for word in wanted - {"0"}):
        raise NoProfileError(f"it does not name its lens; {_NAME_IT}")
    fitting = _fitting(body) if body else None
    found = [
        pair
        for pair in _lenses()
        if wanted <= pair[1]
        and _lengths(pair[0].model) == _lengths(name)
        and (fitting is None or pair[0].model in fitting)
    ]
    # With no word but a mount's letters, it may be any maker's.
    make, telling = (
        _words(shot.text(Tag.Make)),
        {word for word in wanted if word.isalpha()} - _MOUNTS,
    )
    if complete := [one for one in _complete(found, wanted) if telling or make & _words(one.maker)]:
        return _only(complete, factor, repr(name))
    # A bare focal length and aperture may be a lens that Lensfun lacks, so even one is no answer.
    unsaid = _UNSAID | make
    sure = [
        lens for lens, words in found if words - wanted <= unsaid and any(map(str.isalpha, wanted))
    ]
    if len({lens.model for lens in sure}) == 1:
        return _only(sure, factor, repr(name))
    if found:
        raise NoProfileError(f"{name!r} may be {_listed([lens for lens, _ in found])}; {_NAME_IT}")
    raise NoProfileError(f"Lensfun has no {name!r}; {_NAME_IT}")


def _fitting(body: Any) -> set[str]:
    return {lens.model for lens in _database().find_lenses(body)} | {
        lens.model for lens, _ in _lenses() if body.mount in lens.mounts
    }


def _complete(found: list[tuple[Any, set[str]]], wanted: set[str]) -> list[Any]:
    """Those whose names add nothing but their maker's."""
    named = any(map(str.isalpha, wanted))
    return [lens for lens, words in found if named and words - _words(lens.maker) <= wanted]


def _only(lenses: list[Any], factor: float | None, subject: str) -> Any:
    """Of one lens measured on several sensors, the smallest that covers this one."""
    if len({lens.model for lens in lenses}) > 1:
        raise NoProfileError(f"{subject} may be {_listed(lenses)}; {_NAME_IT}")
    covering = [lens for lens in lenses if factor and lens.crop_factor <= 1.05 * factor]
    by_size = sorted(covering or lenses, key=lambda lens: lens.crop_factor)
    return by_size[-1 if covering else 0]


def _listed(lenses: list[Any]) -> str:
    names = list(dict.fromkeys(repr(lens.model) for lens in lenses))
    more = f" or {len(names) - _CANDIDATES_SHOWN} more" * (len(names) > _CANDIDATES_SHOWN)
    return " or ".join(names[:_CANDIDATES_SHOWN]) + more
