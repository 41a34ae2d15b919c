"""One picture's crops under every method, side by side."""

import contextlib
import io
import os
from dataclasses import replace

import numpy as np
from numpy import ndarray
from PIL import Image, ImageDraw, ImageFont

from ledraw.conversion.fallback import interpolated_by_libraw
from ledraw.conversion.steps import prepare
from ledraw.errors import InputError, UnsupportedError, UsageError
from ledraw.options import Options
from ledraw.pipeline.developer import Developer
from ledraw.rectangle import Rectangle
from ledraw.tiff.source import open_source

CROP, ZOOM, REGIONS = 64, 4, 3
_LABELS = {"ha": "Hamilton-Adams", "led": "LED", "refined": "LED refined"}
_GAP, _LINE, _OVERVIEW_HEIGHT = 8, 26, 420
_PAPER, _INK, _MARK = (32, 32, 32), (235, 235, 235), (255, 210, 0)


def comparison_sheet(path: str, options: Options, at: list[tuple[int, int]], threads: int) -> bytes:
    """A PNG. `at` lists the crops' centres as x and y; if it is empty, they are chosen."""
    options = replace(options, depth=8)
    with open_source(path) as source:
        frame, measurements, developer, _ = prepare(source, options, threads=threads)
    if not frame.pattern:
        raise InputError(
            f"its data is {frame.sensor.layout}; choose a Bayer, X-Trans or Quad Bayer file"
        )
    height, width, _ = developer.shape
    regions = [_around(x, y, height, width) for x, y in at]
    # Only the demosaicking differs: LibRaw's result goes through the same colour pipeline.
    plain, developers = replace(options, denoise=0), {}
    usual = measurements._replace(noise=None)
    with contextlib.suppress(UnsupportedError):  # LibRaw has nothing for Quad Bayer
        developers["LibRaw AHD" if frame.is_bayer else "LibRaw"] = Developer(
            interpolated_by_libraw(frame), plain, usual
        )
    for method, label in _LABELS.items():
        developers[label] = Developer(frame, replace(plain, method=method), usual)
    if options.denoise:
        developers[f"Denoised, {options.denoise:g}"] = developer
    picture = developers["LED"].picture(threads)
    if not regions:
        others = (other.picture(threads) for label, other in developers.items() if label != "LED")
        blocks = np.sum([_block_differences(picture, other) for other in others], axis=0)
        regions = _most_different(blocks, height, width)
    crops = {label: [one.render(region) for region in regions] for label, one in developers.items()}
    _draw(os.path.basename(path), picture, regions, crops).save(png := io.BytesIO(), "PNG")
    return png.getvalue()


def _around(x: int, y: int, height: int, width: int) -> Rectangle:
    if x >= width or y >= height:
        raise UsageError(
            f"--at {x},{y} lies outside its {width} x {height} pixels; choose a point inside"
        )
    top, left = (
        max(0, min(centre - CROP // 2, size - CROP)) for centre, size in ((y, height), (x, width))
    )
    return Rectangle(top, left, min(CROP, height), min(CROP, width))


def _block_differences(first: ndarray, second: ndarray) -> ndarray:
    """Squared differences, summed over blocks of half a crop."""
    half = CROP // 2
    bands = (
        np.square(first[top : top + half].astype(np.int32) - second[top : top + half]).sum(
            axis=(0, 2)
        )
        for top in range(0, len(first), half)
    )
    return np.array([np.add.reduceat(band, range(0, len(band), half)) for band in bands])


def _most_different(blocks: ndarray, height: int, width: int) -> list[Rectangle]:
    padded = np.pad(blocks, (0, 1)).astype(float)
    crops = padded[:-1, :-1] + padded[1:, :-1] + padded[:-1, 1:] + padded[1:, 1:]
    apart = max(2, min(crops.shape) // 6)  # so that one busy patch does not take every row
    regions: list[Rectangle] = []
    while len(regions) < REGIONS and crops.max() >= 0:
        row, column = (int(n) for n in np.unravel_index(crops.argmax(), crops.shape))
        x, y = min((column + 1) * CROP // 2, width - 1), min((row + 1) * CROP // 2, height - 1)
        regions.append(_around(x, y, height, width))
        top, left = max(row - apart, 0), max(column - apart, 0)
        crops[top : row + apart + 1, left : column + apart + 1] = -1
    return regions


def _draw(
    title: str, picture: ndarray, regions: list[Rectangle], crops: dict[str, list[ndarray]]
) -> Image.Image:
    cell = CROP * ZOOM + _GAP
    width = len(crops) * cell + _GAP
    scale = min((width - 2 * _GAP) / picture.shape[1], _OVERVIEW_HEIGHT / len(picture))
    size = max(1, round(picture.shape[1] * scale)), max(1, round(len(picture) * scale))
    first_row = _LINE + size[1] + _GAP
    sheet = Image.new("RGB", (width, first_row + len(regions) * (cell + _LINE)), _PAPER)
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(15)
    shown = "".join(character if character.isprintable() else "?" for character in title)
    pen.text((_GAP, 4), f"{shown}    crops at {ZOOM}00%", _INK, font)
    margin = (width - size[0]) // 2
    sheet.paste(Image.fromarray(picture).resize(size, Image.Resampling.LANCZOS), (margin, _LINE))
    for row, region in enumerate(regions):
        left, top = margin + region.left * scale, _LINE + region.top * scale
        right, bottom = left + region.width * scale, top + region.height * scale
        pen.rectangle((left - 2, top - 2, right + 2, bottom + 2), outline=_MARK, width=2)
        pen.text(
            (right + 6, top - 2), str(row + 1), _MARK, font, stroke_width=2, stroke_fill=_PAPER
        )
        y = first_row + row * (cell + _LINE)
        centre = f"{region.left + region.width // 2},{region.top + region.height // 2}"
        for column, (label, pieces) in enumerate(crops.items()):
            x = _GAP + column * cell
            pen.text(
                (x, y + 4), label if column else f"{row + 1} at {centre}:  {label}", _INK, font
            )
            sheet.paste(
                Image.fromarray(pieces[row].repeat(ZOOM, 0).repeat(ZOOM, 1)), (x, y + _LINE)
            )
    return sheet
