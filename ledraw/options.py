"""How to develop a picture. One validated value serves the command line, the API and presets."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from ledraw.demosaicking import METHODS
from ledraw.errors import UsageError
from ledraw.typed import as_float, as_floats, as_word

CHOICES: dict[str, tuple[str, ...]] = {
    "method": METHODS,
    "highlights": ("clip", "rebuild"),
    "colorspace": ("srgb", "adobe", "p3", "prophoto", "rec2020", "camera"),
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
_SYNONYMS = {  # as `as_word` spells them
    "adobe": "adobergb adobergb1998 adobe1998 adobergb98",
    "prophoto": "prophotorgb romm rommrgb",
    "p3": "displayp3",
    "rec2020": "bt2020",
    "deflate": "zip",
    "none": "uncompressed",
    "8": "8bit 8bits",
    "16": "16bit 16bits",
    "32": "32bit 32bits float 32f",
    "camera": "asshot",
    "daylight": "sunny",
    "cloudy": "overcast",
    "tungsten": "incandescent",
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
    tone: str = "neutral"
    depth: int = 16
    compression: str = "none"
    metadata: str = "all"
    crop: bool = True
    rotate: bool = True
    black: float | None = None
    white: float | None = None
    orientation: str = "camera"
    decoder: str = "auto"

    @property
    def for_viewing(self) -> bool:
        """Linear and float output are for measuring, and stay proportional to light."""
        linear = self.gamma in ("linear", 1) or (self.gamma, self.colorspace) == (
            "native",
            "camera",
        )
        return not linear and self.depth != 32

    def __post_init__(self) -> None:
        settled: dict[str, Any] = {name: _choice(name, getattr(self, name)) for name in CHOICES}
        settled |= {
            "depth": int(settled["depth"]),
            "steepness": _number("steepness", self.steepness, 0, 1000),
            "wb": _white_balance(self.wb),
            "wb_area": None if self.wb_area is None else _area(self.wb_area),
            "exposure": _number("exposure", self.exposure, -20, 20, words=("auto",), unit="ev"),
            "gamma": _number("gamma", self.gamma, 0.2, 5, words=("native", "linear")),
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


class Look(NamedTuple):
    """What the options come to for one frame. `--match` hands one frame's look to all."""

    neutral: tuple[float, ...]
    baseline: float
    """The file's own exposure correction, in EV."""
    exposure: float
    """The user's, or the one chosen for them."""
    tone: tuple[float, ...] | None = None
    """Evenly spaced points of a curve from and to sRGB-encoded values."""
    camera: str = ""
    orientation: int = 1
    """Both of the frame that it was measured on."""

    @property
    def white_balance(self) -> tuple[float, ...]:
        """Each channel's gain, as reports give it."""
        return tuple(round(1 / share, 5) for share in self.neutral)


def switch(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise _wrong(name, "true or false", value)
    return value


def _wrong(name: str, wanted: str, value: object) -> UsageError:
    return UsageError(f"{name} must be {wanted}, not {value!r}")


def _spelt(value: object, words: tuple[str, ...]) -> str | None:
    """Which of the words it is, in any of its spellings."""
    typed = as_word(value)
    return next(
        (word for word in words if typed in (as_word(word), *_SYNONYMS.get(word, "").split())), None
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


def _area(value: object) -> tuple[int, ...]:
    area = as_floats(value)
    if len(area) != 4 or not all(n >= 0 and n.is_integer() for n in area) or 0 in area[2:]:
        raise _wrong("wb-area", "X,Y,WIDTH,HEIGHT in whole pixels", value)
    return tuple(map(int, area))
