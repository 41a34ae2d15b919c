"""Refuse a colour space, curve or compression that the output file could not describe."""

from ledraw.errors import UsageError
from ledraw.options.formats import FORMATS

# Readers of gain maps take the sRGB curve for granted. A PQ picture is always in Rec. 2020.
_HDR_SPACES = {"gain map": ("srgb", "p3"), "pq": ("srgb", "rec2020")}


def check(file_format: str, colorspace: str, gamma: float | str, depth: int, hdr: bool) -> None:
    if hdr:
        _check_hdr(file_format, colorspace, gamma, depth)
    elif file_format == "jxl":
        _check_jpeg_xl(colorspace, gamma)


def check_compression(file_format: str, compression: str, depth: int) -> None:
    if compression != "jxl":
        return
    if file_format != "dng":
        message = "compression jxl is for DNG; use --format dng, or --format jxl without it"
        raise UsageError(message).about("format", "compression")
    if depth != 16:
        message = f"a DNG with compression jxl has 16 bits, not {depth}; leave out depth"
        raise UsageError(message).about("compression", "depth")


def _check_hdr(file_format: str, colorspace: str, gamma: float | str, depth: int) -> None:
    kind = FORMATS[file_format]
    if kind.hdr is None:
        raise UsageError(
            f"hdr is for JPEG, JPEG XL and AVIF, not {kind.title}; use --format jpeg, jxl or avif. "
            "For editing, EXR, DNG and a TIFF of depth 32 keep the highlights without it"
        ).about("format", "hdr")
    if colorspace not in _HDR_SPACES[kind.hdr]:
        spaces = "Rec. 2020" if kind.hdr == "pq" else "srgb or p3"
        message = f"an HDR {kind.title} is in {spaces}, not {colorspace}; leave out colorspace"
        raise UsageError(message).about("hdr", "colorspace")
    if gamma != "native":
        message = f"an HDR {kind.title} has a standard curve; leave out gamma"
        raise UsageError(message).about("hdr", "gamma")
    if kind.hdr == "pq" and depth == 8:
        message = f"an HDR {kind.title} would show bands at depth 8; leave out depth"
        raise UsageError(message).about("hdr", "depth")


def _check_jpeg_xl(colorspace: str, gamma: float | str) -> None:
    """These would need an ICC profile, which the encoder cannot embed."""
    if colorspace == "camera":
        message = "JPEG XL cannot describe colorspace camera; use rec2020, or --format tiff"
        raise UsageError(message).about("format", "colorspace")
    if colorspace == "prophoto" and gamma == "native":
        message = "JPEG XL cannot describe the curve of colorspace prophoto; add --gamma 1.8"
        raise UsageError(message).about("format", "colorspace")
    if isinstance(gamma, float) and gamma < 1:
        message = f"JPEG XL cannot describe gamma {gamma:g}; use 1 or more, or --format tiff"
        raise UsageError(message).about("format", "gamma")
