"""Put a DNG's three opcode lists where they are best done.

List 1 acts on the stored values and list 2 on the levelled ones, so both are part of decoding.
List 3 acts after demosaicking. Warps, and the gains that end a list, are offered as the lens's:
a slow gain has the same effect on a colour's samples before demosaicking as on its plane after it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy import ndarray

from ledraw.frame import repair
from ledraw.frame.corrections import (
    Edit,
    GainGrid,
    Polynomial,
    apply_clipped,
    moved,
    sampled_gains,
)
from ledraw.frame.lens_data import LensData
from ledraw.frame.levels import Levels, plane_colours
from ledraw.frame.warps import Warp, destination_of
from ledraw.options import Options
from ledraw.reading.dng.opcodes import BadSites, Image, read_opcodes
from ledraw.rectangle import Rectangle
from ledraw.tiff.reader import Directory
from ledraw.tiff.tags import Tag

Step = Edit | BadSites | Rectangle
_BAND = 256  # rows at a time, which bounds the memory


class OpcodeLists:
    """`plan` completes it, since the active area lies in what list 1 leaves."""

    def __init__(self, directory: Directory, stored: Image, options: Options) -> None:
        self._directory, self._stored = directory, stored
        by_profile = bool(options.lens_profile) and "vignetting" in options.lens_parts
        wanted = "auto" in options.lens_parts or "vignetting" in options.lens_parts
        self._shades = wanted and not by_profile and not options.flat
        self._all_warps = "distortion" in options.lens_parts
        self.warnings: list[str] = []
        self.repairs = False
        self._skipped_gains = False
        self._warps: list[tuple[Warp, bool]] = []  # with whether it is required
        self.size = stored.size
        """Of the image that the lists so far leave."""
        self.on_stored = self._kept(self._read(Tag.OpcodeList1, stored))

    def plan(self, active: Rectangle, levels: Levels) -> Levels:
        """Gives the levels of the finished frame."""
        self._trim(active)
        image = Image(self.size, plane_colours(levels.colours.shape[2]), self._stored.aspect)
        second = self._read(Tag.OpcodeList2, image)
        gains: list[tuple[Step, int]] = []
        while second and isinstance(second[-1][0], GainGrid):
            gains.insert(0, second.pop())
        self._stored_levels = levels
        self._on_levelled = self._kept(second)
        for step in self._on_levelled:
            if isinstance(step, Rectangle):
                levels = levels.from_corner(step)
        image = image._replace(size=self.size, planes=levels.colours)
        late = self._third_list(image, levels, gains)
        self.lens_data = LensData(
            "DNG",
            tuple(warp for warp, _ in self._warps),
            tuple(warp for warp, required in self._warps if required),
            tuple(self._before_warps(*pair) for pair in gains),
            shaded=any(
                isinstance(step, GainGrid) for step in (*self.on_stored, *self._on_levelled, *late)
            ),
            within=self._warped_within,
            skipped_gains=self._skipped_gains,
        )
        if all(isinstance(step, Polynomial) for step in self._on_levelled):  # as in lossy DNGs
            curves = tuple(self._on_levelled)
            self._on_levelled = []
            return replace(levels, curves=curves, late=late)  # type: ignore[arg-type]
        return replace(levels.levelled(), late=late)

    def apply_to_stored(self, samples: ndarray, colours: ndarray, active: Rectangle) -> ndarray:
        """`colours` counts from the active area's corner."""
        trims = [step for step in self.on_stored if isinstance(step, Rectangle)]
        top = active.top + sum(trim.top for trim in trims)
        left = active.left + sum(trim.left for trim in trims)
        lit = Rectangle(top, left, *active[2:])
        return _run(self.on_stored, samples, colours, lit, self._stored.full_scale, 1)

    def apply_to_active(self, samples: ndarray) -> ndarray:
        if not self._on_levelled:
            return samples
        levels = self._stored_levels
        whole = Rectangle(0, 0, *samples.shape[:2])
        return _run(self._on_levelled, levels.as_light(samples), levels.colours, whole, 1, 65535)

    def _read(self, tag: Tag, image: Image) -> list[tuple[Step, int]]:
        """Each step with the number of warps before it. The warps are set aside."""
        steps = []
        for work, optional in read_opcodes(
            self._directory.data(tag), tag.name, image, self._all_warps, self.warnings
        ):
            if isinstance(work, Warp):
                self._warps.append((work, not optional))
                continue
            if isinstance(work, Rectangle):
                self._trim(work)
            self.repairs |= isinstance(work, BadSites)
            steps.append((work, len(self._warps)))
        return steps

    def _kept(self, steps: list[tuple[Step, int]]) -> list[Step]:
        return [step for step, _ in steps if self._keeps(step)]

    def _keeps(self, step: Step) -> bool:
        if isinstance(step, GainGrid) and not self._shades:
            self._skipped_gains = True
            return False
        return True

    def _trim(self, area: Rectangle) -> None:
        self.size = area[2:]
        self._warps = [
            (warp._replace(circle=warp.circle.moved(-area.top, -area.left)), required)
            for warp, required in self._warps
        ]

    def _third_list(
        self, image: Image, levels: Levels, gains: list[tuple[Step, int]]
    ) -> tuple[Edit, ...]:
        """It trims only what is shown. Its first gains join those of list 2."""
        self.shown = self._warped_within = Rectangle(0, 0, *image.size)
        late: list[Edit] = []
        channels = plane_colours(int(levels.colours.max()) + 1)
        for step, warps in self._read(Tag.OpcodeList3, image._replace(planes=channels)):
            top, left = self.shown[:2]
            if isinstance(step, Rectangle):
                self.shown = Rectangle(top + step.top, left + step.left, *step[2:])
                if warps < len(self._warps) or not warps:
                    self._warped_within = self.shown
            elif isinstance(step, BadSites):
                areas = step.areas + (top, left, top, left)  # noqa: RUF005 (an array)
                self._on_levelled.append(step._replace(areas=areas))
            elif isinstance(step, GainGrid) and not late:
                by_sample = step.selection.planes.ravel().take(levels.colours, mode="clip")
                selection = step.selection._replace(planes=by_sample)
                gains.append((moved(step._replace(selection=selection), top, left), warps))
            elif self._keeps(step):
                late.append(moved(step, top, left))
        self._trim(Rectangle(-self.shown.top, -self.shown.left, *image.size))
        return tuple(late)

    def _before_warps(self, gain: Step, count: int) -> GainGrid:
        """A gain that follows warps, for the places that they take their samples from."""
        assert isinstance(gain, GainGrid)
        if not (warps := [warp for warp, _ in self._warps[:count]]):
            return gain
        moved_back = sampled_gains(self.size, lambda y, x: gain.at(*destination_of(warps, y, x)))
        return moved_back._replace(selection=gain.selection)


def _run(
    steps: Sequence[Step],
    samples: ndarray,
    colours: ndarray,
    lit: Rectangle,
    highest: float,
    marks: float,
) -> ndarray:
    """In place. Values stay within 0..highest, and times `marks` they are a bad site's constant.

    `colours` counts from the corner of `lit`, outside which no sample can stand in for a bad one.
    """
    for step in steps:
        if isinstance(step, Rectangle):
            samples = samples[step.slices]
            lit = lit.relative_to(step)
        elif isinstance(step, BadSites):
            part = lit.intersection(Rectangle(0, 0, *samples.shape[:2])) or lit
            unit = np.roll(colours[..., 0], lit.relative_to(part)[:2], (0, 1))
            for plane in samples.transpose(2, 0, 1):
                repair.fill(plane[part.slices], unit, step.marked(plane, marks)[part.slices])
        else:
            for top in range(0, len(samples), _BAND):
                band = samples[top : top + _BAND].astype(np.float32)
                apply_clipped(
                    step, band, top + np.arange(len(band)), np.arange(band.shape[1]), highest
                )
                samples[top : top + _BAND] = band if samples.dtype.kind == "f" else np.rint(band)
    return samples
