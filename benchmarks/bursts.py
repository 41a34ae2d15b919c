"""Score `--merge` on simulated bursts.

The merge is told nothing of the motion or the noise. Each result is scored against the view of its
own reference frame, with its exposure fitted.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import tifffile
from numpy import ndarray
from scipy.ndimage import affine_transform

from benchmarks import tools
from benchmarks.measure import measure
from benchmarks.pages import table
from ledraw.colour.spaces import SRGB_CURVE
from ledraw.conversion.steps import prepare, read_developable
from ledraw.demosaicking.patterns import mosaic, pattern_from, unit_of
from ledraw.evaluation.camera import Camera
from ledraw.evaluation.metrics import psnrs
from ledraw.frame.frame import Frame
from ledraw.measuring.measure import measure_frame
from ledraw.merging import Member, merge_frames
from ledraw.options import Options
from ledraw.pipeline.developer import Developer
from ledraw.tiff.dng import plain_dng
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag
from sample_raws import formats

SHAVE = 24
_MOST_SHIFT, _MOST_TURN = 8, 0.3  # pixels, and degrees
_OBJECT = 64  # pixels


class Burst(NamedTuple):
    files: list[bytes]
    views: list[ndarray]
    """What each frame saw, in linear sRGB."""
    rows: slice = slice(SHAVE, -SHAVE)
    """Those that are scored."""


def shaken(scene: ndarray, random: np.random.Generator) -> ndarray:
    turn = np.radians(random.uniform(-_MOST_TURN, _MOST_TURN))
    matrix = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    centre = (np.array(scene.shape[:2]) - 1) / 2
    offset = centre - matrix @ centre + random.uniform(-_MOST_SHIFT, _MOST_SHIFT, 2)
    planes = scene.transpose(2, 0, 1)
    return np.dstack(
        [affine_transform(one, matrix, offset, order=5, mode="mirror") for one in planes]
    )


def shot(view: ndarray, camera: Camera, pattern: str, random: np.random.Generator | None) -> bytes:
    """A DNG whose Exif states its exposure. Without `random` it has no noise."""
    light = mosaic(camera.expose(view), pattern)
    counts = camera.digitise(camera.add_noise(light, random) if random else light)
    exif = {**formats.EXIF, Tag.ExposureTime: Field.of(Kind.RATIONAL, 2**camera.exposure / 64)}
    return plain_dng(counts, unit_of(pattern), {**camera.fields, Tag.ExifIFD: exif})


def hand_held(
    scene: ndarray, full_well: float, stops: Sequence[float] = (-1,) * 8, pattern: str = "RGGB"
) -> Burst:
    """The first frame of the middle exposure has the photograph's own view."""
    random, steady = np.random.default_rng(0), stops.index(sorted(stops)[len(stops) // 2])
    views = [scene if n == steady else shaken(scene, random) for n in range(len(stops))]
    cameras = (Camera(exposure=exposure, full_well=full_well) for exposure in stops)
    files = [shot(*pair, pattern, random) for pair in zip(views, cameras, strict=True)]
    return Burst(files, views)


def pixel_shift(scene: ndarray) -> Burst:
    views = [np.roll(scene, shift, (0, 1)) for shift in ((0, 0), (0, 1), (1, 1), (1, 0))]
    return Burst([shot(view, Camera(), "RGGB", None) for view in views], views)


def crossed(scene: ndarray, full_well: float) -> Burst:
    """A hand-held burst, in which a piece from elsewhere in the scene moves across the middle."""
    random, (height, width, _) = np.random.default_rng(0), scene.shape
    rows = slice((height - _OBJECT) // 2, (height + _OBJECT) // 2)
    views = []
    for n, left in enumerate(np.linspace(2 * SHAVE, width - 2 * SHAVE - _OBJECT, 8).astype(int)):
        view = scene.copy()
        view[rows, left : left + _OBJECT] = scene[_OBJECT : 2 * _OBJECT, _OBJECT : 2 * _OBJECT]
        views.append(shaken(view, random) if n else view)
    camera = Camera(full_well=full_well)
    return Burst([shot(view, camera, "RGGB", random) for view in views], views, rows=rows)


def developed(frame: Frame, options: Options) -> ndarray:
    """In linear sRGB."""
    options = replace(options, gamma="linear", depth=32)
    return Developer(frame, options, measure_frame(frame, options, None)[0]).picture(1)


def cpsnr(linear: ndarray, view: ndarray, rows: slice) -> float:
    result, truth = (picture[rows, SHAVE:-SHAVE] for picture in (linear, view.clip(0, 1)))
    result = result * (truth.sum(dtype=float) / result.sum(dtype=float))
    return psnrs(*(255 * SRGB_CURVE.encode(one.clip(0, 1)) for one in (truth, result)))[-1]


def single_cpsnr(burst: Burst, options: Options) -> float:
    """Of a bracket, the frame that clips nothing."""
    frame = read_developable(Source(burst.files[0]), options)
    return cpsnr(developed(frame, options), burst.views[0], burst.rows)


def merged_cpsnr(burst: Burst, options: Options) -> float:
    members = [
        Member(f"{n}.dng", functools.partial(read_developable, Source(file), options))
        for n, file in enumerate(burst.files)
    ]
    merged = merge_frames(members, options, 1)
    return cpsnr(developed(merged.frame, options), burst.views[merged.reference], burst.rows)


def hugin_cpsnr(burst: Burst) -> float:
    """`refined`, then align_image_stack, then the mean in linear light."""
    with tools.scratch() as room:
        pictures = [room / f"{n}.tif" for n in range(len(burst.files))]
        for path, file in zip(pictures, burst.files, strict=True):
            options = Options(method="refined")
            tifffile.imwrite(path, prepare(Source(file), options).developer.picture(1))
        measure([tools.align_image_stack(pictures, room / "aligned")], threads=1)
        aligned = [tifffile.imread(path)[..., :3] / 65535 for path in room.glob("aligned*")]
    return cpsnr(SRGB_CURVE.decode(np.array(aligned)).mean(axis=0), burst.views[0], burst.rows)


def hdrmerge_cpsnr(burst: Burst) -> float:
    """HDRMerge, then `refined`, against whichever frame's view suits it best."""
    options = Options(method="refined")
    with tools.scratch() as room:
        files = [room / f"{n}.dng" for n in range(len(burst.files))]
        for path, file in zip(files, burst.files, strict=True):
            path.write_bytes(file)
        measure([tools.hdrmerge(files, room / "merged.dng")], threads=1)
        frame = read_developable(Source((room / "merged.dng").read_bytes()), options)
    picture = developed(frame, options)
    return max(cpsnr(picture, view, burst.rows) for view in burst.views)


class Case(NamedTuple):
    shoot: Callable[[ndarray], Burst]
    options: Options
    peer: Callable[[Burst], float] | None = None


_DENOISED = Options(denoise=1)
CASES = {
    "8 frames at 1,000 electrons, `--denoise 1`": Case(
        lambda scene: hand_held(scene, 1000), _DENOISED, hugin_cpsnr
    ),
    "8 frames at 30,000, `--method refined`": Case(
        lambda scene: hand_held(scene, 30_000), Options(method="refined"), hugin_cpsnr
    ),
    "8 frames at 30,000": Case(lambda scene: hand_held(scene, 30_000), Options()),
    "-1, +1 and +3 EV at 2,000, `--denoise 1`": Case(
        lambda scene: hand_held(scene, 2000, (-1, 1, 3)), _DENOISED, hdrmerge_cpsnr
    ),
    "4 frames shifted by one pixel, no noise": Case(pixel_shift, Options()),
    "The rows that an object crosses, at 1,000, `--denoise 1`": Case(
        lambda scene: crossed(scene, 1000), _DENOISED, hugin_cpsnr
    ),
    "8 X-Trans frames at 1,000, `--denoise 1`": Case(
        lambda scene: hand_held(scene, 1000, pattern=pattern_from("X-Trans")), _DENOISED
    ),
    "8 Quad Bayer frames at 1,000, `--denoise 1`": Case(
        lambda scene: hand_held(scene, 1000, pattern=pattern_from("Quad-Bayer")), _DENOISED
    ),
}


def scenes_in(pictures: list[ndarray]) -> list[ndarray]:
    """Every sixth photograph, in linear light."""
    return [SRGB_CURVE.decode(picture / 255).astype(np.float32) for picture in pictures[::6]]


def merge_table(sets: dict[str, list[ndarray]]) -> str:
    """Each cell has a score for each set of photographs."""
    tools.require("align_image_stack", "hdrmerge")
    rows = []
    for name, (shoot, options, peer) in CASES.items():
        bursts = [list(map(shoot, scenes_in(pictures))) for pictures in sets.values()]
        single = functools.partial(single_cpsnr, options=_DENOISED)
        merged = functools.partial(merged_cpsnr, options=options)
        rows.append([name, *(_cell(score, bursts) for score in (single, peer, merged))])
    return table(["cPSNR, dB", "One frame, denoised", "Hugin or HDRMerge", "`--merge`"], rows)


def _cell(score: Callable[[Burst], float] | None, sets: list[list[Burst]]) -> str:
    if score is None:
        return ""
    return " / ".join(f"{np.mean(list(map(score, bursts))):.2f}" for bursts in sets)
