"""How to develop a picture. One validated value serves the command line, the API and presets."""

import math
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any

from ledraw.demosaicking import METHODS
from ledraw.errors import UsageError
from ledraw.options.formats import FORMATS, Format
from ledraw.options.parsing import as_float, as_floats, as_path, as_word

CHOICES: dict[str, tuple[str, ...]] = {
    "format": tuple(FORMATS),
    "method": METHODS,
    "highlights": ("clip", "rebuild"),
    "colorspace": ("srgb", "adobe", "p3", "prophoto", "rec2020", "aces", "acescg", "camera"),
    "tone": ("neutral", "camera"),
    "depth": ("8", "16", "32"),
    "compression": ("none", "deflate"),
    "metadata": ("all", "no-gps", "none"),
    "orientation": ("camera", "sensor"),
    "decoder": ("auto", "libraw"),
}
WHITE_BALANCES = (
    "camera",
    "auto",
    "daylight",
    "cloudy",
    "shade",
    "tungsten",
    "fluorescent",
    "flash",
)
LENS_PARTS = ("distortion", "vignetting", "fringes")
SMALLEST_SIZE = 16
_BY_FORMAT: Any = None
_LEFT_TO_AN_EDITOR = ("colorspace", "tone", "highlights", "sharpen")
_SYNONYMS = {  # as `as_word` spells them
    "adobe": "adobergb adobergb1998 adobe1998 adobergb98",
    "prophoto": "prophotorgb romm rommrgb",
    "p3": "displayp3",
    "rec2020": "bt2020",
    "aces": "aces20651 ap0",
    "tiff": "tif",
    "jpeg": "jpg",
    "exr": "openexr",
    "deflate": "zip",
    "none": "uncompressed",
    "8": "8bit 8bits",
    "16": "16bit 16bits",
    "32": "32bit 32bits float 32f",
    "camera": "asshot",
    "daylight": "sunny",
    "cloudy": "overcast",
    "tungsten": "incandescent",
    "off": "none",
    "vignetting": "vignette shading",
    "fringes": "fringe fringing ca tca",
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
    quality: int = 92
    region: str | tuple[int, ...] | None = None
    size: str | None = None
    sharpen: float = 0.0
    denoise: float = 0.0
    lens: str = "auto"
    lens_profile: str | None = None
    hot_pixels: bool = False
    dark: str | None = None
    flat: str | None = None

    @property
    def lens_parts(self) -> set[str]:
        """Of auto and LENS_PARTS. A named profile is there to be used."""
        parts = set(self.lens.split(",")) - {"off"}
        return (
            parts | {"distortion", "vignetting"} if self.lens_profile and "auto" in parts else parts
        )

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
        kind = FORMATS[_choice("format", self.format)]
        defaults = {"tone": kind.tone, "depth": kind.depths[0]}
        given = defaults | {
            name: value for name in CHOICES if (value := getattr(self, name)) is not None
        }
        settled: dict[str, Any] = {name: _choice(name, given.get(name)) for name in CHOICES}
        settled |= {
            "depth": int(settled["depth"]),
            "steepness": _number("steepness", self.steepness, 0, 1000),
            "wb": _white_balance(self.wb),
            "wb_area": None if self.wb_area is None else _area("wb-area", self.wb_area),
            "region": None if self.region is None else _region(self.region),
            "size": None if self.size is None else _size(self.size),
            "quality": round(float(_number("quality", self.quality, 1, 100, unit="%"))),
            "sharpen": _number("sharpen", self.sharpen, 0, 5),
            "denoise": _number("denoise", self.denoise, 0, 1),
            "exposure": _number("exposure", self.exposure, -20, 20, words=("auto",), unit="ev"),
            "gamma": _number("gamma", self.gamma, 0.2, 5, words=("native", "linear")),
            "lens": _lens(self.lens),
            "lens_profile": None
            if self.lens_profile is None
            else _text("lens-profile", self.lens_profile).strip(),
            "hot_pixels": switch("hot-pixels", self.hot_pixels),
            "dark": None if self.dark is None else as_path(_text("dark", self.dark)),
            "flat": None if self.flat is None else as_path(_text("flat", self.flat)),
            "crop": switch("crop", self.crop),
            "rotate": switch("rotate", self.rotate),
            "black": None if self.black is None else _number("black", self.black, 0, 2**32),
            "white": None if self.white is None else _number("white", self.white, 1e-6, 2**32),
        }
        for name, value in settled.items():
            object.__setattr__(self, name, value)
        if self.wb_area and self.wb not in ("camera", "auto"):
            raise UsageError("wb and wb-area both set the white balance; give only one")
        if self.black is not None and self.white is not None and self.white <= self.black:
            raise UsageError(f"white ({self.white:g}) must be above black ({self.black:g})")
        if self.lens_profile and self.lens == "off":
            raise UsageError("lens is off, so lens-profile has no use; leave one of them out")
        self._require_format()

    def _require_format(self) -> None:
        kind = self.file_format
        if self.depth not in kind.depths:
            depths = " or ".join(map(str, sorted(kind.depths)))
            raise UsageError(f"the depth of {kind.title} is {depths}, not {self.depth}")
        if kind.linear and self.gamma not in ("native", "linear", 1):
            raise UsageError(f"{kind.title} is linear; leave out gamma")
        for name in _LEFT_TO_AN_EDITOR if kind.for_editor else ():
            if getattr(self, name) != getattr(Options(), name):
                raise UsageError(f"a DNG leaves {name} to the editor that opens it; leave it out")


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


def switch(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise _wrong(name, "true or false", value)
    return value


def _wrong(name: str, wanted: str, value: object) -> UsageError:
    return UsageError(f"{name} must be {wanted}, not {value!r}")


def _spelt(value: object, words: tuple[str, ...]) -> str | None:
    """Which of the words it is, in any of its spellings."""
    spelling = as_word(value)
    return next(
        (word for word in words if spelling in (as_word(word), *_SYNONYMS.get(word, "").split())),
        None,
    )


def _choice(name: str, value: object) -> str:
    if not (word := _spelt(value, CHOICES[name])):
        raise _wrong(name, f"one of {', '.join(CHOICES[name])}", value)
    return word


def _number(
    name: str,
    value: object,
    lowest: float,
    highest: float,
    words: tuple[str, ...] = (),
    unit: str = "",
) -> float | str:
    if word := _spelt(value, words):
        return word
    if not lowest <= (number := as_float(value, unit)) <= highest:
        raise _wrong(name, " or ".join([*words, f"a number from {lowest:g} to {highest:g}"]), value)
    return number


def _text(name: str, value: object) -> str:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        raise _wrong(name, "a name", value)
    return text


def _lens(value: object) -> str:
    spelling = re.split(r"[,;+\s]+", value.strip(", ")) if isinstance(value, str) else value
    known = ("auto", *LENS_PARTS)
    words = (
        {_spelt(word, (*known, "all", "off")) for word in spelling}
        if isinstance(spelling, list | tuple | set)
        else set()
    )
    if not words or None in words or ("off" in words and len(words) > 1):
        raise _wrong("lens", f"auto, off, all, or a list of {', '.join(LENS_PARTS)}", value)
    return ",".join(
        LENS_PARTS if "all" in words else (word for word in (*known, "off") if word in words)
    )


def _white_balance(value: object) -> str | tuple[float, ...]:
    if word := _spelt(value, WHITE_BALANCES):
        return word
    if 1500 <= (kelvin := as_float(value, "k")) <= 25000:
        return f"{kelvin:g}K"
    gains = as_floats(value)
    if len(gains) == 3 and all(0 < gain < math.inf for gain in gains):
        if max(gains) > 1000 * min(gains):
            raise _wrong("wb", "three gains within a factor of 1000", value)
        return gains
    raise _wrong("wb", f"{', '.join(WHITE_BALANCES)}, 1500K to 25000K, or three gains R,G,B", value)


def _area(name: str, value: object) -> tuple[int, ...]:
    area = as_floats(value)
    if len(area) != 4 or not all(n >= 0 and n.is_integer() for n in area) or 0 in area[2:]:
        raise _wrong(name, "X,Y,WIDTH,HEIGHT in whole pixels", value)
    return tuple(map(int, area))


def _region(value: object) -> str | tuple[int, ...]:
    if not (isinstance(value, str) and ":" in value):
        return _area("region", value)
    wide, tall = (as_float(side) for side in value.split(":", 1))
    if not (0 < wide < math.inf and wide / 100 <= tall <= 100 * wide):
        raise _wrong("region", "X,Y,WIDTH,HEIGHT or a ratio such as 16:9", value)
    return f"{wide:g}:{tall:g}"


def _size(value: object) -> str:
    """The longer side, a box to fit into, or a share."""
    text = (
        "x".join(map(str, value)) if isinstance(value, tuple | list) else str(value).strip().lower()
    )
    if text.endswith("%") and 0 < (share := as_float(text, "%")) < math.inf:
        return f"{min(share, 100):g}%"
    if re.fullmatch(r"\d{1,9}( *[x\u00d7*] *\d{1,9})? *(px)?", text, re.ASCII):
        sides = [int(side) for side in re.findall(r"\d+", text)]
        if min(sides) >= SMALLEST_SIZE:
            return "x".join(map(str, sides))
    raise _wrong("size", f"like 2048, 3840x2160 or 50%, and at least {SMALLEST_SIZE} pixels", value)
