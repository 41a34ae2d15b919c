"""What every writer is given."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple, TypeVar, cast

import numpy as np
from numpy import ndarray

from ledraw.metadata import xmp
from ledraw.metadata.record import Record
from ledraw.metadata.tags import descriptive_tags
from ledraw.options import Options
from ledraw.pipeline.developer import Developer
from ledraw.threads import in_order
from ledraw.tiff.field import Field
from ledraw.tiff.writer import Fields

if TYPE_CHECKING:
    from ledraw.pipeline.hdr import PqDeveloper

Packed = TypeVar("Packed")


class Picture(NamedTuple):
    """Nothing is developed until a writer asks for strips or for the whole."""

    developer: Developer
    record: Record
    threads: int

    @property
    def options(self) -> Options:
        return self.developer.recipe.options

    @property
    def peak_nits(self) -> float:
        """Of a PQ picture."""
        return cast("PqDeveloper", self.developer).peak_nits

    def strips(self, pack: Callable[[ndarray], Packed]) -> Iterator[Packed]:
        """Top to bottom, each a multiple of 32 rows but the last. `pack` runs on many threads."""
        developer = self.developer
        return in_order(lambda part: pack(developer.render(part)), developer.strips(), self.threads)

    def whole(self) -> ndarray:
        return self.developer.picture(self.threads)

    def whole_as(self, dtype: type, convert: Callable[[ndarray], ndarray]) -> ndarray:
        """Converted strip by strip, so that it is in memory only once."""
        whole: ndarray = np.empty(self.developer.shape, dtype)
        top = 0
        for strip in self.strips(convert):
            whole[top : top + len(strip)] = strip
            top += len(strip)
        return whole

    def tags(self) -> dict[int, Field | Fields]:
        """Its profile, metadata and record, as a TIFF holds them."""
        recipe = self.developer.recipe
        at, metadata = recipe.placement, recipe.frame.metadata
        if at.bounds[2:] != at.turned(at.full[2:]) or recipe.frame.lens.warps:
            scale = at.width / at.region.width
            share = at.region.diagonal / at.full.diagonal
            metadata = metadata.reframed(scale, share)
        elif at.transposed or any(at.reversed):
            metadata = metadata._replace(change="turned")
        made = {part for part, source in recipe.corrections.items() if source}
        if "flat" in made:
            made.add("vignetting")
        metadata = metadata._replace(
            xmp=xmp.marking_corrected(made | metadata.corrected, metadata.xmp)
        )
        space, wanted = self.developer.space, self.options.metadata
        return descriptive_tags(
            space, at.orientation_tag, at.resolution, self.record, metadata, wanted
        )
