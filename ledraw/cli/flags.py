"""The flags for the fields of `Options`, which holds their defaults and checks their values."""

from typing import Any, NamedTuple

from ledraw.cli.framework import ANY_PATH, SectionedOption, option
from ledraw.options import Options
from ledraw.options.choices import CHOICES, LENS_PARTS, WHITE_BALANCES

PICTURE = ("wb-area", "highlights", "crop", "rotate", "orientation")
_PATH = "FILE|DIR"


class _Flag(NamedTuple):
    text: str
    metavar: str = ""
    """Where its choices do not say it."""
    words: tuple[str, ...] = ()


_FLAGS = {
    "format": _Flag("Also taken from -o NAME.jpg and the like. DNG is linear, for an editor."),
    "size": _Flag("Fit into this longer side, box or share, without enlarging.", "2048|WxH|50%"),
    "wb": _Flag(
        "White balance; also cloudy, shade, tungsten, fluorescent and flash.",
        "camera|daylight|auto|5500K|R,G,B",
        WHITE_BALANCES,
    ),
    "exposure": _Flag("Brighten or darken by stops.", "EV|auto", ("auto",)),
    "tone": _Flag("Camera matches the camera's own JPEG.  [default: neutral; JPEG camera]"),
    "method": _Flag("LED, its baseline Hamilton-Adams, or LED refined: cleanest, and slower."),
    "denoise": _Flag("From 0 to 1; 0.7 suits most pictures. It refines as well.", "STRENGTH"),
    "lens": _Flag(
        "Auto does what a DNG asks. A list names any of distortion, vignetting and fringes.",
        "auto|off|all|LIST",
        ("auto", "off", "all", *LENS_PARTS),
    ),
    "wb-area": _Flag("Measure the white balance on this grey area of the picture.", "X,Y,W,H"),
    "highlights": _Flag("Rebuild recovers clipped detail; lower the exposure to see it."),
    "crop": _Flag("Apply the maker's crop.  [default: crop]"),
    "rotate": _Flag("Turn it upright.  [default: rotate]"),
    "orientation": _Flag("Sensor neither turns it nor writes an Orientation tag."),
    "region": _Flag("Cut this part out first, or the middle in this ratio.", "X,Y,W,H|16:9"),
    "sharpen": _Flag("Steepen edges, without halos; 1 suits a picture made smaller.", "AMOUNT"),
    "quality": _Flag("Of a JPEG, from 1 to 100.", "N"),
    "colorspace": _Flag("Colour space."),
    "gamma": _Flag(
        "Native is the space's own curve.", "native|linear|NUMBER", ("native", "linear")
    ),
    "depth": _Flag("Bits per channel; 32 is floating point.  [default: 16; JPEG 8]"),
    "compression": _Flag("Deflate is lossless."),
    "metadata": _Flag("What to copy from the RAW file."),
    "lens-profile": _Flag("Correct by this lens of Lensfun's.", "NAME"),
    "lens-database": _Flag("Use these Lensfun files too, such as newer ones.", _PATH),
    "dark": _Flag("Subtract these dark frames, combined.", _PATH),
    "flat": _Flag("Divide by these flat frames, combined.", _PATH),
    "hot-pixels": _Flag("Fill stuck and dead sites."),
    "black": _Flag("Replace the file's black level.", "COUNTS"),
    "white": _Flag("Replace the file's white level.", "COUNTS"),
    "steepness": _Flag("LED's k: how sharply it chooses between directions.", "K"),
    "decoder": _Flag("Auto uses ledraw's own, faster decoders where it has one."),
}


def named(*names: str) -> list[SectionedOption]:
    return list(map(_flag, names))


def _flag(name: str) -> SectionedOption:
    (text, metavar, words), default = _FLAGS[name], getattr(Options, name.replace("-", "_"))
    if isinstance(default, bool):
        return option(f"--{name}/--no-{name}", default=None, help=text)
    if metavar == _PATH:
        return option(f"--{name}", type=ANY_PATH, metavar=metavar, help=text)
    words = CHOICES.get(name, words)

    def complete(_context: Any, _parameter: Any, start: str) -> list[str]:
        return [word for word in words if word.startswith(start)]

    return option(
        f"--{name}",
        metavar=metavar or "|".join(words),
        help=text if default is None else f"{text}  [default: {default}]",
        shell_complete=complete,
    )


def given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
