"""How to develop a picture. One validated value serves the command line, the API and presets."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

from ledraw.errors import UsageError
from ledraw.options import checks, encodings
from ledraw.options.choices import CHOICES
from ledraw.options.formats import FORMATS, Format

_BY_FORMAT: Any = None
_LEFT_TO_AN_EDITOR = ("colorspace", "tone", "highlights", "sharpen", "lut")
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(CHOICES, checks.choice),
    **dict.fromkeys(("crop", "rotate", "hot_pixels", "hdr"), checks.switch),
    **dict.fromkeys(("dark", "flat", "lens_database"), checks.path),
    "lut": checks.path_or_off,
    "profile": checks.profile,
    "steepness": partial(checks.number, lowest=0, highest=1000),
    "wb": checks.white_balance,
    "wb_area": checks.area,
    "region": checks.region,
    "size": checks.size,
    "quality": checks.quality,
    "sharpen": partial(checks.number, lowest=0, highest=5),
    "denoise": partial(checks.number, lowest=0, highest=1),
    "deblur": partial(checks.number, lowest=0, highest=2, words=("auto",), unit="px"),
    "exposure": partial(checks.number, lowest=-20, highest=20, words=("auto",), unit="ev"),
    "gamma": partial(checks.number, lowest=0.2, highest=5, words=("native", "linear")),
    "lens": checks.lens,
    "lens_profile": checks.text,
    "black": partial(checks.number, lowest=0, highest=2**32),
    "white": partial(checks.number, lowest=1e-6, highest=2**32),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each field is the flag of that name, and also takes the text that the flag would."""

    method: str = "led"
    steepness: float = 0.05
    wb: str | tuple[float, ...] = "camera"
    wb_area: tuple[int, ...] | None = None
    exposure: float | str = 0.0
    highlights: str = "clip"
    colorspace: str = "srgb"
    gamma: float | str = "native"
    tone: str = _BY_FORMAT
    depth: int = _BY_FORMAT
    compression: str = "none"
    metadata: str = "all"
    crop: bool = True
    rotate: bool = True
    black: float | None = None
    white: float | None = None
    orientation: str = "camera"
    decoder: str = "auto"
    format: str = "tiff"
    quality: int = _BY_FORMAT
    region: str | tuple[int, ...] | None = None
    size: str | None = None
    sharpen: float = 0.0
    denoise: float = 0.0
    lens: str = "auto"
    lens_profile: str | None = None
    lens_database: str | None = None
    hot_pixels: bool = False
    dark: str | None = None
    flat: str | None = None
    deblur: float | str = 0.0
    profile: str | None = None
    lut: str | None = None
    hdr: bool = False

    @property
    def lens_parts(self) -> set[str]:
        """Of auto and LENS_PARTS. A named profile is there to be used."""
        parts = set(self.lens.split(",")) - {"off"}
        if self.lens_profile and "auto" in parts:
            parts |= {"distortion", "vignetting"}
        return parts

    @property
    def applied_method(self) -> str:
        """The denoiser has learnt to start from LED."""
        return "led" if self.denoise and self.method == "ha" else self.method

    @property
    def file_format(self) -> Format:
        return FORMATS[self.format]

    @property
    def suffix(self) -> str:
        return self.file_format.suffixes[0]

    @property
    def linear(self) -> bool:
        native = self.gamma == "native" and self.colorspace in ("camera", "aces", "acescg")
        return native or self.gamma in ("linear", 1) or self.file_format.linear

    @property
    def for_viewing(self) -> bool:
        """Linear and float output are for measuring, and stay proportional to light."""
        return not self.linear and self.depth != 32

    def __post_init__(self) -> None:
        kind = FORMATS[checks.choice("format", self.format)]
        by_format = {"tone": kind.tone, "depth": kind.depths[0], "quality": kind.quality}
        has_profile = self.profile is not None and checks.profile("profile", self.profile)
        if has_profile and kind.tone == "camera":  # which would undo the profile's colours
            by_format["tone"] = "profile"
        for name, check in _CHECKS.items():
            value = getattr(self, name)
            if value is None:
                value = by_format.get(name)
            is_left_out = value is None and getattr(Options, name) is None
            if not is_left_out:
                object.__setattr__(self, name, check(name, value))
        object.__setattr__(self, "depth", int(self.depth))
        self._refuse_contradictions()
        self._refuse_what_the_format_lacks()
        encodings.check(self.format, self.colorspace, self.gamma, self.depth, self.hdr)
        encodings.check_compression(self.format, self.compression, self.depth)

    def _refuse_contradictions(self) -> None:
        if self.wb_area and self.wb not in ("camera", "auto"):
            message = "wb and wb-area both set the white balance; give only one"
            raise UsageError(message).about("wb", "wb_area")
        if self.black is not None and self.white is not None and self.white <= self.black:
            message = f"white ({self.white:g}) must be above black ({self.black:g})"
            raise UsageError(message).about("black", "white")
        if self.colorspace == "camera" and (self.profile or self.tone == "profile"):
            message = "colorspace camera keeps the sensor's own colours; leave out the profile"
            raise UsageError(message).about("colorspace", "profile", "tone")
        if self.lens_profile and self.lens == "off":
            message = "lens is off, so lens-profile has no use; leave one of them out"
            raise UsageError(message).about("lens", "lens_profile")

    def _refuse_what_the_format_lacks(self) -> None:
        kind = self.file_format
        if self.depth not in kind.depths:
            depths = " or ".join(map(str, sorted(kind.depths)))
            message = f"the depth of {kind.title} is {depths}, not {self.depth}; leave out depth"
            raise UsageError(message).about("format", "depth")
        if kind.linear and self.gamma not in ("native", "linear", 1):
            raise UsageError(f"{kind.title} is linear; leave out gamma").about("format", "gamma")
        for name in _LEFT_TO_AN_EDITOR if kind.for_editor else ():
            if getattr(self, name) != getattr(Options(), name):
                message = f"a {kind.title} leaves {name} to the editor that opens it; leave it out"
                raise UsageError(message).about("format", name)


NAMES = tuple(field.name for field in fields(Options))


def options_from(values: Mapping[str, Any]) -> Options:
    for name in values:
        if name not in NAMES:
            raise UsageError(unknown_name(name, NAMES))
    return Options(**values)


def unknown_name(name: str, known: Collection[str]) -> str:
    import difflib

    (nearest,) = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0)
    return f"there is no option {name!r}; did you mean {nearest!r}?"
