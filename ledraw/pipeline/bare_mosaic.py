"""`ledraw.demosaic`: a bare array, with no levels or colours, tile by tile."""

import math

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from ledraw.compiled.scratch import Scratch
from ledraw.demosaicking import METHODS, fields
from ledraw.demosaicking.borders import mirrored_window, whole_unit
from ledraw.demosaicking.patterns import pattern_from, unit_of
from ledraw.demosaicking.windowed import Demosaicker
from ledraw.errors import UsageError, loading_libraries
from ledraw.machine import usable_cores
from ledraw.rectangle import Rectangle
from ledraw.threads import for_each

_BAND, _PIECE = 256, 366  # rows to a thread, and columns that stay in its cache


@loading_libraries()
def demosaic(
    cfa: ArrayLike, pattern: str | ArrayLike = "GRBG", method: str = "led", k: float = 0.05
) -> ndarray:
    """Interpolate a mosaic to float32 H x W x 3, on the scale of the input.

    `cfa` is float or uint8 on 0..255, or uint16 on 0..65535. It should be white-balanced and
    gamma-encoded, which is what the steepness `k` was tuned for. `pattern` is GRBG, RGGB, BGGR,
    GBRG, X-Trans or Quad-Bayer, or the unit at the top left: an array of 0, 1 and 2 for red, green
    and blue, or its letters. `method` is led, ha (Hamilton-Adams) or refined.

    >>> demosaic(np.tile(np.uint8([[200, 120], [120, 40]]), (3, 3)), "RGGB")[2, 3]
    array([200., 120.,  40.], dtype=float32)
    """
    samples, letters = np.asarray(cfa), pattern_from(pattern)
    _validate(samples, method, k)
    scale = 257 if samples.dtype.kind == "u" and samples.dtype.itemsize == 2 else 1
    height, width = samples.shape
    samples = whole_unit(samples, letters)
    bounds = _colour_ranges(samples, letters)
    if not np.isfinite(bounds).all():
        raise UsageError("the mosaic holds NaN or infinity; replace them first")
    rgb = np.empty((height, width, 3), np.float32)
    demosaicker, refiner = Demosaicker(letters, method, float(k), bounds, scale), None
    if method == "refined":
        from ledraw.networks.corrector import Corrector  # it asks LLVM about the processor

        refiner = Corrector("refine", letters)

    def fill(band: Rectangle) -> None:
        scratch = Scratch()
        for piece in band.pieces(_BAND, _PIECE):
            area = refiner.window(piece) if refiner else piece
            window = demosaicker.window(area)
            field = demosaicker.field(window, scratch)
            given = mirrored_window(samples, window, letters)
            fields.split(given.astype(np.float32, "C"), demosaicker.period, field)
            interpolated = demosaicker.run(field, window, scratch)
            planes = demosaicker.joined(interpolated, window, area, scratch)
            if refiner:
                led = planes[:, *piece.relative_to(area).slices]
                change = refiner.change(planes, area, piece, scratch)
                _keep_samples(change, piece, letters)
                planes = (led + change).clip(bounds[:, :1, None], bounds[:, 1:, None])
            for colour, plane in enumerate(planes):
                rgb[*piece.slices, colour] = plane

    bands = list(Rectangle(0, 0, height, width).pieces(_BAND, width))
    for_each(fill, bands, usable_cores() if len(bands) > 1 else 1)
    return rgb


def _keep_samples(change: ndarray, piece: Rectangle, pattern: str) -> None:
    """The network may move a red or blue sample at a fringe, and `demosaic` promises not to."""
    unit = unit_of(pattern)
    period = len(unit)
    for (y, x), colour in np.ndenumerate(unit):
        change[colour, (y - piece.top) % period :: period, (x - piece.left) % period :: period] = 0


def _colour_ranges(cfa: ndarray, pattern: str) -> ndarray:
    """The lowest and highest sample of red, green and blue."""
    unit = unit_of(pattern)
    period = len(unit)
    # A single row or column lacks two sites of a quad; mirrored, it lends them its values.
    cfa = mirrored_window(cfa, Rectangle(0, 0, *(max(side, 2) for side in cfa.shape)))
    # Down the columns first, which NumPy vectorises.
    lines = np.array(
        [(cfa[y::period].min(axis=0), cfa[y::period].max(axis=0)) for y in range(period)]
    )
    colours = unit[:, np.arange(cfa.shape[1]) % period]
    ranges = [(lines[:, 0][colours == n].min(), lines[:, 1][colours == n].max()) for n in range(3)]
    return np.array(ranges, np.float32)


def _validate(samples: ndarray, method: str, k: float) -> None:
    if samples.ndim != 2 or samples.size == 0:
        raise UsageError(f"a mosaic is a 2-D array with pixels in it, not of shape {samples.shape}")
    if samples.dtype.kind != "f" and samples.dtype.str[1:] not in ("u1", "u2"):
        raise UsageError(
            f"the scale of {samples.dtype} values is unknown; "
            "give float or uint8 on 0..255, or uint16 on 0..65535"
        )
    if method not in METHODS:
        raise UsageError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if not 0 <= k < math.inf:
        raise UsageError(f"k must be a finite number from 0 up, not {k!r}")
