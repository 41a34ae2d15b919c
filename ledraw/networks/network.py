"""The networks of `refined` and of denoising: their weights, and a forward pass in plain NumPy.

A picture is cut into cells, in which the pattern repeats. A cell's values, colour by colour, are
its *planes*. A network is a list of layers without biases, so what it does scales with contrast.
Each layer's weights are [tap row, tap column, input, output]:

    first     features = relu(layer * planes)            3 x 3
    linear    features = layer * planes                  3 x 3, in place of `first`
    hidden    features += relu(layer * features)         3 x 3; if narrower, the first ones
    branch    side = relu(layer * features)              3 x 3
    join      features += layer * side                   1 x 1
    down      features = layer * features                2 x 2, in steps of two
    up        each cell becomes four, added to the features from before the matching `down`
    last      correction = layer * features              1 x 1
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.demosaicking.patterns import Family

WEIGHTS = Path(__file__).with_name("weights")
RECTIFIED = ("first", "hidden", "branch")


class Layer(NamedTuple):
    kind: str
    weights: ndarray


Network = tuple[Layer, ...]


@functools.cache
def load_network(name: str, folder: Path = WEIGHTS) -> Network:
    with np.load(folder / f"{name}.npz", allow_pickle=False) as stored:
        return tuple(Layer(key[3:], stored[key].astype(np.float32)) for key in sorted(stored))


def save_network(network: Network, name: str, folder: Path = WEIGHTS) -> None:
    arrays = {f"{n:02} {kind}": weights for n, (kind, weights) in enumerate(network)}
    np.savez(folder / f"{name}.npz", allow_pickle=False, **arrays)


def to_planes(rgb: ndarray, family: Family) -> ndarray:
    """H x W x 3 as rows x columns of cells x planes."""
    cell = family.cell
    cells = rgb.reshape(len(rgb) // cell, cell, -1, cell, 3).transpose(0, 2, 4, 1, 3)
    return alternated(cells, family).reshape(*cells.shape[:2], -1)


def from_planes(planes: ndarray, family: Family) -> ndarray:
    cell = family.cell
    cells = alternated(planes.reshape(*planes.shape[:2], 3, cell, cell), family)
    return cells.transpose(0, 3, 1, 4, 2).reshape(len(planes) * cell, -1, 3)


def alternated(cells: ndarray, family: Family) -> ndarray:
    """Rows x columns x colours x more. X-Trans is the same in every cell, once red and blue have
    changed names in every other one."""
    if not family.alternates:
        return cells
    odd = np.indices(cells.shape[:2]).sum(axis=0) % 2 == 1
    swapped = cells.copy()
    swapped[odd] = cells[odd][:, ::-1]
    return swapped


def reach_of(network: Network) -> int:
    """How many cells it takes off every side."""
    reach, size = 0, 1
    for kind, weights in network:
        reach += size * (len(weights) == 3)
        if kind == "down":
            size *= 2
        elif kind == "up":
            size //= 2
    return reach


def correction(planes: ndarray, network: Network) -> ndarray:
    """For every cell but those within its reach of the borders."""
    features, waiting = planes, []
    for kind, weights in network:
        sums = _convolve(features, weights)
        if kind in RECTIFIED:
            sums = np.maximum(sums, 0)
        if kind in ("down", "branch"):
            waiting.append(features)
        if kind == "up":
            fours = sums.reshape(*sums.shape[:2], 2, 2, -1).swapaxes(1, 2)
            sums = fours.reshape(2 * len(sums), -1, fours.shape[-1])
        if kind in ("hidden", "join", "up"):
            earlier = features if kind == "hidden" else waiting.pop()
            rim = (len(earlier) - len(sums)) // 2
            sums = np.pad(sums, [(0, 0), (0, 0), (0, earlier.shape[2] - sums.shape[2])])
            sums += earlier[rim:-rim, rim:-rim]
        features = sums
    return features


def _convolve(image: ndarray, weights: ndarray) -> ndarray:
    step = 2 if len(weights) == 2 else 1
    patches = np.lib.stride_tricks.sliding_window_view(image, weights.shape[:2], axis=(0, 1))
    return np.einsum("rciyx,yxio->rco", patches[::step, ::step], weights, optimize=True)
