"""Stages, and the tiles that pass through them.

Stages pull. Each is asked for a rectangle and says which one it needs from the stage before it.
The developer chooses tiles and threads.
"""

from collections.abc import Sequence
from typing import NamedTuple

from numpy import ndarray

from ledraw.compiled.scratch import Scratch
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle


class Tile(NamedTuple):
    area: Rectangle
    planes: ndarray
    """Channels x rows x columns of float32. A vector may run past the end of any row."""
    limits: ndarray | None = None
    """Where each sample saturates, in the same shape. None if none of them comes close. A mosaic
    that is not Bayer has a second plane, of each sample's colour."""
    uncut: "Tile | None" = None
    """A tile around this one from before its highlights were cut back or rebuilt, if they were."""
    clipped: ndarray | None = None
    """Of such a tile whose highlights were rebuilt: from 0 for a sound sample to 1."""
    rebuilt: "Tile | None" = None
    """With `clipped`, on a mosaic: all three channels as they were estimated."""


class Stage:
    margin = 0
    tile = 128, 750
    """The least height, with a width, at which its margin pays. Smaller tiles stay in a faster
    cache. With LED's margins, this width fills whole vectors."""

    def __init__(self, recipe: Recipe) -> None:
        """Prepare what all tiles share. Threads then use the stage without changing it."""

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return True

    def needs(self, area: Rectangle) -> Rectangle:
        return area.grown(self.margin) if self.margin else area

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        """Make `area` from a tile of `needs(area)`, which it may overwrite."""
        raise NotImplementedError


def pull(samples: ndarray, stages: Sequence[Stage], area: Rectangle, scratch: Scratch) -> Tile:
    """The last stage's `area`. The first stage gets the samples as stored, with planes last."""
    areas = []
    for stage in reversed(stages):
        areas.append(area)
        area = stage.needs(area)
    tile = Tile(area, samples[area.slices])
    for stage in stages:
        tile = stage.apply(tile, areas.pop(), scratch)
    return tile
