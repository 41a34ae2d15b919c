"""JPEG XL codestreams from libjxl, with an image header that says what their numbers mean.

imagecodecs calls every picture sRGB or linear sRGB. The header ends on a whole byte, and the coded
pixels do not depend on its colour space, so another header can take its place. Lossless pixels are
the numbers as given. Lossy ones are in XYB, an absolute space, from which the decoder converts to
the header's. Field names are those of ISO/IEC 18181-1.
"""

import math
from typing import NamedTuple

import imagecodecs
import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import D65, LINEAR, SPACES, SRGB, SRGB_CURVE, Chromaticity, OutputSpace
from ledraw.errors import OutputError
from ledraw.metadata.containers import boxes
from ledraw.metadata.jpeg_xl import (
    CODESTREAM,
    ENUM,
    FLOAT_BITS,
    INTEGER_BITS,
    SIDE,
    BitReader,
    BitWriter,
)
from ledraw.tiff.source import Source

SDR_NITS = 255
"""What 1.0 means in the light that `lossy` is given."""
# The next efforts take over three times as long, for about the same size at equal error.
_LOSSY_EFFORT, _LOSSLESS_EFFORT = 4, 3
_RGB, _D65, _CUSTOM, _RELATIVE_INTENT, _PQ = 0, 1, 2, 1, 16
_PRIMARIES = {"srgb": 1, "rec2020": 9, "p3": 11}
_CURVES = {SPACES["rec2020"].curve: 1, LINEAR: 8, SRGB_CURVE: 13}
_COORDINATE = (19, 0), (19, 1 << 19), (20, 1 << 20), (21, 1 << 21)
# The standard way from XYB to linear sRGB.
_INVERSE_OPSIN = np.array(
    [
        [11.031566902, -9.866943922, -0.164622996],
        [-3.254147380, 4.418770392, -0.164622996],
        [-3.658851286, 2.712923047, 1.945928239],
    ]
)
_OPSIN_BIASES = (-0.003793073,) * 3
_QUANT_BIASES = 0.945349927, 0.929945501, 0.950064897, 0.145


class Header(NamedTuple):
    height: int
    width: int
    depth: int
    floating: bool = False
    """Half floats."""
    space: OutputSpace = SRGB.as_output()._replace(curve=LINEAR)
    is_pq: bool = False
    """PQ then takes the place of the space's curve."""
    peak_nits: float = SDR_NITS
    orientation: int = 1
    inverse_opsin: ndarray | None = None
    """In place of the standard matrix."""


def lossless(pixels: ndarray, threads: int, header: Header | None = None) -> bytes:
    """Without a header of its own, it may come in a container."""
    encoded = imagecodecs.jpegxl_encode(
        pixels, lossless=True, effort=_LOSSLESS_EFFORT, numthreads=threads
    )
    return _header_bytes(header, is_lossy=False) + _frames(encoded) if header else encoded


def lossy(light: ndarray, header: Header, distance: float, threads: int) -> bytes:
    """`light` is floating-point linear sRGB, and may lie outside 0 to 1."""
    encoded = imagecodecs.jpegxl_encode(
        light, distance=distance, effort=_LOSSY_EFFORT, numthreads=threads
    )
    return _header_bytes(header, is_lossy=True) + _frames(encoded)


def lossy_raw(values: ndarray, gains: ndarray, header: Header, distance: float) -> bytes:
    """The encoder sees the values times their channel's gain. The header makes a decoder undo that.

    XYB expects white light to be neutral. In a camera's own channels, colour errors are far larger.
    """
    inverse_opsin = (_INVERSE_OPSIN / gains[:, None]).astype(np.float16).astype(float)
    to_seen = (_INVERSE_OPSIN @ np.linalg.inv(inverse_opsin)).astype(np.float32)  # as rounded
    header = header._replace(inverse_opsin=inverse_opsin)
    return lossy(values @ to_seen.T, header, distance, threads=1)


def _frames(encoded: bytes) -> memoryview:
    """What follows the encoder's header."""
    codestream = memoryview(encoded)
    if not encoded.startswith(CODESTREAM):
        parts = [
            codestream[start + (4 if name == b"jxlp" else 0) : end]  # a part starts with its number
            for name, start, end in boxes(Source(encoded), 0, len(encoded))
            if name in (b"jxlc", b"jxlp")
        ]
        codestream = memoryview(b"".join(parts)) if len(parts) > 1 else parts[0]
    bits = BitReader(codestream[len(CODESTREAM) :])
    bits.pixels()
    _skip_metadata(bits)
    _expect(bits.take(1))  # default_m
    return codestream[len(CODESTREAM) + math.ceil(bits.taken / 8) :]


def _skip_metadata(bits: BitReader) -> None:
    if bits.take(1):  # all_default
        return
    _expect(not bits.take(1))  # extra_fields
    if bits.take(1):  # float_sample
        bits.choose(*FLOAT_BITS)
        bits.take(4)  # exp_bits
    else:
        bits.choose(*INTEGER_BITS)
    bits.take(1)  # modular_16bit_buffers
    _expect(not bits.take(2))  # num_extra
    bits.take(1)  # xyb_encoded
    if not bits.take(1):  # all_default, of the colour encoding
        _expect(not bits.take(1))  # want_icc
        _expect([bits.choose(*ENUM) for _ in range(3)] == [_RGB, _D65, _PRIMARIES["srgb"]])
        _expect(not bits.take(1))  # have_gamma
        bits.choose(*ENUM)  # transfer_function
        bits.choose(*ENUM)  # rendering_intent
    _expect(not bits.take(2))  # extensions


def _expect(is_as_known: object) -> None:
    if not is_as_known:
        raise OutputError(
            f"imagecodecs {imagecodecs.__version__} wrote a JPEG XL header that ledraw does not "
            "know; update ledraw, or choose another format"
        )


def _header_bytes(header: Header, is_lossy: bool) -> bytes:
    bits = BitWriter()
    bits.put(False)  # div8
    bits.choose(header.height, *SIDE)
    bits.put(0, 3)  # ratio
    bits.choose(header.width, *SIDE)

    bits.put(False)  # all_default
    bits.put(True)  # extra_fields
    bits.put(header.orientation - 1, 3)
    bits.put(0, 3)  # have_intr_size, have_preview, have_animation
    bits.put(header.floating)
    bits.choose(header.depth, *(FLOAT_BITS if header.floating else INTEGER_BITS))
    if header.floating:
        bits.put(5 - 1, 4)  # exp_bits
    bits.put(is_lossy or header.depth == 8)  # modular_16bit_buffers
    bits.put(0, 2)  # num_extra
    bits.put(is_lossy)  # xyb_encoded
    _put_colour_encoding(bits, header.space, header.is_pq)
    _put_tone_mapping(bits, header.peak_nits)
    bits.put(0, 2)  # extensions
    bits.put(header.inverse_opsin is None)  # default_m
    if header.inverse_opsin is not None:
        bits.put(False)  # all_default
        for number in *header.inverse_opsin.flat, *_OPSIN_BIASES, *_QUANT_BIASES:
            bits.put_half(number)
        bits.put(0, 3)  # cw_mask
    return CODESTREAM + bits.as_bytes()


def _put_colour_encoding(bits: BitWriter, space: OutputSpace, is_pq: bool) -> None:
    bits.put(False)  # all_default
    bits.put(False)  # want_icc
    bits.choose(_RGB, *ENUM)

    bits.choose(_D65 if space.white == D65 else _CUSTOM, *ENUM)
    if space.white != D65:
        _put_chromaticity(bits, space.white)

    xy = space.chromaticities
    primaries = (xy[0], xy[1]), (xy[2], xy[3]), (xy[4], xy[5])
    codes = {SPACES[name].primaries: code for name, code in _PRIMARIES.items()}
    bits.choose(codes.get(primaries, _CUSTOM), *ENUM)
    if primaries not in codes:
        for primary in primaries:
            _put_chromaticity(bits, primary)

    curve = _PQ if is_pq else _CURVES.get(space.curve)
    bits.put(curve is None)  # have_gamma
    if curve is None:
        bits.put(round(1e7 / space.curve.gamma), 24)
    else:
        bits.choose(curve, *ENUM)
    bits.choose(_RELATIVE_INTENT, *ENUM)


def _put_chromaticity(bits: BitWriter, xy: Chromaticity) -> None:
    for coordinate in xy:
        millionths = round(coordinate * 1e6)
        bits.choose(2 * millionths if millionths >= 0 else -2 * millionths - 1, *_COORDINATE)


def _put_tone_mapping(bits: BitWriter, peak_nits: float) -> None:
    bits.put(peak_nits == SDR_NITS)  # all_default
    if peak_nits != SDR_NITS:
        bits.put_half(peak_nits)  # intensity_target
        bits.put(0, 16 + 1 + 16)  # min_nits, relative_to_max_display, linear_below
