"""ICC version 4 matrix profiles.

Written here because the libraries stamp the current time into theirs, so that reruns differ.
"""

import struct
from collections.abc import Iterable

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import D50, SRGB, OutputSpace, adaptation

_ONE = 65536  # s15Fixed16
_PCS_WHITE = np.array([0xF6D6, 0x10000, 0xD32D])
_HEADER_SIZE = 128


def icc_profile(space: OutputSpace) -> bytes:
    primaries = np.rint(space.to_xyz_d50 * _ONE)
    # Rounding and ICC's slightly different D50 must not tint white.
    primaries[range(3), primaries.argmax(axis=1)] += _PCS_WHITE - primaries.sum(axis=1)
    gamma, offset, toe_slope, toe_end = space.curve
    terms = [gamma, 1 / (1 + offset), offset / (1 + offset), 1 / toe_slope, toe_end]
    kind, terms = (3, terms) if toe_end else (0, terms[:1])
    curve = b"para" + struct.pack(">4xH2x", kind) + _fixed(np.multiply(terms, _ONE))
    tags = {
        b"desc": _text(space.name),
        b"cprt": _text("No copyright; use freely"),
        b"wtpt": _xyz(_PCS_WHITE),
        b"chad": b"sf32\0\0\0\0" + _fixed(adaptation(space.white, D50).ravel() * _ONE),
        **dict(zip((b"rXYZ", b"gXYZ", b"bXYZ"), map(_xyz, primaries.T), strict=True)),
        **dict.fromkeys((b"rTRC", b"gTRC", b"bTRC"), curve),
    }
    table, content = struct.pack(">I", len(tags)), b""
    start = _HEADER_SIZE + 4 + 12 * len(tags)
    for name, data in tags.items():
        table += name + struct.pack(">II", start + len(content), len(data))
        content += data + bytes(-len(data) % 4)
    header = struct.pack(
        ">I4xI12s6H4s28x",
        start + len(content),
        0x04300000,
        b"mntrRGB XYZ ",
        2026,
        1,
        1,
        0,
        0,
        0,
        b"acsp",
    )
    return (header + _fixed(_PCS_WHITE)).ljust(_HEADER_SIZE, b"\0") + table + content


def _fixed(scaled: Iterable[float]) -> bytes:
    return b"".join(struct.pack(">i", round(number)) for number in scaled)


def _xyz(scaled: Iterable[float]) -> bytes:
    return b"XYZ \0\0\0\0" + _fixed(scaled)


def _text(text: str) -> bytes:
    encoded = text.encode("utf-16-be")
    return b"mluc" + struct.pack(">4xII4sII", 1, 12, b"enUS", len(encoded), 28) + encoded


def read_profile(profile: bytes, encoded: ndarray) -> tuple[ndarray, ndarray] | None:
    """A matrix or grey profile's way to XYZ, and its linear light for these values on 0..1."""
    try:
        (count,) = struct.unpack_from(">I", profile, _HEADER_SIZE)
        entries = struct.iter_unpack(">4sII", profile[_HEADER_SIZE + 4 :][: 12 * min(count, 256)])
        tags = {name: profile[start : start + size] for name, start, size in entries}
        if b"kTRC" in tags:
            return SRGB.to_xyz_d50, _decoded(tags[b"kTRC"], encoded)
        columns = [np.frombuffer(tags[name], ">i4", 3, 8) for name in (b"rXYZ", b"gXYZ", b"bXYZ")]
        to_xyz = np.array(columns).T / _ONE
        sound = np.linalg.cond(to_xyz) < 100 and to_xyz.sum(axis=1).min() > 0.1
        return (to_xyz, _decoded(tags[b"gTRC"], encoded)) if sound else None
    except (struct.error, KeyError, ValueError, IndexError):
        return None


def _decoded(curve: bytes, encoded: ndarray) -> ndarray:
    if curve.startswith(b"curv"):
        points = np.frombuffer(curve, ">u2", int.from_bytes(curve[8:12]), 12)
        if len(points) < 2:
            return encoded ** (points[0] / 256 if len(points) else 1)
        return np.interp(encoded, np.linspace(0, 1, len(points)), points / 65535)
    count = {0: 1, 3: 5}[int.from_bytes(curve[8:10])]
    gamma, a, b, slope, end = [*np.frombuffer(curve, ">i4", count, 12) / _ONE, 1, 0, 0, 0][:5]
    if not 0.1 < gamma < 10:
        raise ValueError(gamma)
    return np.where(encoded < end, slope * encoded, (a * encoded + b).clip(0, 1) ** gamma).clip(
        0, 1
    )
