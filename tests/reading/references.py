"""What RawTherapee and darktable know about a camera, from their installed tables."""

import json
import re
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from ledraw.rectangle import Rectangle

CAMCONST = Path("/usr/share/rawtherapee/camconst.json")
CAMERAS_XML = Path("/usr/share/darktable/rawspeed/cameras.xml")


class Known(NamedTuple):
    black: float | None = None
    white: float | None = None
    usable: Rectangle | None = None
    """The part of the sensor that holds a picture."""


def _area(left, top, width, height, size):
    """In both tables, a width or height that is not positive counts from the far edge."""
    if width <= 0:
        width += size[1] - left
    if height <= 0:
        height += size[0] - top
    return Rectangle(top, left, height, width)


class RawTherapee:
    def __init__(self):
        text = re.sub(r"/\*.*?\*/|//[^\n]*", "", CAMCONST.read_text("utf-8"), flags=re.S)
        self._entries = {}
        for entry in json.loads(text)["camera_constants"]:
            for name in np.atleast_1d(entry["make_model"]):
                self._entries.setdefault(name.lower(), {}).update(entry)

    def about(self, shot):
        model = shot.model.lower()
        names = (name for name in self._entries if model in (name, name.partition(" ")[2]))
        entry = self._entries.get(next(names, ""), {})
        ranges, crop = entry.get("ranges", {}), entry.get("raw_crop")
        return Known(
            self._level(ranges.get("black"), shot.iso),
            self._level(ranges.get("white"), shot.iso),
            _area(*crop, shot.size) if crop else None,
        )

    @staticmethod
    def _level(stated, iso):
        """One number, one for each colour, or a list of either by ISO."""
        if isinstance(stated, list) and isinstance(stated[0], dict):
            nearest = min(stated, key=lambda row: abs(np.log(np.divide(row["iso"], iso))).min())
            stated = nearest["levels"]
        return None if stated is None else float(np.min(stated))


class Darktable:
    def __init__(self):
        self._cameras = ElementTree.parse(CAMERAS_XML).getroot()

    def about(self, shot):
        modes = None, f"{shot.bits}bit-compressed"
        for camera in self._cameras:
            if camera.get("model") == shot.model and camera.get("mode") in modes:
                sensor = self._sensor(camera.findall("Sensor"), shot.iso)
                crop = (int(camera.find("Crop").get(key)) for key in ("x", "y", "width", "height"))
                levels = float(sensor.get("black")), float(sensor.get("white"))
                return Known(*levels, _area(*crop, shot.size))
        return Known()

    @staticmethod
    def _sensor(sensors, iso):
        for sensor in sensors:
            in_range = int(sensor.get("iso_min", 0)) <= iso <= int(sensor.get("iso_max", 0))
            if in_range or str(iso) in sensor.get("iso_list", "").split():
                return sensor
        return next(sensor for sensor in sensors if sensor.keys() == ["black", "white"])
