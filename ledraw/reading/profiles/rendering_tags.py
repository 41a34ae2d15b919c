"""The tables and the curve of a camera profile, which a DCP and a DNG hold in the same tags."""

import math

import numpy as np
from numpy import ndarray

from ledraw.colour.hsv_table import HsvTable
from ledraw.colour.tone_curve import DEFAULT_CURVE
from ledraw.errors import DamagedError
from ledraw.frame.rendering import Rendering
from ledraw.reading.dng.colour import stated_stops
from ledraw.tiff.field import Kind
from ledraw.tiff.reader import Directory
from ledraw.tiff.tags import Tag

_MAPS = Tag.ProfileHueSatMapData1, Tag.ProfileHueSatMapData2, Tag.ProfileHueSatMapData3
_PASSED_ON = (
    Tag.ProfileName,
    Tag.ProfileCopyright,
    Tag.ProfileEmbedPolicy,
    Tag.ProfileHueSatMapDims,
    Tag.ProfileHueSatMapEncoding,
    Tag.ProfileLookTableDims,
    Tag.ProfileLookTableData,
    Tag.ProfileLookTableEncoding,
    Tag.ProfileToneCurve,
    Tag.BaselineExposureOffset,
    Tag.DefaultBlackRender,
)
_LARGEST_ENTRY = 1000


def read_rendering(directory: Directory, calibrations: int) -> Rendering:
    """Raises DamagedError, whose text names the part that makes no sense."""
    map_tags = [tag for tag in _MAPS[:calibrations] if tag in directory]
    if len(map_tags) < calibrations:
        map_tags = map_tags[:1]
    maps = [
        _table(directory, tag, Tag.ProfileHueSatMapDims, Tag.ProfileHueSatMapEncoding)
        for tag in map_tags
    ]
    look = None
    if Tag.ProfileLookTableData in directory:
        tags = Tag.ProfileLookTableData, Tag.ProfileLookTableDims, Tag.ProfileLookTableEncoding
        look = _table(directory, *tags)
    return Rendering(
        tuple(maps),
        look,
        _curve(directory) if Tag.ProfileToneCurve in directory else DEFAULT_CURVE,
        stated_stops(directory, Tag.BaselineExposureOffset),
        fields={tag: field for tag in (*_PASSED_ON, *map_tags) if (field := directory.field(tag))},
    )


def _table(directory: Directory, data: Tag, sizes: Tag, encoding: Tag) -> HsvTable:
    hues, saturations, values = (*directory.integers(sizes), 1, 1, 1)[:3]
    shape = max(values, 1), hues, saturations, 3
    entries = _floats(directory, data)
    if saturations < 2 or len(entries) != math.prod(shape):
        raise DamagedError(f"its {data.name} does not have the size that it states")
    entries = entries.reshape(shape)
    if entries[..., 1:].min() < 0:
        raise DamagedError(f"its {data.name} holds a negative factor")
    return HsvTable(entries, srgb_values=directory.integer(encoding) == 1)


def _curve(directory: Directory) -> ndarray:
    numbers = _floats(directory, Tag.ProfileToneCurve)
    if len(numbers) < 4 or len(numbers) % 2 or np.diff(numbers[::2]).min() < 1e-9:
        raise DamagedError("the points of its ProfileToneCurve are not in order")
    return numbers.reshape(-1, 2)


def _floats(directory: Directory, tag: Tag) -> ndarray:
    field = directory.field(tag)
    if field and field.kind == Kind.FLOAT:
        numbers = np.frombuffer(field.data, field.order + "f4")
        with np.errstate(invalid="ignore"):
            if (abs(numbers) < _LARGEST_ENTRY).all():
                return numbers.astype(float)
    raise DamagedError(f"its {tag.name} holds impossible numbers")
