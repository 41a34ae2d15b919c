"""Files with a known right answer, and ways to run the product."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from ledraw.demosaicking.patterns import unit_of
from ledraw.evaluation.camera import Camera
from ledraw.tiff.dng import mosaic_fields
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import LINEAR_RAW, Tag
from sample_raws import formats
from sample_raws.scene import CHART as CHART
from tests import in_process

SAMPLES = Path(formats.__file__).parent
CAMERA = Camera(exposure=0)
BLACK, WHITE, SPAN = 1024, 16024, 15000
PATCH = 24
X_TRANS = np.array(
    [
        ["RGB".index(c) for c in row]
        for row in ["GGRGGB", "GGBGGR", "BRGRBG", "GGBGGR", "GGRGGB", "RBGBRG"]
    ]
)
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals or names")

_KINDS = {
    Kind.SHORT: "BitsPerSample Compression PhotometricInterpretation Orientation SamplesPerPixel "
    "SampleFormat Predictor LinearizationTable BlackLevelRepeatDim CalibrationIlluminant1 "
    "CalibrationIlluminant2 RowInterleaveFactor ColumnInterleaveFactor PlanarConfiguration",
    Kind.RATIONAL: "BlackLevel AsShotNeutral AsShotWhiteXY AnalogBalance DefaultScale "
    "DefaultUserCrop LinearResponseLimit",
    Kind.SRATIONAL: "ColorMatrix1 ColorMatrix2 ColorMatrix3 ForwardMatrix1 ForwardMatrix2 "
    "CameraCalibration1 BaselineExposure BlackLevelDeltaH BlackLevelDeltaV",
}


def decode_srgb(encoded):
    """IEC 61966-2-1, from 0..1."""
    return np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)


def encode_srgb(linear):
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * abs(linear) ** (1 / 2.4) - 0.055)


def chart():
    """Linear sRGB, 96 x 144."""
    return decode_srgb(CHART / 255).repeat(PATCH, 0).repeat(PATCH, 1)


def patches(picture):
    """The middle of each patch, on 0..255."""
    middles = picture[PATCH // 2 : 4 * PATCH : PATCH, PATCH // 2 : 6 * PATCH : PATCH]
    return middles / (257 if picture.dtype == np.uint16 else 1)


def assert_chart(picture, within=1.0):
    assert picture.shape == (4 * PATCH, 6 * PATCH, 3)
    np.testing.assert_allclose(patches(picture), CHART, atol=within)


def sampled(light, unit=formats.RGGB):
    rows, columns = np.indices(light.shape[:2])
    return light[rows, columns, unit[rows % len(unit), columns % unit.shape[1]]]


def sensor(scene=None, unit=formats.RGGB):
    """What the camera's sites receive from a linear sRGB scene, where 1 saturates."""
    return sampled(CAMERA.expose(chart() if scene is None else scene), unit)


def counts(light=None):
    return CAMERA.digitise(sensor() if light is None else light)


def psnr(picture, truth, rim=0):
    """Of 16 bits against linear sRGB."""
    inner = (slice(rim, -rim or None),) * 2
    errors = picture[inner] / 65535 - encode_srgb(truth[inner].clip(0, 1))
    return -10 * np.log10(np.square(errors).mean())


def waves(y, x):
    """A scene in linear sRGB that is known at every place, between pixels too."""
    brightness = 0.3 + 0.12 * np.sin(x / 2.3) * np.cos(y / 3.1) + 0.08 * np.sin((x + 2 * y) / 7)
    return brightness[..., None] * np.stack(
        [1 + 0.3 * np.sin(x / 29), 1 + 0 * x, 1 + 0.3 * np.cos(y / 23)], -1
    )


def leaves(height, width, seed=0):
    """Discs of all sizes upon each other, whose edges and spectrum are a photograph's."""
    random = np.random.default_rng(seed)
    scene, (y, x) = np.full((height, width, 3), 0.2), np.ogrid[:height, :width]
    for radius in np.sort(2 / random.uniform(0.0006, 1, height * width // 150) ** 0.5)[::-1]:
        row, column = random.uniform(0, (height, width))
        part = tuple(
            slice(max(int(at - radius) - 2, 0), int(at + radius) + 3) for at in (row, column)
        )
        cover = ((radius - np.hypot(y[part[0]] - row, x[:, part[1]] - column)) / 1.5 + 0.5).clip(
            0, 1
        )
        colour = random.uniform(0.1, 0.75) ** 2 * random.uniform(0.8, 1.2, 3)
        scene[part] += cover[..., None] * (colour - scene[part])
    return scene


def dng(samples=None, *, unit=formats.RGGB, segments=None, order="<", **tags):
    """A DNG of CAMERA. Tags go by name: numbers, text, bytes or a directory. None removes one."""
    samples = counts() if samples is None else samples
    unit = unit_of(unit) if isinstance(unit, str) else unit
    fields = mosaic_fields(*samples.shape[:2], unit) | CAMERA.fields
    if samples.ndim == 3:
        planes = samples.shape[2]
        tags = {
            "PhotometricInterpretation": LINEAR_RAW,
            "SamplesPerPixel": planes,
            "BitsPerSample": [16] * planes,
            "CFAPattern": None,
            "CFARepeatPatternDim": None,
        } | tags
    for name, value in tags.items():
        fields[Tag[name]] = _field(name, value)
    fields = {tag: field for tag, field in fields.items() if field is not None}
    stored = segments or [samples.astype(samples.dtype.newbyteorder(order)).tobytes()]
    return formats.tiff_file(fields, stored, order)


def tiled(samples, encode, side=64, **tags):
    segments = formats.tiles_of(samples, side, encode)
    return dng(
        samples, segments=segments, TileWidth=side, TileLength=side, RowsPerStrip=None, **tags
    )


def _field(name, value):
    if value is None or isinstance(value, Field | dict):
        return value
    if isinstance(value, str):
        return Field.of_text(value)
    if isinstance(value, bytes):
        return Field(Kind.UNDEFINED, value)
    kind = next((kind for kind, names in _KINDS.items() if name in names.split()), Kind.LONG)
    return Field.of(kind, *np.ravel(value).tolist())


def command(*arguments):
    return [sys.executable, "-m", "ledraw", *map(str, arguments)]


def run(*arguments, text=True, **settings):
    """`settings` are those of `subprocess.run`, and ask for a real process."""
    if in_process.is_active() and not settings:
        done = in_process.run_in_process(list(map(str, arguments)))
    else:
        done = subprocess.run(command(*arguments), capture_output=True, timeout=300, **settings)
    done.stderr = "".join(
        line for line in done.stderr.decode().splitlines(True) if "compiling" not in line
    )
    done.stdout = done.stdout.decode() if text else done.stdout
    assert "Traceback" not in done.stderr
    return done


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.002)
    return outcome


def card(put, files, folder="card"):
    """Files that each take long enough to be interrupted."""
    first = put(dng(np.tile(counts(), (16, 16))), f"{folder}/00.dng")
    for n in range(1, files):
        first.with_stem(f"{n:02}").hardlink_to(first)
    return first.parent
