"""One dark or flat frame from many, and the file that hands it to workers."""

import json
import tempfile
from collections.abc import Sequence
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import round_up
from ledraw.compiled.simd import LANES, Vector, load, maximum, minimum, splat, store
from ledraw.errors import InputError, LedrawError, UsageError
from ledraw.frame.corrections import spread
from ledraw.frame.frame import Frame
from ledraw.options import Options
from ledraw.reading.files import read_frame
from ledraw.tiff.source import open_source
from ledraw.tiff.tags import Tag

_BAND_VALUES = 4_000_000  # from all frames together
_REJECTED = 4.5  # median deviations from the median, which is three standard deviations
_MOST_GAIN, _BRIGHTEST_DARK, _MOST_BLOWN = 16, 0.25, 0.01
_HEADER = 1 << 16


class Sensor(NamedTuple):
    """What frames must share to calibrate each other."""

    camera: str
    layout: str
    height: int
    width: int

    @classmethod
    def of(cls, frame: Frame) -> "Sensor":
        return cls(frame.metadata.camera, frame.pattern or frame.sensor.layout, *frame.size)

    def difference(self, other: "Sensor") -> str | None:
        if self.camera != other.camera:
            names = (one.camera or "unknown" for one in (self, other))
            return f"comes from another camera ({', not '.join(names)})"
        if self[2:] != other[2:]:
            sizes = (f"{one.width} x {one.height}" for one in (self, other))
            return f"has another size ({', not '.join(sizes)})"
        return "has another colour filter pattern" if self != other else None


class Master(NamedTuple):
    name: str
    """Of its first frame."""
    sensor: Sensor
    exposures: list[list[float | None]]
    """Each ISO and time among its frames."""
    values: ndarray
    """A dark's light or a flat's gains, laid out as `GainField` has them."""


def exposure_of(frame: Frame) -> list[float | None]:
    return [frame.metadata.iso, frame.metadata.number(Tag.ExposureTime)]


def combined(kind: str, paths: Sequence[str], options: Options) -> Master:
    """The frames wait in a temporary file, so any number of them takes the memory of one."""
    plain = Options(lens="off", black=options.black, white=options.white, decoder=options.decoder)
    master = None
    try:
        with tempfile.TemporaryFile() as stack:
            for path in paths:
                master = _stacked(kind, path, plain, master, stack)
            assert master
            _combine(stack, len(paths), master.values.reshape(-1))
    except OSError as fault:
        raise UsageError(
            f"cannot combine the {kind} frames in {tempfile.gettempdir()} ({fault.strerror}); "
            "set TMPDIR to a folder with more room"
        ) from None
    if kind == "flat":
        np.reciprocal(master.values.clip(1 / _MOST_GAIN, None, master.values), master.values)
    return master


def _stacked(
    kind: str, path: str, options: Options, master: Master | None, stack: BinaryIO
) -> Master:
    """The master's values serve as room for each frame in turn."""
    try:
        with open_source(path) as source:
            frame = read_frame(source, options)
        (height, width, planes), sensor = frame.samples.shape, Sensor.of(frame)
        shape = planes, height + 1, round_up(width, LANES) + LANES
        master = master or Master(path, sensor, [], np.zeros(shape, np.float32))
        if difference := sensor.difference(master.sensor):
            raise InputError(f"beside {master.name}, it {difference}; move it away")
        light = frame.levels.as_light(
            frame.samples, master.values[:, :height, :width].transpose(1, 2, 0)
        )
        if kind == "flat":
            _to_centre(light, frame)
        elif np.quantile(light[::7, ::7], 0.75) > _BRIGHTEST_DARK:
            raise InputError("it is not dark; take darks with the cap on")
    except LedrawError as fault:
        raise UsageError(f"cannot use the {kind} frame {path}: {fault}") from None
    if exposure_of(frame) not in master.exposures:
        master.exposures.append(exposure_of(frame))
    stack.write(master.values.data)
    return master


def _to_centre(light: ndarray, frame: Frame) -> None:
    """Each colour becomes 1 there. The median passes over a speck of dust."""
    crop, colours = frame.geometry.crop, frame.levels.colours
    rows, columns = (
        np.arange(-max(size // 24, 6), max(size // 24, 6)).clip(-(size // 2), (size - 1) // 2)
        + start
        + size // 2
        for start, size in (crop[::2], crop[1::2])
    )
    middle = light[np.ix_(rows, columns)]
    sites = np.broadcast_to(spread(colours, rows, columns), middle.shape)
    levels = np.array([np.median(middle[sites == n]) for n in range(frame.channels)])
    if not (levels > 0.003).all():
        raise InputError("it is nearly black; take flats of an evenly lit surface")
    spaced = np.arange(crop.top, crop.bottom, 7), np.arange(crop.left, crop.right, 7)
    blown = light[np.ix_(*spaced)] > 0.97 * spread(frame.levels.clip[colours], *spaced)
    if blown.mean() > _MOST_BLOWN:
        raise InputError("part of it is blown; take flats at about half of white")
    for phase, unit in enumerate(levels[colours]):
        light[phase :: len(colours)] /= spread(
            unit[None], np.zeros(1, int), np.arange(light.shape[1])
        )[0]


def _combine(stack: BinaryIO, count: int, out: ndarray) -> None:
    length = round_up(_BAND_VALUES // count + 1, LANES)
    bands, work = np.empty((count, length), np.float32), np.empty((2, count, LANES), np.float32)
    for start in range(0, len(out), length):
        part = out[start : start + length]
        for n, band in enumerate(bands):
            stack.seek(n * out.nbytes + 4 * start)
            stack.readinto(band[: len(part)].data)  # type: ignore[attr-defined]
        _clipped_mean(bands, work, part)


@inline
def _median(values: ndarray) -> Vector:
    """Of LANES lists at once, which it sorts."""
    for end in range(1, len(values)):
        largest = load(values[end], 0)
        for n in range(end):
            value = load(values[n], 0)
            store(values[n], 0, minimum(value, largest))
            largest = maximum(value, largest)
        store(values[end], 0, largest)
    return (load(values[(len(values) - 1) // 2], 0) + load(values[len(values) // 2], 0)) * 0.5


@kernel
def _clipped_mean(bands: ndarray, work: ndarray, out: ndarray) -> None:
    values, deviations = work[0], work[1]
    for x in range(0, len(out), LANES):
        for n in range(len(bands)):
            store(values[n], 0, load(bands[n], x))
        middle = _median(values)
        for n in range(len(bands)):
            store(deviations[n], 0, abs(load(values[n], 0) - middle))
        limit = _median(deviations) * _REJECTED + 1e-4  # and a count or two, where most are equal
        total = count = splat(0)
        for n in range(len(bands)):
            kept = abs(load(values[n], 0) - middle) < limit
            total, count = total + kept * load(values[n], 0), count + kept
        store(out, x, total / maximum(count, 1))


def save(master: Master, path: str) -> None:
    described = json.dumps([*master[:2], master.exposures[:500], master.values.shape]).encode()
    with open(path, "r+b") as file:
        file.write(described.ljust(_HEADER))
        file.write(master.values.data)


def loaded(path: str) -> Master:
    """Its values are mapped, so that a machine's workers share them."""
    try:
        with open(path, "rb") as file:
            name, sensor, exposures, shape = json.loads(file.read(_HEADER))
        values = np.memmap(path, np.float32, "r", _HEADER, tuple(shape))
    except (OSError, ValueError):
        raise InputError(
            f"the combined calibration frame {path} is gone; run the command again"
        ) from None
    return Master(name, Sensor(*sensor), exposures, np.asarray(values))
