"""One dark or flat frame from many, and the file that hands it to workers."""

import errno
import json
import math
import shutil
import tempfile
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw import progress
from ledraw.calibration import flats
from ledraw.calibration.averaging import average
from ledraw.compiled.scratch import round_up
from ledraw.compiled.simd import LANES
from ledraw.errors import InputError, LedrawError, UsageError
from ledraw.frame.frame import Frame
from ledraw.options import Options
from ledraw.reading.files import read_frame
from ledraw.tiff.source import open_source
from ledraw.tiff.tags import Tag

_BRIGHTEST_DARK = 0.25
_EVEN_GLOW = 0.02  # a dark frame's median; above it, the frame is more likely a photograph
_LARGEST_GROUP = 20  # enough to tell an outlier, which costs time by the square of this number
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
    colours: ndarray = np.zeros((1, 1, 1), int)
    """The frames' repeating unit of channels."""
    holds_much_light: bool = False
    """Of a dark."""
    stuck_sites: ndarray = np.zeros((0, 3), np.int64)
    """The row, column and plane of each that a flat shows."""

    @property
    def as_frame(self) -> ndarray:
        """A view of its values as rows x columns x planes."""
        return self.values[:, : self.sensor.height, : self.sensor.width].transpose(1, 2, 0)


def exposure_of(frame: Frame) -> list[float | None]:
    return [frame.metadata.iso, frame.metadata.number(Tag.ExposureTime)]


def combined(kind: str, paths: Sequence[str], options: Options) -> Master:
    """They are averaged in groups, which wait in a temporary file.

    So time grows in proportion to their number, and memory and disk space do not grow.
    """
    plain = Options(lens="off", black=options.black, white=options.white, decoder=options.decoder)
    groups = np.array_split(np.arange(len(paths)), math.ceil(len(paths) / _LARGEST_GROUP))
    master, total = None, None
    try:
        for group in groups:
            with tempfile.TemporaryFile() as stack:
                for index in group:
                    progress.report(f"combining {kind} frames", int(index), len(paths))
                    master = _with_frame(kind, paths[index], plain, master)
                    if index == 0:
                        _require_room(len(group) * master.values.nbytes)
                    stack.write(master.values.data)
                assert master
                average(stack, len(group), master.values.reshape(-1))
            share = master.values * np.float32(len(group) / len(paths))
            total = share if total is None else np.add(total, share, out=total)
    except OSError as fault:
        raise UsageError(
            f"cannot combine the {kind} frames in {tempfile.gettempdir()} ({fault.strerror}); "
            "free some space there, or set TMPDIR to a folder with more room"
        ) from None
    progress.report(f"combining {kind} frames", len(paths), len(paths))
    assert master and total is not None
    master = master._replace(values=total)
    if kind == "dark":
        glow = float(np.median(master.as_frame[::31, ::31]))
        return master._replace(holds_much_light=glow > _EVEN_GLOW)
    stuck_sites = flats.fill_stuck_sites(master.as_frame, master.colours)
    flats.invert_to_gains(master.values)
    return master._replace(stuck_sites=stuck_sites)


def _require_room(size: int) -> None:
    free = shutil.disk_usage(tempfile.gettempdir()).free
    if free < size:
        raise OSError(
            errno.ENOSPC, f"it needs {size / 1e6:,.0f} MB, and {free / 1e6:,.0f} are free"
        )


def _with_frame(kind: str, path: str, options: Options, master: Master | None) -> Master:
    """The master's values serve as room for each frame in turn."""
    try:
        with open_source(path) as source:
            frame = read_frame(source, options)
        (height, width, planes), sensor = frame.samples.shape, Sensor.of(frame)
        shape = planes, height + 1, round_up(width, LANES) + LANES
        if master is None:
            master = Master(path, sensor, [], np.zeros(shape, np.float32), frame.levels.colours)
        if difference := sensor.difference(master.sensor):
            raise InputError(f"compared with {master.name}, it {difference}; move it away")
        light = frame.levels.as_light(frame.samples, master.as_frame)
        if kind == "flat":
            flats.scale_to_centre(light, frame)
        elif np.quantile(light[::7, ::7], 0.75) > _BRIGHTEST_DARK:
            raise InputError("it is not dark; take darks with the cap on")
    except LedrawError as fault:
        raise UsageError(f"cannot use the {kind} frame {path}: {fault}") from None
    if exposure_of(frame) not in master.exposures:
        master.exposures.append(exposure_of(frame))
    return master


def save(master: Master, path: str) -> None:
    header = {
        "name": master.name,
        "sensor": master.sensor,
        "exposures": master.exposures[:500],
        "shape": master.values.shape,
        "holds_much_light": master.holds_much_light,
    }
    with open(path, "r+b") as file:
        file.write(json.dumps(header).encode().ljust(_HEADER))
        file.write(master.values.data)
        file.write(master.stuck_sites.astype(np.int64).tobytes())


def loaded(path: str) -> Master:
    """Its values are mapped, so that a machine's workers share them."""
    try:
        with open(path, "rb") as file:
            header = json.loads(file.read(_HEADER))
        values = np.memmap(path, np.float32, "r", _HEADER, tuple(header["shape"]))
        stuck_sites = np.fromfile(path, np.int64, offset=_HEADER + values.nbytes).reshape(-1, 3)
    except (OSError, ValueError):
        raise InputError(
            f"the combined calibration frame {path} is gone; run the command again"
        ) from None
    return Master(
        header["name"],
        Sensor(*header["sensor"]),
        header["exposures"],
        np.asarray(values),
        holds_much_light=header["holds_much_light"],
        stuck_sites=stuck_sites,
    )
