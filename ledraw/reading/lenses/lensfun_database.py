"""Load Lensfun's database: the one that comes with lensfunpy, and the user's own files."""

import functools
import hashlib
import platform
import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ledraw.errors import UsageError, library_error, missing_extra

_LARGEST_FILE = 50 * 2**20


class NoProfileError(Exception):
    """Says why, and what to do."""


class Database:
    """The user's cameras and lenses come first."""

    def __init__(self, own_xml: str | None) -> None:
        lensfunpy = _library()
        # Without the system's databases, every machine gives the same picture.
        bundled = lensfunpy.Database(load_common=False)
        parts, self.own_lenses = [bundled], []
        if own_xml:
            parts.insert(0, lensfunpy.Database(xml=own_xml, load_common=False, load_bundled=False))
            self.own_lenses = list(parts[0].lenses)
        self.lenses = [*self.own_lenses, *bundled.lenses]
        cameras = [camera for part in parts for camera in part.cameras]
        self.cameras = sorted(cameras, key=lambda camera: bool(camera.variant))
        self._adaptable = {
            mount.name: set(mount.compat) for part in reversed(parts) for mount in part.mounts
        }

    def fits(self, lens: Any, camera: Any) -> bool:
        """Directly, or through an adapter that Lensfun knows."""
        mounts = {camera.mount, *self._adaptable.get(camera.mount, ())}
        return not mounts.isdisjoint(lens.mounts)


def load_database(path: str | None) -> Database:
    return _loaded(path, _stamps(path) if path else ())


def digest_of_database(path: str) -> str:
    return hashlib.sha256(_own_xml(path).encode()).hexdigest()[:16]


@functools.lru_cache(2)
def _loaded(path: str | None, _stamps: object) -> Database:
    """It is loaded again when one of the user's files has changed."""
    lensfunpy = _library()
    try:
        return Database(_own_xml(path) if path else None)
    except lensfunpy.LensfunError:
        raise _wrong(str(path), "Lensfun cannot read one of its entries") from None


def _library() -> Any:
    try:
        import lensfunpy
    except ModuleNotFoundError:
        raise NoProfileError(_how_to_get_it()) from None
    except ImportError as fault:
        if sys.platform == "linux":
            message = f"Lensfun does not load ({fault}); install your system's libglib2.0"
            raise NoProfileError(message) from None
        raise NoProfileError(str(library_error(fault))) from None
    return lensfunpy


def _how_to_get_it() -> str:
    """pyproject.toml leaves lensfunpy out where it has no wheel."""
    machine, macos = platform.machine(), platform.mac_ver()[0]
    if machine == "ARM64":
        return "Lensfun is not available for Windows on ARM; install ledraw in an x64 Python"
    if machine == "arm64" and macos and int(macos.partition(".")[0]) < 14:
        return "Lensfun needs macOS 14 or later on this Mac; update macOS"
    if sys.version_info >= (3, 15):
        return "Lensfun is not available for this Python; install ledraw[lens] in Python 3.14"
    return f"{missing_extra('lens', 'Lensfun')}, then convert it with --overwrite"


def _files(path: str) -> list[Path]:
    if Path(path).is_file():
        return [Path(path)]
    try:
        entries = sorted(Path(path).iterdir())
    except OSError as fault:
        raise _wrong(path, f"it cannot be read ({fault.strerror})") from None
    files = [one for one in entries if one.suffix.lower() == ".xml" and one.name[0] != "."]
    if not files:
        raise _wrong(path, "it holds no .xml files")
    return files


def _stamps(path: str) -> tuple[object, ...]:
    found = [file for file in _files(path) if file.exists()]
    return tuple((file.absolute(), file.stat().st_size, file.stat().st_mtime_ns) for file in found)


def _own_xml(path: str) -> str:
    """All of the user's files as one, in the version that lensfunpy reads."""
    merged = ElementTree.Element("lensdatabase", version="1")
    for file in _files(path):
        for entry in _parsed(file):
            merged.extend(_in_version_1(entry) if entry.tag == "lens" else [entry])
    return ElementTree.tostring(merged, "unicode")


def _parsed(file: Path) -> ElementTree.Element:
    try:
        if file.stat().st_size > _LARGEST_FILE:
            raise _wrong(str(file), "it is too large to be one")
        root = ElementTree.fromstring(file.read_bytes())
    except OSError as fault:
        raise _wrong(str(file), f"it cannot be read ({fault.strerror})") from None
    except (ElementTree.ParseError, ValueError, LookupError) as fault:
        raise _wrong(str(file), f"it is not valid XML ({fault})") from None
    if root.tag != "lensdatabase":
        raise _wrong(str(file), "it does not start with <lensdatabase>")
    return root


def _in_version_1(lens: ElementTree.Element) -> list[ElementTree.Element]:
    """Version 2 adds a few things, and lets one lens hold calibrations from several sensors."""
    description = [part for part in lens if part.tag != "calibration"]
    entries = []
    for calibration in lens.findall("calibration"):
        entry = ElementTree.Element("lens")
        entry.extend(part for part in description if part.tag not in calibration.attrib)
        for name in calibration.attrib.keys() & {"cropfactor", "aspect-ratio"}:
            ElementTree.SubElement(entry, name).text = calibration.attrib[name]
        kept = ElementTree.SubElement(entry, "calibration")
        for measurement in calibration:
            measurement.attrib.pop("real-focal", None)
            if measurement.get("model") != "acm":  # Adobe's model, which version 1 lacks
                kept.append(measurement)
        entries.append(entry)
    return entries


def _wrong(path: str, why: str) -> UsageError:
    return UsageError(
        f"cannot use {path} as a lens database: {why}; "
        "give one of Lensfun's XML files, or a folder of them"
    ).about("lens_database")
