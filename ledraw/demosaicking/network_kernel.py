"""The layers of `network`, on one tile.

Features are rows x groups x (cells x GROUP channels): a cell's group fills two vectors. BLOCK cells
share each load of weights, which keeps the multipliers busy. Rows have room after their last cell.

The 3 x 3 layers are nearly all of the work. They use Winograd's F(4 x 4, 3 x 3), which gets a patch
of sixteen cells from 36 products where the direct way takes 144 (Lavin and Gray, "Fast algorithms
for convolutional neural networks", 2016).
"""

from typing import Any

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch, aligned_zeros, round_up
from ledraw.compiled.simd import LANES, Vector, accumulate, load, maximum, store, zero_block
from ledraw.compiled.target import BLOCK
from ledraw.demosaicking.network import RECTIFIED, Layer, Network

GROUP = 2 * LANES
PATCHES = BLOCK * -(-8 // BLOCK)  # at a time, so that their products stay in a near cache
RUN = 4 * PATCHES * GROUP
FAR = 1e30  # for infinity, which fast arithmetic does not allow

_WINOGRAD_TAPS = (
    np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
)


def packed(layer: Layer) -> Layer:
    """For its kernel: [product, output group, input group, tap column x input x output]."""
    kind, weights = layer
    if len(weights) == 3:
        transformed = np.einsum(
            "ny,mx,yxio->nmio", _WINOGRAD_TAPS, _WINOGRAD_TAPS, weights, optimize=True
        )
        weights = transformed.reshape(36, 1, *weights.shape[2:])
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
    waiting: list[tuple[ndarray, int]] = []
    turn = 0  # each size takes turns between two buffers
    for kind, weights in network:
        rows, cells, groups = len(features), features.shape[2] // GROUP, weights.shape[1]
        if kind in ("up", "join"):
            (earlier, turn), side = waiting.pop(), 2 if kind == "up" else 1
            rim = (len(earlier) - side * rows) // 2
            out = earlier[rim:-rim, :, rim * GROUP : (rim + side * cells) * GROUP]
            (_up if kind == "up" else _join)(features, weights[0], out)
            features = out
            continue
        if kind in ("down", "branch"):
            waiting.append((features, turn))
        turn = 1 - turn
        name = "features", len(waiting), turn
        if kind == "down":
            out = features_for(scratch, name, rows // 2, groups, cells // 2)
            _down(features, weights[0], out)
        elif kind == "last":
            out = features_for(scratch, name, rows, groups, cells)
            _pointwise(features, weights[0], out)
        else:
            out = features_for(scratch, name, rows - 2, groups, cells - 2)
            lines = scratch.take("lines", 6, RUN + 2 * GROUP)
            inputs = scratch.take("inputs", 36, weights.shape[2], PATCHES * GROUP + LANES)
            products = scratch.take("products", 36, PATCHES * GROUP + LANES)
            floor = 0.0 if kind in RECTIFIED else -FAR
            _spatial(features, weights, floor, kind == "hidden", lines, inputs, products, out)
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
def _transformed(source: ndarray, places: Any) -> tuple[Vector, ...]:
    d0, d1, d2 = load(source, places[0]), load(source, places[1]), load(source, places[2])
    d3, d4, d5 = load(source, places[3]), load(source, places[4]), load(source, places[5])
    return (
        4 * d0 - 5 * d2 + d4,
        (d3 + d4) - 4 * (d1 + d2),
        (d4 - d3) + 4 * (d1 - d2),
        (d4 - d2) + 2 * (d3 - d1),
        (d4 - d2) - 2 * (d3 - d1),
        4 * d1 - 5 * d3 + d5,
    )


@inline
def _restored(m: ndarray, at: int, step: int) -> tuple[Vector, ...]:
    m1, m2, m3, m4 = (
        load(m, at + step),
        load(m, at + 2 * step),
        load(m, at + 3 * step),
        load(m, at + 4 * step),
    )
    return (
        load(m, at) + (m1 + m2) + (m3 + m4),
        (m1 - m2) + 2 * (m3 - m4),
        (m1 + m2) + 4 * (m3 + m4),
        (m1 - m2) + 8 * (m3 - m4) + load(m, at + 5 * step),
    )


@inline
def _six(at: int, step: int, last: int) -> tuple[int, ...]:
    """Past the last place it takes that again, which sways only outputs that are not kept."""
    return (
        at,
        at + step,
        at + 2 * step,
        at + min(3, last) * step,
        at + min(4, last) * step,
        at + min(5, last) * step,
    )


@inline
def _take_in(
    features: ndarray, top: int, group: int, start: int, count: int, lines: ndarray, out: ndarray
) -> None:
    """Down the columns, and then along the rows."""
    first, row, step = features[top, group], features.strides[0] // 4, out.strides[0] // 4
    for at in range(0, count + 2 * GROUP, LANES):
        parts = _transformed(first, _six(start + at, row, len(features) - 1 - top))
        for n in range(6):
            store(lines[n], at, parts[n])
    for n in range(6):
        for patch in range(0, count, 4 * GROUP):
            for half in 0, LANES:
                parts = _transformed(
                    lines[n], _six(patch + half, GROUP, (count - patch) // GROUP + 1)
                )
                for m in range(6):
                    store(out[6 * n, group], m * step + patch // 4 + half, parts[m])


@inline
def _give_out(
    products: ndarray,
    lines: ndarray,
    features: ndarray,
    floor: float,
    skips: bool,
    top: int,
    group: int,
    start: int,
    count: int,
    out: ndarray,
) -> None:
    """Transform the products back, rectify them and add the skip connection."""
    for n in range(6):
        for patch in range(0, count, 4 * GROUP):
            for half in 0, LANES:
                parts = _restored(products[6 * n], patch // 4 + half, products.shape[1])
                for x in range(4):
                    store(lines[n], patch + x * GROUP + half, parts[x])
    for at in range(0, count, LANES):
        parts = _restored(lines, at, lines.shape[1])
        for y in range(4):
            if top + y < len(out):
                value = maximum(parts[y], floor)
                if skips:
                    value += load(features[top + y + 1, group], start + GROUP + at)
                store(out[top + y, group], start + at, value)


@kernel
def _spatial(
    features: ndarray,
    layer: ndarray,
    floor: float,
    skips: bool,
    lines: ndarray,
    inputs: ndarray,
    products: ndarray,
    out: ndarray,
) -> None:
    for top in range(0, len(out), 4):
        for start in range(0, out.shape[2], RUN):
            count = min(RUN, out.shape[2] - start)
            for group in range(features.shape[1]):
                _take_in(features, top, group, start, count, lines, inputs)
            for group in range(out.shape[1]):
                for n in range(36):
                    for at in range(0, count // 4, BLOCK * GROUP):
                        _put(
                            products[n],
                            at,
                            _sums(inputs[n], at, GROUP, GROUP, inputs.shape[2], layer[n, group]),
                        )
                _give_out(products, lines, features, floor, skips, top, group, start, count, out)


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


@inline
def _add_spread(features: ndarray, layer: ndarray, side: int, out: ndarray) -> None:
    """Each cell to a square of cells."""
    groups, group_step = out.shape[1], features.strides[1] // 4
    for y in range(len(features)):
        for part in range(len(layer)):
            corner, group = divmod(part, groups)
            line = out[side * y + corner // side, group]
            for at in range(0, features.shape[2], BLOCK * GROUP):
                low, high = _sums(features[y], at, GROUP, GROUP, group_step, layer[part])
                for n in range(BLOCK):
                    place = side * at + (side * n + corner % side) * GROUP
                    store(line, place, load(line, place) + low[n])
                    store(line, place + LANES, load(line, place + LANES) + high[n])


@kernel
def _join(features: ndarray, layer: ndarray, out: ndarray) -> None:
    _add_spread(features, layer, 1, out)


@kernel
def _up(features: ndarray, layer: ndarray, out: ndarray) -> None:
    _add_spread(features, layer, 2, out)
