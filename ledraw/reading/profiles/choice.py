"""Give a frame the profile that `--profile` chose."""

import re
from dataclasses import replace

import numpy as np

from ledraw.colour.profile import CameraProfile
from ledraw.errors import DamagedError, InputError, UsageError
from ledraw.frame.frame import NO_MATRIX, Header
from ledraw.frame.rendering import Rendering
from ledraw.options import Options
from ledraw.options.choices import EMBEDDED
from ledraw.reading.dng.scaling import Described
from ledraw.reading.profiles.profile_files import ProfileFile, parse_profile
from ledraw.reading.profiles.rendering_tags import read_rendering
from ledraw.reading.profiles.user_files import parsed_file
from ledraw.tiff.reader import Directory, Tiff
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag

# Canon gives one camera other names in America and in Japan.
_REGIONAL_NAMES = {
    "350d": ("digitalrebelxt", "kissdigitaln"),
    "400d": ("digitalrebelxti", "kissdigitalx"),
    "450d": ("digitalrebelxsi", "kissx2"),
    "500d": ("rebelt1i", "kissx3"),
    "550d": ("rebelt2i", "kissx4"),
    "600d": ("rebelt3i", "kissx5"),
    "650d": ("rebelt4i", "kissx6i"),
    "700d": ("rebelt5i", "kissx7i"),
    "750d": ("rebelt6i", "kissx8i"),
    "800d": ("rebelt7i", "kissx9i"),
    "850d": ("rebelt8i", "kissx10i"),
    "100d": ("rebelsl1", "kissx7"),
    "200d": ("rebelsl2", "kissx9"),
    "250d": ("rebelsl3", "kissx10"),
    "1100d": ("rebelt3", "kissx50"),
    "1200d": ("rebelt5", "kissx70"),
    "1300d": ("rebelt6", "kissx80"),
    "2000d": ("rebelt7", "kissx90"),
}


def profile_file(path: str, options: Options) -> tuple[ProfileFile, str]:
    """Also gives its digest."""
    found, digest = parsed_file(path, parse_profile, "profile")
    if options.file_format.for_editor and not found.may_be_embedded:
        raise UsageError(
            f"{path}: its maker does not allow it to be put into a DNG; write a TIFF instead"
        ).about("profile", "format")
    return found, digest


def with_profile(header: Described, source: Source, options: Options) -> Described:
    if options.profile in (None, EMBEDDED):
        first = _dng_directory(source)
        rendering, warnings = _embedded(header, first, asked_for=options.profile is not None)
        matrices = None
    elif header.channels != 3:
        raise InputError(
            "its sensor does not have the three colours that a profile describes; "
            "convert it without --profile"
        ).about("profile")
    else:
        chosen, _ = profile_file(str(options.profile), options)
        rendering, warnings = chosen.rendering, _other_camera(chosen.camera, header, options)
        matrices = chosen.matrices
        if rendering.icc and options.file_format.for_editor:
            warnings.append(
                "editors seldom heed an ICC profile in a DNG; choose it there as the input profile"
            )
    # An exposure offset belongs to its profile's look, and a DNG's baseline includes its own.
    offset = rendering.exposure_offset if options.tone == "profile" else 0.0
    baseline = header.colour.baseline_exposure - header.colour.exposure_offset + offset
    colour = header.colour._replace(
        baseline_exposure=baseline, exposure_offset=offset, rendering=rendering
    )
    if matrices:
        colour = colour._replace(profile=_for_camera(matrices, colour.profile), knows_daylight=True)
    kept = [one for one in header.warnings if one != NO_MATRIX or not (matrices or rendering.icc)]
    return replace(header, colour=colour, warnings=(*kept, *warnings))


def _dng_directory(source: Source) -> Directory | None:
    first = Tiff(source).first if Tiff.recognises(source.head(4)) else None
    return first if first and Tag.DNGVersion in first else None


def _embedded(
    header: Header, first: Directory | None, asked_for: bool
) -> tuple[Rendering, list[str]]:
    if first is None or header.channels == 1:
        why = "it has no embedded profile, so it got the built-in matrix; give --profile a file"
        return Rendering(), [why] if asked_for else []
    try:
        return read_rendering(first, len(header.colour.profile.calibrations)), []
    except DamagedError as fault:
        cause = str(fault).partition(";")[0]
        raise InputError(f"{cause}; convert it with another --profile, or none") from None


def _for_camera(matrices: CameraProfile, own: CameraProfile) -> CameraProfile:
    """A DCP describes a model. The file knows how this very camera differs from that."""
    analog = np.eye(3) if own.analog_balance is None else np.diag(own.analog_balance)
    is_calibrated = own.camera_signature == matrices.profile_signature
    calibrations = []
    for one in matrices.calibrations:
        nearest = min(own.calibrations, key=lambda known: abs(known.kelvin - one.kelvin))
        individual = nearest.camera_calibration
        to_individual = analog @ individual if is_calibrated and individual is not None else analog
        calibrations.append(
            one._replace(to_individual=to_individual, camera_calibration=individual)
        )
    return replace(own, calibrations=calibrations, profile_signature=matrices.profile_signature)


def _other_camera(meant_for: str, header: Header, options: Options) -> list[str]:
    metadata = header.metadata
    maker = metadata.text(Tag.Make)
    names = metadata.camera, metadata.text(Tag.Model), header.colour.profile.camera_model
    if not meant_for or _model(meant_for, maker) in (_model(name, maker) for name in names):
        return []
    return [
        f"{options.profile} is a profile for the {meant_for}, and not for the "
        f"{metadata.camera or 'camera that took this'}; check the colours, or choose another"
    ]


def _model(name: str, maker: str) -> str:
    """Without the maker, the spacing and the case, in which the spellings differ."""
    passed_over = {*re.findall("[a-z]+", maker.lower()), "eos", "olympus", "pentax", "ricoh"}
    model = "".join(
        word for word in re.findall(r"[a-z\d]+", name.lower()) if word not in passed_over
    )
    return next((usual for usual, others in _REGIONAL_NAMES.items() if model in others), model)
