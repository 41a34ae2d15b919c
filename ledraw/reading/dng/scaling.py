"""Undo the scaling of a linear DNG that ledraw wrote."""

from dataclasses import replace
from typing import TypeVar

from ledraw.frame.frame import Header
from ledraw.metadata.scaling_note import noted_stops
from ledraw.tiff.reader import Directory

Described = TypeVar("Described", bound=Header)


def unscaled(header: Described, first: Directory) -> Described:
    """Moves the noted gain from the baseline exposure into the levels."""
    stops = noted_stops(first)
    if not stops:
        return header
    gain = 2**stops
    levels = header.levels
    levels = replace(
        levels,
        white=levels.white + levels.span * (1 / gain - 1),
        clip=levels.clip * gain,
        linear_limit=levels.linear_limit * gain,
    )
    colour = header.colour._replace(baseline_exposure=header.colour.baseline_exposure - stops)
    return replace(header, levels=levels, colour=colour)
