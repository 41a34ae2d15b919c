"""DCP files and ICC input profiles."""

from typing import NamedTuple

import numpy as np

from ledraw.colour import input_profile
from ledraw.colour.profile import CameraProfile
from ledraw.errors import DamagedError, UsageError
from ledraw.frame.rendering import Rendering
from ledraw.reading.dng.colour import stated_profile
from ledraw.reading.profiles.rendering_tags import read_rendering
from ledraw.tiff.reader import Tiff
from ledraw.tiff.source import Source
from ledraw.tiff.tags import DCP_MAGIC, Tag
from ledraw.tiff.writer import Layout

_EMBED_NEVER = 2
_ADVICE = "copy it again, or choose another profile"


class ProfileFile(NamedTuple):
    rendering: Rendering
    matrices: CameraProfile | None = None
    """An ICC profile has none, and starts from the camera's channels."""
    camera: str = ""
    may_be_embedded: bool = True


def parse_profile(content: bytes) -> ProfileFile:
    if content[36:40] == b"acsp":
        return _icc(content)
    order = "<" if content.startswith(b"II") else ">"
    if content[:4] != Layout(order=order).header(0, DCP_MAGIC)[:4]:
        raise UsageError(
            "it is neither a DCP nor an ICC profile; for a DNG's own, give --profile embedded"
        )
    try:
        return _dcp(Layout(order=order).header(0)[:4] + content[4:])
    except DamagedError as fault:
        cause = str(fault).partition(";")[0]
        raise UsageError(f"{cause}; {_ADVICE}") from None


def _dcp(as_tiff: bytes) -> ProfileFile:
    directory = Tiff(Source(as_tiff)).first
    matrices = stated_profile(directory, 3)
    if matrices is None:
        raise DamagedError("it has no colour matrix for three channels")
    return ProfileFile(
        read_rendering(directory, len(matrices.calibrations)),
        matrices,
        directory.text(Tag.UniqueCameraModel),
        may_be_embedded=directory.integer(Tag.ProfileEmbedPolicy) != _EMBED_NEVER,
    )


def _icc(content: bytes) -> ProfileFile:
    if content[16:20] != b"RGB ":
        raise UsageError("it is not a profile for RGB; choose one that was made for the camera")
    try:
        white = input_profile.to_prophoto(np.ones(3), content)
    except ValueError:
        white = np.zeros(3)
    if white.min() <= 0:
        raise UsageError(f"this ICC profile is damaged, or is not for input; {_ADVICE}")
    return ProfileFile(Rendering(icc=content))
