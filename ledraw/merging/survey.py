"""A first look at every frame, to choose the reference and the order of the others."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.calibration.masters import Sensor
from ledraw.frame.frame import Frame
from ledraw.measuring.blocks import block_starts, blocks_at
from ledraw.metadata.exif import Metadata
from ledraw.tiff.tags import Tag

SAME_EXPOSURE = 0.2  # stops; a bracket's smallest step is a third
_EQUALLY_SHARP = 0.88  # of the sharpest; a shift alone changes the measure by a few percent
_SIDE, _MOST_BLOCKS = 24, 1500
_QUANTILES = np.r_[np.linspace(0.05, 0.95, 19), 0.97, 0.98, 0.99, 0.995]
_DARKEST, _BRIGHTEST = 5e-4, 0.8  # the light between which exposures can be compared


class Sighting(NamedTuple):
    member: int
    sensor: Sensor
    quantiles: ndarray
    """Of the light in small cells, each by its fullest photosite's colour."""
    sharpness: float
    stated_exposure: float | None
    stops: float = 0.0
    """Its exposure beside the others', once `with_exposures` has compared them."""


def sighting_of(member: int, frame: Frame) -> Sighting:
    cells = _cells(frame)
    quantiles = np.quantile(cells.max(axis=3), _QUANTILES) if cells.size else 0 * _QUANTILES
    sharpness = _sharpness(cells.mean(axis=3)) if cells.size else 0.0
    return Sighting(
        member, Sensor.of(frame), quantiles, sharpness, _stated_exposure(frame.metadata)
    )


def with_exposures(sightings: Sequence[Sighting]) -> list[Sighting]:
    """Each frame is compared with the next darker one, with which it shares the most tones."""
    darkest, *others = sorted(sightings, key=lambda one: one.quantiles.mean())
    placed = [darkest]
    for one in others:
        placed.append(one._replace(stops=placed[-1].stops + _stops_between(placed[-1], one)))
    return sorted(placed, key=lambda one: one.member)


def reference_among(sightings: Sequence[Sighting]) -> Sighting:
    """Of two middle exposures it takes the darker, which has lost fewer highlights."""
    middle = sorted(one.stops for one in sightings)[(len(sightings) - 1) // 2]
    candidates = [one for one in sightings if abs(one.stops - middle) < SAME_EXPOSURE]
    sharpest = max(one.sharpness for one in candidates)
    return next(one for one in candidates if one.sharpness >= _EQUALLY_SHARP * sharpest)


def merging_order(sightings: Sequence[Sighting], reference: Sighting) -> list[Sighting]:
    """Outwards from the reference, so that each frame meets a merge that has its tones already.

    Brighter frames come last, when what the reference clipped is filled in.
    """

    def distance(one: Sighting) -> tuple[bool, int, int]:
        steps = round((one.stops - reference.stops) / (2 * SAME_EXPOSURE))
        return steps > 0, abs(steps), abs(one.member - reference.member)

    return sorted((one for one in sightings if one.member != reference.member), key=distance)


def _cells(frame: Frame) -> ndarray:
    """Blocks x rows x columns x channels: the mean light in each unit of the pattern."""
    tops, lefts = block_starts(frame, _SIDE, _MOST_BLOCKS)
    if not (len(tops) and len(lefts)):
        return np.zeros((0, 0, 0, frame.channels))
    colours = frame.levels.colours
    if not frame.is_mosaic:
        colours = np.tile(colours, (2, 2, 1))
    period, units = len(colours), _SIDE // len(colours)
    light = blocks_at(frame, tops, lefts, np.arange(_SIDE))
    by_unit = light.reshape(-1, units, period, units, colours[0].size).swapaxes(2, 3)
    belongs = (colours.reshape(-1, 1) == np.arange(frame.channels)).astype(np.float32)
    means = by_unit.reshape(-1, colours.size) @ (belongs / belongs.sum(axis=0))
    return means.reshape(-1, units, units, frame.channels)


def _sharpness(light: ndarray) -> float:
    """The energy of the edges in the direction that has least, since shake blurs along one.

    Each step is multiplied by the one beside it. They share an edge but not their noise.
    """
    roots = np.sqrt(light.clip(0) / max(float(light.mean()), 1e-6) + 0.1)
    across, down = np.diff(roots, axis=2), np.diff(roots, axis=1)
    energies = (across[:, 1:] * across[:, :-1]).mean(), (down[..., 1:] * down[..., :-1]).mean()
    return math.sqrt(max(energies[0], 0) * max(energies[1], 0))


def _stated_exposure(metadata: Metadata) -> float | None:
    seconds = metadata.number(Tag.ExposureTime)
    if not seconds or seconds < 0:
        return None
    return seconds * (metadata.iso or 100) / (metadata.number(Tag.FNumber) or 1) ** 2


def _stops_between(darker: Sighting, brighter: Sighting) -> float:
    """By the tones that both hold, or else by Exif. It is measured again after alignment."""
    pairs = np.array([darker.quantiles, brighter.quantiles])
    shared = pairs[:, (pairs.min(axis=0) > _DARKEST) & (pairs.max(axis=0) < _BRIGHTEST)]
    if shared.size:
        # A wrong black level matters least in the brighter half.
        low, high = shared[:, shared.shape[1] // 2 :]
        return float(np.median(np.log2(high / low)))
    if darker.stated_exposure and brighter.stated_exposure:
        return math.log2(brighter.stated_exposure / darker.stated_exposure)
    return 0.0
