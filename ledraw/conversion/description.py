"""What `ledraw info` tells about a file."""

from typing import Any

from ledraw.colour.temperature import temperature_of
from ledraw.errors import InputError
from ledraw.frame.frame import Frame, Header
from ledraw.frame.measurements import Measurements
from ledraw.frame.placement import Placement
from ledraw.measuring.blur import measure_blur
from ledraw.measuring.measure import measure_light, stated_neutral
from ledraw.measuring.noise import noise_of
from ledraw.metadata.collect import read_metadata
from ledraw.metadata.exif import Metadata
from ledraw.options import Options
from ledraw.pipeline.developer import method_for
from ledraw.reading.files import read_frame, read_header
from ledraw.reading.lenses.choice import corrections_in_file
from ledraw.tiff.source import open_source
from ledraw.tiff.tags import Tag

_LATITUDE = 2
_DEFAULTS = Options()


def describe(path: str, options: Options = _DEFAULTS, with_noise: bool = False) -> dict[str, Any]:
    """A file whose pixels cannot be developed is still described by its metadata, if it has any."""
    with open_source(path) as source:
        try:
            header = read_header(source, options)
            if (with_noise or header.colour.measure_white) and not isinstance(header, Frame):
                header = read_frame(source, options)
        except InputError as fault:
            metadata, _ = read_metadata(source)
            if not metadata.camera:
                raise
            return _shot(metadata) | {"error": str(fault), "reason": fault.reason}
        in_file = corrections_in_file(source, header)
    facts = _shot(header.metadata) | _picture(header, options) | {"lens_data": in_file}
    if with_noise and isinstance(header, Frame):
        return facts | _noise_and_blur(header)
    return facts | {"noise": None}


def _noise_and_blur(frame: Frame) -> dict[str, Any]:
    blur = measure_blur(frame) if frame.pattern or not frame.is_mosaic else None
    return {"noise": noise_of(frame)._asdict(), "deblur_radius": blur.centre if blur else None}


def _shot(metadata: Metadata) -> dict[str, Any]:
    return {
        "camera": metadata.camera or None,
        "lens": metadata.text(Tag.LensModel) or None,
        "date": metadata.text(Tag.DateTimeOriginal) or metadata.text(Tag.DateTime) or None,
        "iso": metadata.iso,
        "exposure_time": metadata.number(Tag.ExposureTime),
        "f_number": metadata.number(Tag.FNumber),
        "focal_length": metadata.number(Tag.FocalLength),
        "gps": _LATITUDE in metadata.gps,
    }


def _picture(header: Header, options: Options) -> dict[str, Any]:
    colour, placement = header.colour, Placement(header, options)
    assumptions: list[str] = []
    if isinstance(header, Frame) and (header.pattern or not header.is_mosaic):
        measurements, assumptions = measure_light(header, options, None)
    else:
        measurements = Measurements(
            tuple(stated_neutral(header, "camera", assumptions).tolist()), 0, 0
        )
    kelvin, measures = None, "fringes" in options.lens_parts and header.channels == 3
    if colour.knows_daylight and colour.as_shot is not None and header.channels > 1:
        kelvin = round(temperature_of(colour.profile.white_of(colour.as_shot)) / 50) * 50
    return {
        "width": placement.width,
        "height": placement.height,
        "orientation": header.geometry.orientation,
        "pattern": header.sensor.layout,
        "black": [float(level) for level in header.sensor.black],
        "white": header.sensor.white,
        "baseline_exposure": colour.baseline_exposure,
        "white_balance": list(measurements.white_balance),
        "temperature": kelvin,
        "method": method_for(header, options),
        "decoder": header.decoder,
        "corrections": {
            **header.corrections,
            **({"fringes": "to be measured"} if measures else {}),
        },
        "warnings": [*header.warnings, *assumptions],
    }
