"""A simulated camera: from an sRGB photograph to the counts that a sensor would record."""

from dataclasses import dataclass, field

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import SRGB, SRGB_CURVE
from ledraw.demosaicking.patterns import mosaic, unit_of
from ledraw.tiff.dng import dng_fields, plain_dng
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag

EOS_5D_MARK_II = np.array(
    [[0.4716, 0.0603, -0.0830], [-0.7798, 1.5474, 0.2480], [-0.1496, 0.1937, 0.6651]]
)


@dataclass(frozen=True)
class Camera:
    xyz_to_camera: ndarray = field(default_factory=lambda: EOS_5D_MARK_II)
    exposure: float = -1.0
    """In EV; at 0, the photograph's white just saturates the sensor."""
    black: int = 1024
    white: int = 16024
    full_well: float = 10_000
    read_noise: float = 3.0
    """In electrons, like `full_well`."""

    @property
    def from_srgb(self) -> ndarray:
        matrix = self.xyz_to_camera @ SRGB.to_xyz
        return matrix / matrix.sum(axis=1).max()

    @property
    def neutral(self) -> ndarray:
        return self.from_srgb.sum(axis=1)

    def expose(self, linear_srgb: ndarray) -> ndarray:
        """The light in all three channels of every pixel, where 1 saturates.

        The matrix gives some saturated colours a negative response, which no sensor records.
        """
        matrix = (self.from_srgb.T * 2**self.exposure).astype(linear_srgb.dtype)
        return np.maximum(linear_srgb @ matrix, 0)

    def add_noise(self, light: ndarray, random: np.random.Generator) -> ndarray:
        electrons = random.poisson(np.maximum(light, 0) * self.full_well)
        return (electrons + random.normal(0, self.read_noise, light.shape)) / self.full_well

    def digitise(self, light: ndarray) -> ndarray:
        counts = np.rint(self.black + light * (self.white - self.black))
        return counts.clip(0, self.white).astype(np.uint16)

    def shoot(
        self, photograph: ndarray, pattern: str = "RGGB", noise: np.random.Generator | None = None
    ) -> ndarray:
        """The counts for an sRGB picture on 0..255."""
        light = mosaic(self.expose(SRGB_CURVE.decode(photograph / 255)), pattern)
        return self.digitise(light if noise is None else self.add_noise(light, noise))

    @property
    def fields(self) -> dict[int, Field]:
        """The DNG tags that describe this camera."""
        return dng_fields(self.xyz_to_camera) | {
            Tag.BlackLevel: Field.of(Kind.LONG, self.black),
            Tag.WhiteLevel: Field.of(Kind.LONG, self.white),
            Tag.AsShotNeutral: Field.of(Kind.RATIONAL, *self.neutral),
        }

    def dng(self, counts: ndarray, pattern: str = "RGGB") -> bytes:
        return plain_dng(counts, unit_of(pattern), self.fields)
