"""The one kind of frame that the pipeline sees."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.colour.profile import CameraProfile
from ledraw.demosaicking import PATTERNS
from ledraw.demosaicking.patterns import pattern_of, phases
from ledraw.errors import UnsupportedError, damaged
from ledraw.frame.corrections import GainGrid, GainTable
from ledraw.frame.lens_data import LensData
from ledraw.frame.levels import Levels
from ledraw.frame.merge import Merge
from ledraw.frame.warps import Warp
from ledraw.metadata.exif import Metadata
from ledraw.rectangle import Rectangle

MOST_PIXELS = 500_000_000


class Colour(NamedTuple):
    profile: CameraProfile
    as_shot: ndarray | None
    """The camera's neutral, if the file states one."""
    baseline_exposure: float = 0.0
    measure_white: bool = False
    """The file says "auto", and leaves the measuring to the converter."""
    knows_daylight: bool = True
    """False where the profile only guesses how the stored channels respond to a given light."""
    unbalanced: bool = False
    """Shot with equal gains, as some do so that the camera's histogram shows the sensor's."""
    gain_table: GainTable | None = None


class Geometry(NamedTuple):
    crop: Rectangle
    orientation: int = 1
    """As in Exif."""
    pixel_aspect: float = 1.0
    """A pixel's width over its height."""
    resolution: tuple[float, float] | None = None
    """A scan's pixels to the inch, down and across."""
    uncropped: Rectangle | None = None
    """Where that is not the whole frame."""
    makers_crop: Rectangle | None = None
    """Where the photographer chose a smaller one."""

    @property
    def behind_lens(self) -> Rectangle:
        """What a lens's centre and radius count from."""
        return self.makers_crop or self.crop


class UnusedLensData(NamedTuple):
    """What the file knows of its lens and ledraw does not apply. An editor still can."""

    distortion: tuple[Warp, ...] = ()
    required: bool = False
    """Whether the file insists that its distortion be corrected."""
    in_xmp: bool = False
    """Whether the distortion is the one that Adobe's converter states in the XMP."""
    colour_warps: tuple[Warp, ...] = ()
    """For chromatic aberration."""
    gains: tuple[GainGrid, ...] = ()
    colours: ndarray = np.zeros((1, 1, 1), int)
    """`Levels.colours` of the samples that the gains are for, which LibRaw may yet interpolate."""
    skipped_gains: bool = False
    """Whether there are gains that hold only in their place among a DNG's other opcodes."""


class Lens(NamedTuple):
    """What is corrected, beside the gains in `Levels`."""

    warps: tuple[Warp, ...] = ()
    fringes: tuple[float, ...] = ()
    """As the file or a profile has them; see `warps.fringes_of`."""
    unverified: bool = False
    """Whether the warps follow a formula that their maker does not document."""
    opcodes: LensData = LensData()
    """All that a DNG's own offer, whatever was chosen."""
    unused: UnusedLensData = UnusedLensData()
    """Only for a format that goes to an editor."""


class Sensor(NamedTuple):
    """The sensor as the file describes it, for people."""

    layout: str
    black: tuple[float, ...]
    white: float
    unequal_greens: bool = False
    noise: tuple[float, ...] = ()
    """A DNG's NoiseProfile."""


@dataclass(frozen=True, kw_only=True)
class Header:
    """All that is known of a frame without its pixels."""

    size: tuple[int, int]
    """Rows and columns of the active area."""
    pattern: str | None
    """As `demosaicking.patterns` spells it, or None for any other layout."""
    levels: Levels
    colour: Colour
    geometry: Geometry
    sensor: Sensor
    decoder: str
    """ledraw, or the library that unpacks its samples."""
    interpolated: bool = False
    """Whether LibRaw filled in the missing channels."""
    corrections: Mapping[str, str | None] = field(default_factory=dict)
    """The source of each that is made, or None for one that was asked for and has no data."""
    lens: Lens = Lens()  # noqa: RUF009 (immutable)
    metadata: Metadata = Metadata()  # noqa: RUF009 (immutable)
    warnings: tuple[str, ...] = ()
    merge: Merge | None = None
    """Only if it was merged from several frames."""

    @property
    def channels(self) -> int:
        return int(self.levels.colours.max()) + 1

    @property
    def is_bayer(self) -> bool:
        return self.pattern in PATTERNS

    @property
    def is_mosaic(self) -> bool:
        return self.levels.colours.shape[:2] != (1, 1)


@dataclass(frozen=True, kw_only=True)
class Frame(Header):
    samples: ndarray
    """Rows x columns x planes of the active area, uint16 or float32. A mosaic has one plane."""
    site_ranges: ndarray
    """The lowest and highest sample at each site of a Bayer quad, as 2 x 2 x 2."""


def check_size(height: int, width: int) -> None:
    if height < 1 or width < 1:
        raise damaged("its header states no image size")
    if height * width > MOST_PIXELS:
        raise UnsupportedError(
            f"its header claims {width} x {height} pixels, over the limit of "
            f"{MOST_PIXELS // 10**6} MP; if that is wrong the file is damaged, so copy it again"
        )


def pattern_in(colours: ndarray, letters: str) -> str | None:
    """Of a repeating unit of channels with these initials, if ledraw demosaicks it."""
    return pattern_of(colours) if letters.startswith("RGB") else None


def layout_name(colours: ndarray, letters: str) -> str:
    """A Bayer pattern's name, or a few words on any other repeating unit."""
    if colours.size == 1:
        return "monochrome"
    if pattern := pattern_in(colours, letters):
        return phases()[pattern][0].title or pattern
    return "four-colour" if len(np.unique(colours)) == 4 else "non-Bayer"


NO_MATRIX = "no colour matrix is known for this camera; assumed that its channels are sRGB"
