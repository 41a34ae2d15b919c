"""The forward pass of `network` on one tile.

Features are stored quad by quad, and a quad's CHANNELS fill two vectors. BLOCK quads share each
load of weights, which keeps the multipliers busy.

The hidden layers are nearly all of the work. Down the columns they use Winograd's F(4, 3), which
gets four rows of output from six products where the direct way takes twelve (Lavin and Gray,
"Fast algorithms for convolutional neural networks", 2016).
"""

import functools

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch, aligned_zeros
from ledraw.compiled.simd import LANES, accumulate, load, maximum, store, zero_block
from ledraw.compiled.target import BLOCK
from ledraw.demosaicking.network import CHANNELS, MISSING, PLANES, load_weights

RUN = 48  # quads at a time, so that a row of taps and its data stay in the first-level cache

_WINOGRAD_TAPS = (
    np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
)


@functools.cache
def packed_layers() -> list[ndarray]:
    """Every layer, as its kernel reads it: [tap row, tap column and input, output]."""
    first, hidden, last = load_weights()
    transformed = (np.tensordot(_WINOGRAD_TAPS, layer, 1) for layer in hidden)
    layers = []
    for layer in first, *transformed, np.pad(last, [(0, 0)] * 3 + [(0, CHANNELS - len(MISSING))]):
        layers.append(aligned_zeros((len(layer), layer[0].size // CHANNELS, CHANNELS)))
        layers[-1][...] = layer.reshape(layers[-1].shape)
    return layers


def refine(
    rgb: ndarray, stride: int, rows: int, halo: int, bounds: ndarray, scratch: Scratch
) -> None:
    """Correct `rgb` inside the `halo`."""
    first, *hidden, last = packed_layers()
    features, spare = scratch.take("features", 2, rgb.shape[2] * CHANNELS)
    inputs, products = scratch.take("winograd", 2, 6, (RUN + 2) * CHANNELS)
    start, stop = (halo - len(hidden)) * stride, (rows - halo + len(hidden)) * stride
    _first_layer(rgb, stride, start, stop, first, spare, features)
    for layer in hidden:
        # The last four rows reach past the end. An earlier tile's values would sway the rounding.
        features[stop * CHANNELS : (stop + 3 * stride) * CHANNELS] = 0
        start, stop = start + stride, stop - stride
        _hidden_layer(features, stride, start, stop, layer, inputs, products, spare)
        features, spare = spare, features
    _last_layer(features, start, stop, last, bounds, spare, rgb)


@inline
def _convolve(
    source: ndarray, start: int, inputs: int, row_step: int, taps: ndarray, out: ndarray
) -> None:
    """The sums for BLOCK quads, whose first tap is at `start`, into the start of `out`."""
    low, high = zero_block(), zero_block()
    for y in range(len(taps)):
        weights, first = taps[y], start + y * row_step
        for n in range(len(weights)):
            low = accumulate(source, first + n, inputs, load(weights, n * CHANNELS), low)
            high = accumulate(source, first + n, inputs, load(weights, n * CHANNELS + LANES), high)
    for n in range(BLOCK):
        store(out, n * CHANNELS, low[n])
        store(out, n * CHANNELS + LANES, high[n])


@kernel
def _first_layer(
    rgb: ndarray, stride: int, start: int, stop: int, layer: ndarray, planes: ndarray, out: ndarray
) -> None:
    for quad in range(start - stride - 1, stop + stride + 1):
        for plane in range(PLANES):
            planes[np.uintp(quad * PLANES + plane)] = rgb[plane // 4, plane % 4, np.uintp(quad)]
    for quad in range(start, stop, BLOCK):
        sums = out[quad * CHANNELS :]
        _convolve(planes, (quad - stride - 1) * PLANES, PLANES, stride * PLANES, layer, sums)
        for index in range(0, BLOCK * CHANNELS, LANES):
            store(sums, index, maximum(load(sums, index), 0))


@inline
def _transform_inputs(features: ndarray, start: int, row: int, count: int, out: ndarray) -> None:
    for n in range(0, count, LANES):
        at = start + n
        d0, d1, d2 = load(features, at), load(features, at + row), load(features, at + 2 * row)
        d3, d4, d5 = (
            load(features, at + 3 * row),
            load(features, at + 4 * row),
            load(features, at + 5 * row),
        )
        store(out[0], n, 4 * d0 - 5 * d2 + d4)
        store(out[1], n, (d3 + d4) - 4 * (d1 + d2))
        store(out[2], n, (d4 - d3) + 4 * (d1 - d2))
        store(out[3], n, (d4 - d2) + 2 * (d3 - d1))
        store(out[4], n, (d4 - d2) - 2 * (d3 - d1))
        store(out[5], n, 4 * d1 - 5 * d3 + d5)


@inline
def _add_outputs(
    m: ndarray, features: ndarray, start: int, row: int, count: int, out: ndarray
) -> None:
    """Transform the products back to four rows, rectify them and add the skip connection."""
    for n in range(0, count, LANES):
        m1, m2, m3, m4 = load(m[1], n), load(m[2], n), load(m[3], n), load(m[4], n)
        sums = (
            load(m[0], n) + (m1 + m2) + (m3 + m4),
            (m1 - m2) + 2 * (m3 - m4),
            (m1 + m2) + 4 * (m3 + m4),
            (m1 - m2) + 8 * (m3 - m4) + load(m[5], n),
        )
        for y in range(4):
            at = start + y * row + n
            store(out, at, load(features, at) + maximum(sums[y], 0))


@kernel
def _hidden_layer(
    features: ndarray,
    stride: int,
    start: int,
    stop: int,
    layer: ndarray,
    inputs: ndarray,
    products: ndarray,
    out: ndarray,
) -> None:
    row = stride * CHANNELS
    for top in range(start, stop, 4 * stride):
        for left in range(0, stride, RUN):
            first, count = (top + left) * CHANNELS, min(RUN, stride - left) * CHANNELS
            _transform_inputs(features, first - row - CHANNELS, row, count + 2 * CHANNELS, inputs)
            for n in range(6):
                for at in range(0, count, BLOCK * CHANNELS):
                    _convolve(inputs[n], at, CHANNELS, 0, layer[n : n + 1], products[n, at:])
            _add_outputs(products, features, first, row, count, out)


@kernel
def _last_layer(
    features: ndarray,
    start: int,
    stop: int,
    layer: ndarray,
    bounds: ndarray,
    corrections: ndarray,
    rgb: ndarray,
) -> None:
    for quad in range(start, stop, BLOCK):
        _convolve(features, quad * CHANNELS, CHANNELS, 0, layer, corrections)
        for output in range(len(MISSING)):
            colour, site = divmod(MISSING[output], 4)
            plane, lowest, highest = rgb[colour, site], bounds[colour, 0], bounds[colour, 1]
            for n in range(BLOCK):
                value = plane[np.uintp(quad + n)] + corrections[n * CHANNELS + output]
                plane[np.uintp(quad + n)] = min(max(value, lowest), highest)
