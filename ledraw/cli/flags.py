"""The flags for the fields of `Options`, which holds their defaults and checks their values."""

from typing import Any

import click

from ledraw.cli.framework import ANY_PATH, SectionedOption, option, section
from ledraw.options import CHOICES, LENS_PARTS, WHITE_BALANCES, Options


def _flag(
    name: str, text: str, metavar: str | None = None, words: tuple[str, ...] = ()
) -> SectionedOption:
    default = getattr(Options, name.replace("-", "_"))
    words = CHOICES.get(name, words)

    def complete(_context: Any, _parameter: Any, start: str) -> list[str]:
        return [word for word in words if word.startswith(start)]

    return option(
        f"--{name}",
        metavar=metavar or "|".join(words),
        help=text if default is None else f"{text}  [default: {default}]",
        shell_complete=complete,
    )


def decoder_flag() -> SectionedOption:
    return _flag("decoder", "Auto uses ledraw's own, faster decoders where it has one.")


def denoise_flag() -> SectionedOption:
    return _flag("denoise", "From 0 to 1; 0.7 suits most pictures. It refines as well.", "STRENGTH")


def method_flags() -> list[click.Parameter]:
    return section(
        "Demosaicking",
        _flag("method", "LED, its baseline Hamilton-Adams, or LED refined: cleanest, and slower."),
        denoise_flag(),
        _flag("steepness", "LED's k: how sharply it chooses between directions.", "K"),
        decoder_flag(),
    )


def picture_flags() -> list[click.Parameter]:
    return section(
        "Picture",
        _flag(
            "wb",
            "White balance; also cloudy, shade, tungsten, fluorescent and flash.",
            "camera|daylight|auto|5500K|R,G,B",
            WHITE_BALANCES,
        ),
        _flag("wb-area", "Measure the white balance on this grey area of the picture.", "X,Y,W,H"),
        _flag("exposure", "Brighten or darken by stops.", "EV|auto", ("auto",)),
        _flag("highlights", "Rebuild recovers clipped detail; lower the exposure to see it."),
        _flag("tone", "Camera matches the camera's own JPEG.  [default: neutral; JPEG camera]"),
        option("--crop/--no-crop", default=None, help="Apply the maker's crop.  [default: crop]"),
        option("--rotate/--no-rotate", default=None, help="Turn it upright.  [default: rotate]"),
        _flag("orientation", "Sensor neither turns it nor writes an Orientation tag."),
        _flag("black", "Replace the file's black level.", "COUNTS"),
        _flag("white", "Replace the file's white level.", "COUNTS"),
    )


def lens_flags() -> list[click.Parameter]:
    return section(
        "Lens",
        _flag(
            "lens",
            "Auto does what a DNG asks. Also a list of distortion, vignetting and fringes.",
            "auto|off|all|LIST",
            ("auto", "off", "all", *LENS_PARTS),
        ),
        _flag("lens-profile", "Use this lens of Lensfun's.", "NAME"),
    )


def calibration_flags() -> list[click.Parameter]:
    frames: dict[str, Any] = {"type": ANY_PATH, "metavar": "FILE|DIR"}
    return section(
        "Calibration",
        option("--dark", **frames, help="Subtract these dark frames, combined."),
        option("--flat", **frames, help="Divide by these flat frames, combined."),
        option("--hot-pixels/--no-hot-pixels", default=None, help="Fill stuck and dead sites."),
    )


def output_flags() -> list[click.Parameter]:
    return section(
        "Output",
        _flag("format", "Also taken from -o NAME.jpg and the like. DNG is linear, for an editor."),
        _flag(
            "size", "Fit into this longer side, box or share, without enlarging.", "2048|WxH|50%"
        ),
        _flag("region", "Cut this part out first, or the middle in this ratio.", "X,Y,W,H|16:9"),
        _flag("sharpen", "Steepen edges, without halos; 1 suits a picture made smaller.", "AMOUNT"),
        _flag("quality", "Of a JPEG, from 1 to 100.", "N"),
        _flag("colorspace", "Colour space."),
        _flag(
            "gamma",
            "Native is the space's own curve.",
            "native|linear|NUMBER",
            ("native", "linear"),
        ),
        _flag("depth", "Bits per channel; 32 is floating point.  [default: 16; JPEG 8]"),
        _flag("compression", "Deflate is lossless."),
        _flag("metadata", "What to copy from the RAW file."),
    )


def given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
