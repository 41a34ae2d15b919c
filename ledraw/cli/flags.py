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
    "format": _Flag("dng is a linear DNG, to be finished in an editor."),
    "size": _Flag(
        "Scale down to this longer side, box or percentage. It never enlarges.", "2048|WxH|50%"
    ),
    "wb": _Flag(
        "White balance. Other words are cloudy, shade, tungsten, fluorescent and flash.",
        "camera|daylight|auto|5500K|R,G,B",
        WHITE_BALANCES,
    ),
    "exposure": _Flag(
        "Brighten or darken by this many stops, such as 0.5 or -1.", "EV|auto", ("auto",)
    ),
    "tone": _Flag(
        "neutral adds no contrast. camera copies the look of the camera's own JPEG. "
        "profile applies the look of --profile.  "
        "[default: neutral, but camera for JPEG, JPEG XL and AVIF]"
    ),
    "profile": _Flag(
        "Take the colours from this DCP or ICC camera profile, or from a DNG's own.",
        "FILE|embedded",
    ),
    "lut": _Flag("Apply this 1-D or 3-D look-up table to the finished picture.", "FILE.cube"),
    "method": _Flag("How to demosaic. led is fast, refined is cleanest, and ha is older."),
    "denoise": _Flag(
        "Reduce noise, from 0 to 1. Most photographs suit 0.7.",
        "STRENGTH",
    ),
    "deblur": _Flag(
        "Capture sharpening: undo the blur of the lens. auto measures it. "
        "A radius is in sensor pixels, from 0 to 2, and is typically 0.7.",
        "auto|RADIUS",
        ("auto",),
    ),
    "lens": _Flag(
        "Correct distortion, vignetting and fringes (chromatic aberration). "
        "auto does what a DNG asks for.",
        "auto|off|all|LIST",
        ("auto", "off", "all", *LENS_PARTS),
    ),
    "wb-area": _Flag(
        "Measure the white balance on this grey area. Pixels count from the top left of the "
        "full-size picture, before --region and --size.",
        "X,Y,W,H",
    ),
    "highlights": _Flag(
        "rebuild recovers detail in clipped highlights. Add --exposure -1 to see it."
    ),
    "crop": _Flag(
        "Crop as the camera did, or keep the sensor's whole area. "
        "For a crop of your own, use --region.  [default: crop]"
    ),
    "rotate": _Flag(
        "Turn the pixels upright, or write an Orientation tag so that viewers turn them.  "
        "[default: rotate]"
    ),
    "orientation": _Flag(
        "sensor ignores how the camera was held. Neither ledraw nor a viewer turns the picture."
    ),
    "region": _Flag(
        "Crop to this rectangle, or to this aspect ratio around the centre.", "X,Y,W,H|16:9"
    ),
    "sharpen": _Flag("Sharpen the output, from 0 to 5. Use 1 after --size.", "AMOUNT"),
    "quality": _Flag(
        "From 1 to 100, for JPEG, JPEG XL and AVIF. At 100, JPEG XL is lossless, in a DNG too.  "
        "[default: 92, but 80 for AVIF]",
        "N",
    ),
    "hdr": _Flag("Keep highlights above white, for HDR displays. For JPEG, JPEG XL and AVIF."),
    "colorspace": _Flag("The colour space. The file says which it is."),
    "gamma": _Flag(
        "The encoding curve. native is the colour space's own.",
        "native|linear|NUMBER",
        ("native", "linear"),
    ),
    "depth": _Flag(
        "Bits per channel. 32 is floating point.  [default: 16, but 8 for JPEG and 10 for AVIF]"
    ),
    "compression": _Flag(
        "deflate makes a TIFF, EXR or DNG smaller, without loss. "
        "jxl makes a DNG far smaller, with no visible loss, but only recent editors read it."
    ),
    "metadata": _Flag("The Exif and XMP to copy. no-gps leaves out the position."),
    "lens-profile": _Flag("Use Lensfun's profile of this lens, if it is not recognised.", "NAME"),
    "lens-database": _Flag("Also use these Lensfun XML files, such as newer ones.", _PATH),
    "dark": _Flag("Subtract this dark frame, or the average of a folder of them.", _PATH),
    "flat": _Flag("Even out the light with this flat frame, or a folder of them.", _PATH),
    "hot-pixels": _Flag("Find hot and dead pixels, and fill them in."),
    "black": _Flag("Use this black level, in raw values.", "LEVEL"),
    "white": _Flag("Use this white level, in raw values.", "LEVEL"),
    "steepness": _Flag("LED's k: how firmly it follows the direction of an edge.", "K"),
    "decoder": _Flag("auto uses ledraw's faster decoders where it can. The output is the same."),
}


def named(*names: str) -> list[SectionedOption]:
    return list(map(_flag, names))


def _flag(name: str) -> SectionedOption:
    text, metavar, words = _FLAGS[name]
    default = getattr(Options, name.replace("-", "_"))
    if isinstance(default, bool):
        return option(f"--{name}/--no-{name}", default=None, help=text)
    if metavar.startswith("FILE"):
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
