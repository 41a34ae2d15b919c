"""Run a network on one window of LED's result. `network` and `denoising` have it in plain NumPy."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import (
    LANES,
    clip,
    load,
    maximum,
    peek,
    poke,
    splat,
    sqrt,
    store,
)
from ledraw.demosaicking.companding import SCALE
from ledraw.demosaicking.patterns import FULL_COLOUR, phases
from ledraw.networks.denoising import BEND
from ledraw.networks.network import Network, load_network, reach_of
from ledraw.networks.network_kernel import GROUP, features_for, forward, packed
from ledraw.rectangle import Rectangle


class LocalNoise(NamedTuple):
    """A colour's variance is `shot` times its linear light, plus `read`."""

    shot: ndarray
    read: ndarray
    """Both are colours x rows x columns of the window's cells, with room for a vector."""
    root: float
    """Of the companding's offset."""


class Corrector:
    def __init__(self, task: str, pattern: str | None) -> None:
        """The task is refine or denoise. Without a pattern, the frame had all three colours."""
        self.family, self._origin = phases()[pattern] if pattern else (FULL_COLOUR, (0, 0))
        name, cell = f"{task}-{self.family.name}", self.family.cell
        self._layers, self.reach = _packed(name), reach_of(load_network(name)) * cell
        halvings = sum(layer.kind == "down" for layer in self._layers)
        self._step = math.lcm(self.family.period, cell * 2**halvings)

    def window(self, piece: Rectangle) -> Rectangle:
        """All windows share one grid at every size of the network, so they leave no seams."""
        return piece.grown(self.reach).snapped(self._step, self._origin)

    def change(
        self,
        led: ndarray,
        window: Rectangle,
        piece: Rectangle,
        scratch: Scratch,
        noise: LocalNoise | None = None,
    ) -> ndarray:
        """What to add to a piece of the window's three companded planes, which count from black."""
        cell, alternates = self.family.cell, self.family.alternates
        rows, columns, rim = window.height // cell, window.width // cell, self.reach // cell
        cells = features_for(scratch, "cells", rows, self._layers[0].weights.shape[2], columns)
        lift = scratch.planes("lift", 3, rows, columns)
        spread = scratch.planes("spread", 3, rows, columns)
        if noise:
            _describe(led, cell, *noise, lift, spread)
        else:
            lift[...] = 0
        _to_cells(led, cell, alternates, lift, spread, cells)
        corrections, inner = forward(cells, self._layers, scratch), window.grown(-self.reach)
        out = scratch.planes("change", 3, inner.height, inner.width)
        _from_cells(corrections, cell, alternates, lift[:, rim:, rim:], out)
        return out[:, *piece.relative_to(inner).slices]


@functools.cache
def _packed(name: str) -> Network:
    return tuple(map(packed, load_network(name)))


@kernel
def _describe(
    led: ndarray,
    cell: int,
    shot: ndarray,
    read: ndarray,
    root: float,
    lift: ndarray,
    spread: ndarray,
) -> None:
    """As in `denoising.noisy_planes`."""
    for colour in range(3):
        for row in range(lift.shape[1]):
            means = lift[colour, row]
            means[:] = 0
            for y in range(cell):
                line = led[colour, row * cell + y]
                for x in range(cell):
                    for column in range(len(means)):
                        poke(means, column, peek(means, column) + peek(line, column * cell + x))
            for column in range(0, len(means), LANES):
                above = load(means, column) * (1 / (SCALE * cell * cell))
                light, level = above * (2 * root + maximum(above, 0)), maximum(above, 0) + root
                variance = load(shot[colour, row], column) * maximum(light, 0)
                deviation = sqrt(variance + load(read[colour, row], column) + 1e-12)
                scatter, share = deviation / (2 * level), clip(0.5 + BEND * light / deviation, 0, 1)
                store(spread[colour, row], column, SCALE * scatter)
                store(means, column, SCALE * scatter * scatter / (2 * level) * share)


@inline
def _channel(cells: ndarray, plane: int) -> int:
    return plane // GROUP * (cells.strides[1] // 4) + plane % GROUP


@kernel
def _to_cells(
    led: ndarray, cell: int, alternates: bool, lift: ndarray, spread: ndarray, cells: ndarray
) -> None:
    """A refiner's weights for the spreads are zero."""
    sites, columns = cell * cell, lift.shape[2]
    for row in range(len(cells)):
        out = cells[row]
        for group in range(len(out)):
            for at in range(0, out.shape[1], LANES):
                store(out[group], at, splat(0))
        for colour, first in np.ndindex(3, 2):
            named = 2 - colour if alternates and (row + first) % 2 else colour
            lifts, spreads = lift[colour, row], spread[colour, row]
            for y, x in np.ndindex(cell, cell):
                line = led[colour, row * cell + y]
                at = _channel(cells, named * sites + y * cell + x)
                for n in range(first, columns, 2):
                    poke(out, at + n * GROUP, peek(line, n * cell + x) + peek(lifts, n))
            at = _channel(cells, 3 * sites + named)
            for n in range(first, columns, 2):
                poke(out, at + n * GROUP, peek(spreads, n))


@kernel
def _from_cells(cells: ndarray, cell: int, alternates: bool, lift: ndarray, out: ndarray) -> None:
    sites, columns = cell * cell, out.shape[2] // cell
    for row in range(len(cells)):
        for colour, first in np.ndindex(3, 2):
            named = 2 - colour if alternates and (row + first) % 2 else colour
            given, lifts = cells[row], lift[colour, row]
            for y, x in np.ndindex(cell, cell):
                line = out[colour, row * cell + y]
                at = _channel(cells, named * sites + y * cell + x)
                for n in range(first, columns, 2):
                    poke(line, n * cell + x, peek(given, at + n * GROUP) + peek(lifts, n))
