"""Full-size RAW files with the detail and noise that make real ones slow to decode."""

import functools
import struct
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
from numpy import ndarray
from scipy.ndimage import gaussian_filter, zoom

import ledraw
from ledraw.demosaicking.patterns import mosaic, pattern_from
from ledraw.evaluation.camera import Camera
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from ledraw.tiff.writer import Fields
from sample_raws import bitstreams, formats
from sample_raws.lens import fringed
from sample_raws.scene import scene

TILE = 256
SIZE_24MP, SIZE_18MP, SIZE_240MP = (4000, 6000), (3456, 5184), (12648, 18976)


def counts(camera: Camera, height: int, width: int, pattern: str = "RGGB") -> ndarray:
    """The sample scene, enlarged and repeated, with texture at every scale and sensor noise.

    It compresses to about 9 bits a pixel, as cameras' lossless files do.
    """
    random = np.random.default_rng(0)
    exposed = replace(camera, exposure=-2, full_well=25_000)
    light = mosaic(zoom(exposed.expose(scene()), (3, 3, 1), order=1), pattern)
    texture = sum(
        gaussian_filter(random.normal(size=light.shape), size) * size for size in (1, 3, 9)
    )
    # The noise is fresh across a whole row, or deflate would find the repeats.
    band = np.tile(light * np.exp(0.25 * texture), (1, width // light.shape[1] + 1))[:, :width]
    band = exposed.digitise(exposed.add_noise(band, random))
    return np.tile(band, (height // len(band) + 1, 1))[:height]


def dng(path: Path, size: tuple[int, int] = SIZE_24MP) -> Path:
    camera = Camera()
    tiles = formats.tiles_of(counts(camera, *size), TILE, formats.lossless_jpeg)
    path.write_bytes(formats.tiled_dng(*size, TILE, tiles, camera))
    return path


def dng_with_preview(path: Path) -> Path:
    """For `--tone camera` to fit."""
    camera = Camera()
    tiles = formats.tiles_of(counts(camera, *SIZE_24MP), TILE, formats.lossless_jpeg)
    rendering = ledraw.develop(dng(path), size=1024, depth=8, exposure=1, colorspace="p3")
    build = functools.partial(formats.tiled_dng, *SIZE_24MP, TILE, tiles, camera)
    path.write_bytes(formats.with_preview(build, imagecodecs.jpeg8_encode(rendering)))
    return path


def lens_dng(path: Path) -> Path:
    """With fringes, from a body and a lens that Lensfun knows."""
    camera, random = Camera(), np.random.default_rng(0)
    light = zoom(replace(camera, exposure=-2).expose(scene()).astype("f4"), (2, 2, 1), order=1)
    light *= np.exp(0.8 * gaussian_filter(random.normal(size=light.shape[:2]), 1.5))[..., None]
    light = np.tile(light, (*np.divide(SIZE_24MP, light.shape[:2]).astype(int) + 1, 1))
    samples = mosaic(fringed(light[: SIZE_24MP[0], : SIZE_24MP[1]], 1.5, -1), "RGGB")
    stored = camera.digitise(replace(camera, full_well=25_000).add_noise(samples, random))
    lens: Fields = {
        Tag.LensModel: Field.of_text("EF24-105mm f/4L IS USM"),
        Tag.FocalLength: Field.of(Kind.RATIONAL, 24),
    }
    named: Fields = {
        Tag.Make: Field.of_text("Canon"),
        Tag.Model: Field.of_text("Canon EOS 5D Mark II"),
        Tag.ExifIFD: {**formats.EXIF, **lens},
    }
    tiles = formats.tiles_of(stored, TILE, formats.lossless_jpeg)
    path.write_bytes(formats.tiled_dng(*SIZE_24MP, TILE, tiles, camera, named))
    return path


def x_trans_dng(path: Path) -> Path:
    """Uncompressed."""
    camera, pattern = Camera(), pattern_from("X-Trans")
    path.write_bytes(camera.dng(counts(camera, *SIZE_24MP, pattern), pattern))
    return path


def cr2(path: Path) -> Path:
    path.write_bytes(formats.cr2(counts(formats.CANON, *SIZE_18MP)))
    return path


def gain_map_dng(path: Path) -> Path:
    """With a phone's four maps against lens shading, one for each site of a quad."""
    camera, (y, x) = Camera(), np.ogrid[-1:1:13j, -1:1:17j]
    listed = struct.pack(">I", 4)
    for top, left in np.ndindex(2, 2):
        data = struct.pack(">8I", top, left, *SIZE_24MP, 0, 1, 2, 2)
        data += struct.pack(">2I4dI", 13, 17, 1 / 12, 1 / 16, 0, 0, 1)
        data += (1 + (0.5 + 0.1 * top) * (x * x + y * y)).astype(">f4").tobytes()
        listed += struct.pack(">4I", 9, 0x01030000, 0, len(data)) + data
    tiles = formats.tiles_of(counts(camera, *SIZE_24MP), TILE, formats.lossless_jpeg)
    opcodes: Fields = {Tag.OpcodeList2: Field(Kind.UNDEFINED, listed)}
    path.write_bytes(formats.tiled_dng(*SIZE_24MP, TILE, tiles, camera, opcodes))
    return path


def nef(path: Path) -> Path:
    path.write_bytes(formats.lossless_nef(counts(formats.NIKON, *SIZE_24MP)))
    return path


def lossy_nef(path: Path) -> Path:
    knots = np.rint(np.linspace(0, 1, 257) ** 2 * formats.NIKON.white).astype(">u2")
    coding = (b"D " + struct.pack(">5H", *[512] * 4, len(knots)) + knots.tobytes()).ljust(
        624, b"\0"
    )
    codes = np.sqrt(counts(formats.NIKON, *SIZE_24MP) / formats.NIKON.white) * 4090
    notes: Fields = {formats.NIKON_CODING: Field(Kind.UNDEFINED, coding)}
    path.write_bytes(
        formats.nef_around(bitstreams.nikon(codes, 12, "lossy", 512), SIZE_24MP, 12, notes)
    )
    return path


def lossless_arw(path: Path) -> Path:
    path.write_bytes(formats.lossless_arw(counts(Camera(black=512), 4096, 6144)))
    return path


def compressed_arw(path: Path) -> Path:
    path.write_bytes(formats.compressed_arw(counts(Camera(black=2048), 4000, 6048) // 8))
    return path


def cube(path: Path, size: int = 33) -> Path:
    steps = np.linspace(0, 1, size)
    colours = np.stack(np.meshgrid(steps, steps, steps, indexing="ij")[::-1], axis=-1).reshape(
        -1, 3
    )
    graded = 0.8 * colours**1.2 + 0.2 * colours.mean(axis=1, keepdims=True)
    np.savetxt(path, graded, "%.6f", header=f"LUT_3D_SIZE {size}", comments="")
    return path


def copies(original: Path, count: int, folder: Path) -> list[Path]:
    """Hard links, which take no room."""
    folder.mkdir(parents=True)
    paths = [folder / f"{n:06}{original.suffix}" for n in range(count)]
    for path in paths:
        path.hardlink_to(original)
    return paths
