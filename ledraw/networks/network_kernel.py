"""The layers of `network`, on one tile.

Features are rows x groups x (cells x GROUP channels): a cell's group fills one vector. BLOCK cells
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
from ledraw.networks.network import RECTIFIED, Layer, Network

GROUP = LANES
PATCHES = 12  # at a time, so that their products stay in a near cache
RUN = 4 * PATCHES * GROUP
FAR = 1e30  # for infinity, which fast arithmetic does not allow

_WINOGRAD_TAPS = (
    np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
)


def packed(layer: Layer) -> Layer:
    """For its kernel: [product or tap, output group, input group, input x output]."""
    kind, weights = layer
    if len(weights) == 3:
        weights = np.einsum(
            "ny,mx,yxio->nmio", _WINOGRAD_TAPS, _WINOGRAD_TAPS, weights, optimize=True
        )
    weights = np.pad(weights, [(0, 0), (0, 0), *((0, -size % GROUP) for size in weights.shape[2:])])
    inputs, outputs = (size // GROUP for size in weights.shape[2:])
    grouped = weights.reshape(-1, inputs, GROUP, outputs, GROUP).transpose(0, 3, 1, 2, 4)
    out = aligned_zeros((len(grouped), outputs, inputs, GROUP**2))
    out[...] = grouped.reshape(out.shape)
    return Layer(kind, out)


def features_for(scratch: Scratch, name: object, rows: int, groups: int, cells: int) -> ndarray:
    room = (round_up(cells, BLOCK) + 2 * BLOCK) * GROUP
    return scratch.take(name, rows, groups, room)[..., : cells * GROUP]


def forward(features: ndarray, network: Network, scratch: Scratch) -> ndarray:
    """The last layer's outputs, from packed layers."""
    waiting: list[ndarray] = []
    layers = iter(network)
    for kind, weights in layers:
        rows, cells, groups = len(features), features.shape[2] // GROUP, weights.shape[1]
        if kind == "down":
            waiting.append(features)
            out = features_for(scratch, (kind, len(waiting)), rows // 2, groups, cells // 2)
            _down(features, weights, out)
        elif kind == "up":
            rim = len(waiting[-1]) // 2 - rows
            out = waiting.pop()[rim:-rim, :, rim * GROUP : (rim + 2 * cells) * GROUP]
            _up(features, weights[0], out)
        elif kind == "last":
            out = features_for(scratch, kind, rows, groups, cells)
            _pointwise(features, weights[0], out)
        else:
            if kind in ("hidden", "branch"):  # in place, which halves the traffic to memory
                out = features[:-2, :, : -2 * GROUP]
            else:
                out = features_for(scratch, kind, rows - 2, groups, cells - 2)
            join = next(layers).weights[0] if kind == "branch" else weights[0, :0]
            lines = scratch.take("lines", 6, RUN + 2 * GROUP)
            inputs = scratch.take("inputs", 36, weights.shape[2], PATCHES * GROUP + LANES)
            products = scratch.take("products", 36, PATCHES * GROUP + LANES)
            side = scratch.take("side", 4, groups, RUN + LANES)
            floor = 0.0 if kind in RECTIFIED else -FAR
            room = lines, inputs, products, side
            _spatial(features, weights, join, floor, kind == "hidden", *room, out)
        features = out
    return features


@inline
def _sums(source: ndarray, start: int, step: int, taps: ndarray, sums: Any) -> Any:
    """Add a group's outputs for BLOCK cells, `step` apart, from each of a row's groups."""
    for group in range(len(taps)):
        weights, given = taps[group], source[group]
        for n in range(GROUP):
            sums = accumulate(given, start + n, step, load(weights, n * GROUP), sums)
    return sums


@inline
def _put(out: ndarray, start: int, sums: Any) -> None:
    for n in range(BLOCK):
        store(out, start + n * GROUP, sums[n])


@inline
def _put_added(out: ndarray, start: int, step: int, sums: Any, earlier: ndarray, at: int) -> None:
    for n in range(BLOCK):
        store(out, start + n * step, sums[n] + load(earlier, at + n * step))


@inline
def _transformed(source: ndarray, at: int, step: int, last: int) -> tuple[Vector, ...]:
    """Past the last place it takes that again, which sways only outputs that are not kept."""
    d0, d1, d2 = load(source, at), load(source, at + step), load(source, at + 2 * step)
    d3, d4 = load(source, at + min(3, last) * step), load(source, at + min(4, last) * step)
    d5 = load(source, at + min(5, last) * step)
    even, odd, near_even, near_odd = d4 - 4 * d2, d3 - 4 * d1, d4 - d2, d3 - d1
    return (
        near_even + 4 * (d0 - d2),
        even + odd,
        even - odd,
        near_even + 2 * near_odd,
        near_even - 2 * near_odd,
        (d5 - d3) - 4 * near_odd,
    )


@inline
def _restored(m: ndarray, at: int, step: int) -> tuple[Vector, ...]:
    m1, m2 = load(m, at + step), load(m, at + 2 * step)
    m3, m4 = load(m, at + 3 * step), load(m, at + 4 * step)
    return (
        load(m, at) + (m1 + m2) + (m3 + m4),
        (m1 - m2) + 2 * (m3 - m4),
        (m1 + m2) + 4 * (m3 + m4),
        (m1 - m2) + 8 * (m3 - m4) + load(m, at + 5 * step),
    )


@inline
def _take_in(
    features: ndarray, top: int, group: int, start: int, count: int, lines: ndarray, out: ndarray
) -> None:
    """Down the columns, and then along the rows."""
    first, row, step = features[top, group], features.strides[0] // 4, out.strides[0] // 4
    patches, length = -(-count // (4 * GROUP)), RUN + 2 * GROUP
    for at in range(0, (4 * patches + 2) * GROUP, GROUP):
        parts = _transformed(first, start + min(at, count + GROUP), row, len(features) - 1 - top)
        for n in range(6):
            store(lines, n * length + at, parts[n])
    for n in range(6):
        for patch in range(patches):
            parts = _transformed(lines[n], 4 * patch * GROUP, GROUP, 5)
            for m in range(6):
                store(out[6 * n, group], m * step + patch * GROUP, parts[m])


@inline
def _give_out(
    products: ndarray,
    lines: ndarray,
    floor: float,
    skipped: ndarray,
    count: int,
    out: ndarray,
) -> None:
    """Transform a group's products back, rectify them and add the skip connection, if any."""
    length, rows, skips = RUN + 2 * GROUP, len(out), len(skipped) > 0
    for n in range(6):
        for patch in range(0, count, 4 * GROUP):
            parts = _restored(products[6 * n], patch // 4, (PATCHES + 1) * GROUP)
            for x in range(4):
                store(lines[n], patch + x * GROUP, parts[x])
    for at in range(0, count, GROUP):
        parts = _restored(lines, at, length)
        for y in range(4):
            if y < rows:
                value = maximum(parts[y], floor)
                store(out[y], at, value + load(skipped[y], at) if skips else value)


@kernel
def _spatial(
    features: ndarray,
    layer: ndarray,
    join: ndarray,
    floor: float,
    skips: bool,
    lines: ndarray,
    inputs: ndarray,
    products: ndarray,
    side: ndarray,
    out: ndarray,
) -> None:
    """`out` may be `features`: a cell lands above and left of its own, where all has been read."""
    for top in range(0, len(out), 4):
        rows = min(4, len(out) - top)
        for start in range(0, out.shape[2], RUN):
            count = min(RUN, out.shape[2] - start)
            middle, made = features[top + 1 :, :, start + GROUP :], out[top:, :, start:]
            for group in range(features.shape[1]):
                _take_in(features, top, group, start, count, lines, inputs)
            for group in range(layer.shape[1]):
                for n in range(36):
                    for at in range(0, count // 4, BLOCK * GROUP):
                        sums = _sums(inputs[n], at, GROUP, layer[n, group], zero_block())
                        _put(products[n], at, sums)
                to = side[:rows, group] if len(join) else made[:rows, group]
                _give_out(products, lines, floor, middle[: rows * skips, group], count, to)
            for y in range(rows):
                for group in range(len(join)):
                    for at in range(0, count, BLOCK * GROUP):
                        sums = _sums(side[y], at, GROUP, join[group], zero_block())
                        _put_added(made[y, group], at, GROUP, sums, middle[y, group], at)
                for group in range(layer.shape[1], out.shape[1] * skips):  # past a narrow layer
                    for at in range(0, count, GROUP):
                        store(made[y, group], at, load(middle[y, group], at))


@kernel
def _pointwise(features: ndarray, layer: ndarray, out: ndarray) -> None:
    for y in range(len(out)):
        for at in range(0, out.shape[2], BLOCK * GROUP):
            for group in range(out.shape[1]):
                _put(out[y, group], at, _sums(features[y], at, GROUP, layer[group], zero_block()))


@kernel
def _down(features: ndarray, layer: ndarray, out: ndarray) -> None:
    """Each cell from a square of four."""
    for y in range(len(out)):
        for group in range(out.shape[1]):
            for at in range(0, out.shape[2], BLOCK * GROUP):
                sums = zero_block()
                for corner in range(4):
                    row, first = features[2 * y + corner // 2], 2 * at + corner % 2 * GROUP
                    sums = _sums(row, first, 2 * GROUP, layer[corner, group], sums)
                _put(out[y, group], at, sums)


@kernel
def _up(features: ndarray, layer: ndarray, out: ndarray) -> None:
    """Each cell is added to a square of four."""
    for y in range(len(features)):
        for part in range(len(layer)):
            corner, group = divmod(part, out.shape[1])
            line = out[2 * y + corner // 2, group]
            for at in range(0, features.shape[2], BLOCK * GROUP):
                sums = _sums(features[y], at, GROUP, layer[part], zero_block())
                place = 2 * at + corner % 2 * GROUP
                _put_added(line, place, 2 * GROUP, sums, line, place)
