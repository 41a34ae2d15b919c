"""The layers of `network`, on one tile.

Features are rows x groups x (cells x GROUP channels): a cell's group fills two vectors. BLOCK cells
share each load of weights, which keeps the multipliers busy. Rows have room after their last cell.

The 3 x 3 layers are nearly all of the work. Down the columns they use Winograd's F(4, 3), which
gets four rows of output from six products where the direct way takes twelve (Lavin and Gray,
"Fast algorithms for convolutional neural networks", 2016).
"""

from typing import Any

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch, aligned_zeros, round_up
from ledraw.compiled.simd import LANES, accumulate, load, maximum, store, zero_block
from ledraw.compiled.target import BLOCK
from ledraw.demosaicking.network import Layer, Network

GROUP = 2 * LANES
RUN = 48  # cells at a time, so that a row of taps and its data stay in the first-level cache

_WINOGRAD_TAPS = (
    np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
)


def packed(layer: Layer) -> Layer:
    """For its kernel: [tap row, output group, input group, tap column x input x output]."""
    kind, weights = layer
    weights = np.tensordot(_WINOGRAD_TAPS, weights, 1) if len(weights) == 3 else weights
    weights = np.pad(weights, [(0, 0), (0, 0), *((0, -size % GROUP) for size in weights.shape[2:])])
    rows, columns, inputs, outputs = weights.shape
    grouped = weights.reshape(rows, columns, inputs // GROUP, GROUP, outputs // GROUP, GROUP)
    grouped = grouped.transpose(0, 4, 2, 1, 3, 5)
    if kind == "down":  # the groups of two rows lie as one row's would
        grouped, rows = grouped.swapaxes(0, 1), 1
    out = aligned_zeros(
        (
            rows,
            outputs // GROUP,
            weights.size // (rows * outputs * columns * GROUP),
            columns * GROUP**2,
        )
    )
    out[...] = grouped.reshape(out.shape)
    return Layer(kind, out)


def features_for(scratch: Scratch, name: object, rows: int, groups: int, cells: int) -> ndarray:
    room = (round_up(cells, BLOCK) + 2 * BLOCK) * GROUP
    return scratch.take(name, rows, groups, room)[..., : cells * GROUP]


def forward(features: ndarray, network: Network, scratch: Scratch) -> ndarray:
    """The last layer's outputs, from packed layers."""
    waiting: list[ndarray] = []
    turn = 0  # each size takes turns between two buffers
    turns: list[int] = []
    for kind, weights in network:
        rows, cells, groups = len(features), features.shape[2] // GROUP, weights.shape[1]
        if kind == "up":
            larger, turn = waiting.pop(), turns.pop()
            rim = len(larger) // 2 - rows
            out = larger[rim : rim + 2 * rows, :, rim * GROUP : (rim + 2 * cells) * GROUP]
            _up(features, weights[0], out)
        elif kind == "down":
            waiting.append(features)
            turns.append(turn)
            out = features_for(
                scratch, ("features", len(waiting), turn), rows // 2, groups, cells // 2
            )
            _down(features, weights[0], out)
        else:
            turn, loss = 1 - turn, 0 if kind == "last" else 2
            out = features_for(
                scratch, ("features", len(waiting), turn), rows - loss, groups, cells - loss
            )
            if kind == "last":
                _pointwise(features, weights[0], out)
            else:
                inputs = scratch.take("inputs", 6, weights.shape[2], (RUN + 3) * GROUP)
                products = scratch.take("products", 6, RUN * GROUP)
                _spatial(features, weights, kind == "hidden", inputs, products, out)
        features = out
    return features


@inline
def _sums(
    source: ndarray, start: int, step: int, count: int, group_step: int, taps: ndarray
) -> Any:
    """A group's outputs for BLOCK cells, `step` apart, from `count` values of each input group."""
    low, high = zero_block(), zero_block()
    for group in range(len(taps)):
        weights, first = taps[group], start + group * group_step
        for n in range(count):
            low = accumulate(source, first + n, step, load(weights, n * GROUP), low)
            high = accumulate(source, first + n, step, load(weights, n * GROUP + LANES), high)
    return low, high


@inline
def _put(out: ndarray, start: int, sums: Any) -> None:
    for n in range(BLOCK):
        store(out, start + n * GROUP, sums[0][n])
        store(out, start + n * GROUP + LANES, sums[1][n])


@inline
def _transform_inputs(
    features: ndarray, top: int, group: int, start: int, count: int, out: ndarray
) -> None:
    """Past the last row it takes that row again, which sways only outputs that are not kept."""
    last = len(features) - 1
    r0, r1, r2 = features[top, group], features[top + 1, group], features[top + 2, group]
    r3, r4 = features[min(top + 3, last), group], features[min(top + 4, last), group]
    r5 = features[min(top + 5, last), group]
    for n in range(0, count, LANES):
        d0, d1, d2 = load(r0, start + n), load(r1, start + n), load(r2, start + n)
        d3, d4, d5 = load(r3, start + n), load(r4, start + n), load(r5, start + n)
        store(out[0, group], n, 4 * d0 - 5 * d2 + d4)
        store(out[1, group], n, (d3 + d4) - 4 * (d1 + d2))
        store(out[2, group], n, (d4 - d3) + 4 * (d1 - d2))
        store(out[3, group], n, (d4 - d2) + 2 * (d3 - d1))
        store(out[4, group], n, (d4 - d2) - 2 * (d3 - d1))
        store(out[5, group], n, 4 * d1 - 5 * d3 + d5)


@inline
def _add_outputs(
    m: ndarray,
    features: ndarray,
    skips: bool,
    top: int,
    group: int,
    start: int,
    count: int,
    out: ndarray,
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
            if top + y < len(out):
                value = maximum(sums[y], 0)
                if skips:
                    value += load(features[top + y + 1, group], start + GROUP + n)
                store(out[top + y, group], start + n, value)


@kernel
def _spatial(
    features: ndarray, layer: ndarray, skips: bool, inputs: ndarray, products: ndarray, out: ndarray
) -> None:
    for top in range(0, len(out), 4):
        for start in range(0, out.shape[2], RUN * GROUP):
            count = min(RUN * GROUP, out.shape[2] - start)
            for group in range(features.shape[1]):
                _transform_inputs(features, top, group, start, count + 2 * GROUP, inputs)
            for group in range(out.shape[1]):
                for n in range(6):
                    for at in range(0, count, BLOCK * GROUP):
                        sums = _sums(
                            inputs[n], at, GROUP, 3 * GROUP, inputs.shape[2], layer[n, group]
                        )
                        _put(products[n], at, sums)
                _add_outputs(products, features, skips, top, group, start, count, out)


@inline
def _gathered(features: ndarray, layer: ndarray, side: int, out: ndarray) -> None:
    """Each cell from a square of cells."""
    span, group_step = side * GROUP, features.strides[1] // 4
    for y in range(len(out)):
        for group in range(out.shape[1]):
            for at in range(0, out.shape[2], BLOCK * GROUP):
                sums = _sums(features[side * y], side * at, span, span, group_step, layer[group])
                _put(out[y, group], at, sums)


@kernel
def _pointwise(features: ndarray, layer: ndarray, out: ndarray) -> None:
    _gathered(features, layer, 1, out)


@kernel
def _down(features: ndarray, layer: ndarray, out: ndarray) -> None:
    _gathered(features, layer, 2, out)


@kernel
def _up(features: ndarray, layer: ndarray, out: ndarray) -> None:
    groups, group_step = out.shape[1], features.strides[1] // 4
    for y in range(len(features)):
        for part in range(len(layer)):
            corner, group = divmod(part, groups)
            line = out[2 * y + corner // 2, group]
            for at in range(0, features.shape[2], BLOCK * GROUP):
                low, high = _sums(features[y], at, GROUP, GROUP, group_step, layer[part])
                for n in range(BLOCK):
                    place = 2 * at + (2 * n + corner % 2) * GROUP
                    store(line, place, load(line, place) + low[n])
                    store(line, place + LANES, load(line, place + LANES) + high[n])
