"""One file, from start to finish, in this process."""

import importlib
from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from ledraw.demosaicking.borders import whole_unit
from ledraw.frame.frame import Frame
from ledraw.frame.measurements import Measurements
from ledraw.measuring.measure import measure_frame
from ledraw.metadata.record import Record
from ledraw.options import Options
from ledraw.pipeline.developer import Developer
from ledraw.reading.files import read_frame
from ledraw.reading.preview import read_preview
from ledraw.tiff.source import Source
from ledraw.writing.picture import Picture

if TYPE_CHECKING:
    from ledraw.calibration.masters import Master

Masters = Mapping[str, "Master"]
"""The combined dark and flat, by these names."""
_NONE: Masters = MappingProxyType({})


class Prepared(NamedTuple):
    frame: Frame
    measurements: Measurements
    developer: Developer
    warnings: tuple[str, ...]


def prepare(
    source: Source,
    options: Options,
    measurements: Measurements | None = None,
    threads: int = 1,
    masters: Masters = _NONE,
) -> Prepared:
    """Read one file's frame, and settle how to develop it."""
    frame = read_developable(source, options, threads, masters)
    return prepare_frame(source, frame, options, measurements, threads)


def prepare_frame(
    source: Source, frame: Frame, options: Options, measurements: Measurements | None, threads: int
) -> Prepared:
    """Given `measurements` override the frame's own."""
    if measurements:
        assumptions = _mismatches(frame, options, measurements)
    else:
        measurements, assumptions = measure(source, frame, options)
    developer = _developer_class(options)(frame, options, measurements)
    developer.compile_kernels(threads)
    return Prepared(
        frame, measurements, developer, (*frame.warnings, *assumptions, *developer.warnings)
    )


def _developer_class(options: Options) -> type[Developer]:
    if not options.hdr:
        return Developer
    from ledraw.pipeline.hdr import GainMapDeveloper, PqDeveloper

    return PqDeveloper if options.file_format.hdr == "pq" else GainMapDeveloper


def read_developable(
    source: Source, options: Options, threads: int = 1, masters: Masters = _NONE
) -> Frame:
    frame = read_frame(source, options, threads)
    if masters or options.hot_pixels:
        from ledraw.calibration.apply import calibrated

        frame = calibrated(frame, masters, options)
    if not frame.is_mosaic:
        return frame
    if not frame.pattern:
        from ledraw.conversion.fallback import interpolated_by_libraw  # it loads LibRaw

        return interpolated_by_libraw(frame)
    samples = whole_unit(frame.samples, frame.pattern)
    if samples is frame.samples:
        return frame
    return replace(frame, samples=samples, size=samples.shape[:2])


def _mismatches(frame: Frame, options: Options, measurements: Measurements) -> list[str]:
    warnings = []
    if frame.metadata.camera != measurements.camera:
        warnings.append(
            "it comes from another camera than the --match frame, whose white balance may not "
            "suit it; match each camera on its own"
        )
    if frame.geometry.orientation != measurements.orientation and options.orientation == "camera":
        warnings.append(
            "the camera was turned differently than for the --match frame; "
            "--orientation sensor gives all outputs the same orientation"
        )
    return warnings


def write(file: BinaryIO, prepared: Prepared, record: Record, threads: int) -> list[str]:
    """Also gives warnings about what the format cannot hold."""
    picture = Picture(prepared.developer, record, threads)
    writer = importlib.import_module(f"ledraw.writing.{picture.options.format}")
    return writer.write(file, picture)


def measure(source: Source, frame: Frame, options: Options) -> tuple[Measurements, list[str]]:
    wanted = options.tone == "camera" or frame.lens.unverified
    return measure_frame(frame, options, read_preview(source) if wanted else None)
