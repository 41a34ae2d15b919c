"""Demosaic a whole array, tile by tile."""

import math

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from ledraw.compiled.scratch import Scratch
from ledraw.demosaicking import METHODS
from ledraw.demosaicking.bayer import GRBG_ORIGIN, colour_ranges, mirrored_window, site_ranges
from ledraw.demosaicking.windowed import Demosaicker
from ledraw.errors import UsageError
from ledraw.machine import usable_cores
from ledraw.rectangle import Rectangle
from ledraw.threads import for_each

_BAND, _PIECE = 256, 366  # rows to a thread, and columns that stay in its cache


def demosaic(
    cfa: ArrayLike, pattern: str = "GRBG", method: str = "led", k: float = 0.05
) -> ndarray:
    """Interpolate a Bayer mosaic to float32 H x W x 3, on the scale of the input.

    `cfa` is float or uint8 on 0..255, or uint16 on 0..65535. It should be white-balanced and
    gamma-encoded, which is what the steepness `k` was tuned for. `pattern` names the top left
    quad: GRBG, RGGB, BGGR or GBRG. `method` is led, ha (Hamilton-Adams) or refined.

    >>> demosaic(np.tile(np.uint8([[200, 120], [120, 40]]), (3, 3)), "RGGB")[2, 3]
    array([200., 120.,  40.], dtype=float32)
    """
    samples = np.asarray(cfa)
    pattern = str(pattern).upper()
    _validate(samples, pattern, method, k)
    if samples.dtype.kind == "u" and samples.dtype.itemsize == 2:
        k /= 257
    height, width = samples.shape
    bounds = colour_ranges(site_ranges(samples), pattern)
    if not np.isfinite(bounds).all():
        raise UsageError("the mosaic holds NaN or infinity; replace them first")
    rgb = np.empty((height, width, 3), np.float32)
    demosaicker = Demosaicker(pattern, method, float(k), bounds)

    def fill(band: Rectangle) -> None:
        scratch = Scratch()
        for piece in band.pieces(_BAND, _PIECE):
            window = demosaicker.window(piece)
            field = demosaicker.field(window, scratch)
            _split(mirrored_window(samples, *window), field)
            _join(demosaicker.run(field, window, scratch), window, piece, rgb[piece.slices])

    bands = list(Rectangle(0, 0, height, width).pieces(_BAND, width))
    for_each(fill, bands, usable_cores() if len(bands) > 1 else 1)
    return rgb


def _split(samples: ndarray, field: ndarray) -> None:
    quads = samples.reshape(len(samples) // 2, 2, -1, 2).transpose(1, 3, 0, 2)
    field[:, : samples.size // 4].reshape(quads.shape)[...] = quads


def _join(fields: ndarray, window: Rectangle, piece: Rectangle, out: ndarray) -> None:
    rows, stride = window.height // 2, window.width // 2
    planes = fields[..., : rows * stride].reshape(3, 2, 2, rows, stride)
    top, left, _, _ = piece.relative_to(window)
    for y, x, colour in np.ndindex(2, 2, 3):
        target = out[y::2, x::2, colour]
        (row, site_y), (column, site_x) = divmod(top + y, 2), divmod(left + x, 2)
        plane = planes[colour, site_y, site_x, row:, column:]
        target[...] = plane[: target.shape[0], : target.shape[1]]


def _validate(samples: ndarray, pattern: str, method: str, k: float) -> None:
    if samples.ndim != 2 or samples.size == 0:
        raise UsageError(f"a mosaic is a 2-D array with pixels in it, not of shape {samples.shape}")
    if samples.dtype.kind != "f" and samples.dtype.str[1:] not in ("u1", "u2"):
        raise UsageError(
            f"the scale of {samples.dtype} values is unknown; "
            "give float or uint8 on 0..255, or uint16 on 0..65535"
        )
    if pattern not in GRBG_ORIGIN:
        raise UsageError(f"pattern must be one of {', '.join(GRBG_ORIGIN)}, not {pattern!r}")
    if method not in METHODS:
        raise UsageError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if not 0 <= k < math.inf:
        raise UsageError(f"k must be a finite number from 0 up, not {k!r}")
