"""Fit DNG opcodes to a correction that is known at a mesh of a picture's pixels.

Places are arrays of rows and columns. Each function gives None where its opcode does not fit.
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

_WARP_RECTILINEAR, _FIX_VIGNETTE_RADIAL, _GAIN_MAP = 1, 3, 9
_SINCE_VERSION = bytes([1, 3, 0, 0])
_MESH_POINTS = 65
GAIN_TOLERANCE = 0.01
_WARP_TOLERANCE = 0.001  # of the radius; makers' tables are no smoother than that
_LEAST_TOLERANCE = 0.5  # pixels
Size = tuple[int, int]


class Opcode(NamedTuple):
    code: int
    parameters: bytes
    required: bool = False


def opcode_list(opcodes: Sequence[Opcode]) -> bytes:
    """It is big-endian in any file."""
    data = struct.pack(">I", len(opcodes))
    for code, parameters, required in opcodes:
        flags = 0 if required else 1
        data += struct.pack(">I4s2I", code, _SINCE_VERSION, flags, len(parameters)) + parameters
    return data


def mesh(size: Size) -> ndarray:
    """Evenly spaced places from the first pixel to the last."""
    lines = [np.linspace(0, side - 1, min(side, _MESH_POINTS)) for side in size]
    return np.array(np.meshgrid(*lines, indexing="ij"))


def gain_map(size: Size, gains: ndarray) -> Opcode:
    """`gains` has three planes of the mesh."""
    points = np.array(gains.shape[1:])
    spacing = np.maximum(np.subtract(size, 1), 1) / np.maximum(points - 1, 1) / size
    origin = 0.5 / np.array(size)
    everywhere = struct.pack(">8I", 0, 0, *size, 0, 3, 1, 1)
    grid = struct.pack(">2I4dI", *points, *spacing, *origin, 3)
    return Opcode(_GAIN_MAP, everywhere + grid + gains.transpose(1, 2, 0).astype(">f4").tobytes())


def radial_vignette(size: Size, gains: ndarray, centre: ndarray) -> Opcode | None:
    shares = (centre + 0.5) / size  # unlike a warp, it counts to the middle of a pixel
    if not _is_inside(shares):
        return None
    y, x = (mesh(size) - centre[:, None, None]) / _radius(size, shares)
    terms = np.stack([(y * y + x * x) ** n for n in range(1, 6)], axis=-1)
    powers = np.linalg.lstsq(terms.reshape(-1, 5), gains[1].ravel() - 1, rcond=None)[0]
    if (abs(1 + terms @ powers - gains) > GAIN_TOLERANCE * gains).any():
        return None
    return Opcode(_FIX_VIGNETTE_RADIAL, struct.pack(">7d", *powers, *shares[::-1]))


def rectilinear_warp(size: Size, sources: Sequence[ndarray], centre: ndarray) -> Opcode | None:
    """`sources` says, for one plane or three, where each place of the mesh is to be read from."""
    shares = centre / size
    if not _is_inside(shares):
        return None
    radius = _radius(size, shares)
    middle = centre[:, None, None]
    y, x = (mesh(size) - middle) / radius
    square = y * y + x * x
    down = [y * square**n for n in range(4)] + [square + 2 * y * y, 2 * x * y]
    right = [x * square**n for n in range(4)] + [2 * x * y, square + 2 * x * x]
    terms = np.stack([np.stack(down, axis=-1), np.stack(right, axis=-1)]).reshape(-1, 6)
    parameters = struct.pack(">I", len(sources))
    for source in sources:
        wanted = ((source - middle) / radius).ravel()
        weights = np.linalg.lstsq(terms, wanted, rcond=None)[0].round(10)
        if abs(terms @ weights - wanted).max() > max(_WARP_TOLERANCE, _LEAST_TOLERANCE / radius):
            return None
        parameters += struct.pack(">6d", *weights)
    return Opcode(_WARP_RECTILINEAR, parameters + struct.pack(">2d", *shares[::-1]))


def _is_inside(shares: ndarray) -> bool:
    """Adobe's reader refuses a file whose optical centre lies outside the picture."""
    return bool(shares.min() >= 0 and shares.max() <= 1)


def _radius(size: Size, shares: ndarray) -> float:
    """From the centre to the farthest corner."""
    return float(np.hypot(*(np.maximum(shares, 1 - shares) * size)))
