"""`--hdr`: the ordinary picture, and a gain that follows the light from before its look."""

import numpy as np
from numpy import ndarray

from ledraw.colour import pq
from ledraw.colour.spaces import LINEAR, SPACES
from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, Vector, clip, interpolate, load, minimum, sqrt, store
from ledraw.frame.frame import Frame
from ledraw.frame.measurements import Measurements
from ledraw.options import Options
from ledraw.pipeline.chain import Stage, Tile, pull
from ledraw.pipeline.developer import Developer
from ledraw.pipeline.hdr_gain import gain_curve
from ledraw.pipeline.order import PICTURE
from ledraw.pipeline.output import Output
from ledraw.pipeline.stages.colour import Colour, in_registers, matrix_to, multiplied
from ledraw.pipeline.stages.sharpen import MirrorPicture, Sharpen
from ledraw.rectangle import Rectangle
from ledraw.threads import for_each

_LOOK = PICTURE[PICTURE.index(Colour) :]
_LEAST_HEADROOM = 0.05  # stops
_PQ_STEPS = 4096


class _ReadGain(Stage):
    """Goes before the look, and leaves the tile as it is. The gains wait in the scratch memory."""

    def __init__(self, to_xyz: ndarray, table: ndarray) -> None:
        self._to_xyz, self._table = to_xyz, _with_next(table)

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        _look_up_luminance(tile.planes, self._to_xyz, self._table, self.gains(area, scratch))
        return tile

    def gains(self, area: Rectangle, scratch: Scratch) -> ndarray:
        return scratch.planes(_ReadGain, 1, area.height, area.width)[0]


class HdrDeveloper(Developer):
    def __init__(self, frame: Frame, options: Options, measurements: Measurements) -> None:
        super().__init__(frame, options, measurements)
        self._look = [stage for stage in self._stages if type(stage) in _LOOK]
        by_pixel = [stage for stage in self._look if type(stage) not in (MirrorPicture, Sharpen)]
        self.curve = gain_curve(self.recipe, by_pixel)
        if self.curve.headroom < _LEAST_HEADROOM:
            self.warnings.append(
                "nothing is brighter than white, so --hdr makes no difference; raise --exposure"
            )
        to_xyz = matrix_to(np.eye(3), self.recipe, stops=-np.log2(self.curve.blown))
        self._read_gain = _ReadGain(to_xyz, self._gain_table())
        self._stages.insert(-len(self._look), self._read_gain)

    def _gain_table(self) -> ndarray:
        return self.curve.gains

    def _planes_and_gains(self, area: Rectangle, scratch: Scratch) -> tuple[ndarray, ndarray]:
        planes = pull(self._samples, self._stages, area, scratch).planes
        read = area
        for stage in reversed(self._look):
            read = stage.needs(read)
        return planes, self._read_gain.gains(read, scratch)[area.relative_to(read).slices]


class GainMapDeveloper(HdrDeveloper):
    """Its picture is the ordinary one."""

    @property
    def headroom(self) -> float:
        """In stops. Readers refuse a gain map without any."""
        return max(self.curve.headroom, _LEAST_HEADROOM)

    @property
    def highest_gain(self) -> float:
        """In stops. The map's 255 stands for it."""
        return max(float(np.log2(self.curve.gains.max())), _LEAST_HEADROOM)

    def picture_and_gain_map(self, threads: int) -> tuple[ndarray, ndarray]:
        picture, gain_map = np.empty(self.shape, self.dtype), np.empty(self.shape[:2], np.uint8)

        def render(part: Rectangle) -> None:
            self._render_into(part, picture[part.slices], gain_map[part.slices])

        for_each(render, self.strips(), threads)
        return picture, gain_map

    def _gain_table(self) -> ndarray:
        return 255 * np.log2(self.curve.gains) / self.highest_gain + 0.5  # for rounding

    def _render_tile(
        self, area: Rectangle, scratch: Scratch, out: ndarray, gain_map: ndarray | None = None
    ) -> None:
        planes, codes = self._planes_and_gains(area, scratch)
        self._output.write(planes, area.top, area.left, out)
        if gain_map is not None:
            gain_map[:] = codes


class PqDeveloper(HdrDeveloper):
    """Its picture is PQ in Rec. 2020. Its `space` describes the light before that curve."""

    def __init__(self, frame: Frame, options: Options, measurements: Measurements) -> None:
        super().__init__(frame, options, measurements)
        self.space = SPACES["rec2020"].as_output()._replace(curve=LINEAR)
        self.peak_nits = pq.WHITE_NITS * 2**self.curve.headroom
        matrix = np.linalg.solve(self.space.to_xyz_d50, self.recipe.space.to_xyz_d50)
        self._matrix = (matrix * pq.WHITE_NITS / self.peak_nits).astype(np.float32, order="C")
        self._table = _with_next(pq.encode(self.peak_nits * np.linspace(0, 1, _PQ_STEPS + 1) ** 4))
        self._output = Output(LINEAR, options.depth)

    def _render_tile(self, area: Rectangle, scratch: Scratch, out: ndarray) -> None:
        planes, gains = self._planes_and_gains(area, scratch)
        _to_pq(planes, gains, self._matrix, self._table)
        self._output.write(planes, area.top, area.left, out)


def _with_next(table: ndarray) -> ndarray:
    """To interpolate, every entry needs a next one."""
    return np.pad(table, (0, 1), "edge").astype(np.float32)


@inline
def _looked_up(table: ndarray, light: Vector) -> Vector:
    """In a table from 0 to 1, by the fourth root."""
    return interpolate(table, 0, sqrt(sqrt(clip(light, 0, 1))) * (len(table) - 2))


@kernel
def _look_up_luminance(planes: ndarray, to_xyz: ndarray, table: ndarray, out: ndarray) -> None:
    weights = in_registers(to_xyz)
    for y in range(len(out)):
        for x in range(0, out.shape[1], LANES):
            _, luminance, _ = multiplied(planes, y, x, weights)
            store(out[y], x, _looked_up(table, luminance))


@kernel
def _to_pq(planes: ndarray, gains: ndarray, matrix: ndarray, table: ndarray) -> None:
    """The ordinary picture clips at white. Its colours outside the gamut may fit in Rec. 2020."""
    for y in range(planes.shape[1]):
        for x in range(0, planes.shape[2], LANES):
            gain = load(gains[y], x)
            red = minimum(load(planes[0, y], x), 1) * gain
            green = minimum(load(planes[1, y], x), 1) * gain
            blue = minimum(load(planes[2, y], x), 1) * gain
            for channel in range(3):
                weights = matrix[channel]
                light = red * weights[0] + green * weights[1] + blue * weights[2]
                store(planes[channel, y], x, _looked_up(table, light))
