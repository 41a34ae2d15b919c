"""The record in each picture of where it came from and how, so that a rerun knows what is done.

It is JSON in the XMP property ledraw:Record. docs/formats.md describes it; every version that was
ever written must stay readable here.
"""

import bisect
import contextlib
import hashlib
import html
import itertools
import json
import os
import re
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any, NamedTuple

from ledraw.errors import DamagedError, LedrawError, naming
from ledraw.frame.measurements import Measurements
from ledraw.metadata import containers
from ledraw.metadata.collect import read_metadata
from ledraw.metadata.output_files import xmp_of_output
from ledraw.options import Options
from ledraw.tiff.source import Source, open_source

VERSION = 1
_SAMPLES, _SAMPLE_SIZE = 16, 16384
_NOISY = 32  # different bytes in a kilobyte
# Programs that edit XMP may turn the element into an attribute.
_STORED = re.compile(rb"""ledraw:Record(?:>([^<]*)<|="([^"]*)"|='([^']*)')""")


class Origin(NamedTuple):
    """Digests of a source. A record of the first release has only the first."""

    fingerprint: str
    photograph: str | None = None
    metadata: str | None = None

    def same_photograph(self, other: "Origin") -> bool:
        same_pixels = self.photograph is not None and self.photograph == other.photograph
        return same_pixels or self.fingerprint == other.fingerprint

    def unchanged(self, stored: "Origin") -> bool:
        return self.fingerprint == stored.fingerprint and stored.metadata in (None, self.metadata)


class Naming(NamedTuple):
    """Under `--name`."""

    template: str
    number: int


class Record(NamedTuple):
    source: str
    origin: Origin
    settings: dict[str, Any]
    version: int = VERSION
    naming: Naming | None = None

    def as_json(self) -> str:
        own = {"source": self.source, "settings": self.settings, "version": self.version}
        naming = self.naming._asdict() if self.naming else {}
        return json.dumps(own | self.origin._asdict() | naming, sort_keys=True)


def record_of(name: str, source: Source, settings: dict[str, Any], naming: Naming | None) -> Record:
    return Record(os.path.basename(name), origin_of(source), settings, naming=naming)


def settings_of(
    options: Options, measurements: Measurements | None, **frames: str
) -> dict[str, Any]:
    """As they read back from JSON. Every decoder gives the same picture, so that is left out.

    `frames` has the digests that stand for the paths of the dark and flat frames.
    """
    settings = asdict(options) | frames | {"match": None}
    del settings["decoder"]
    if measurements:
        later = [part for part in (measurements.fringes, measurements.noise) if part is not None]
        settings["match"] = _digest(json.dumps([*measurements[:4], *later]).encode())
    return json.loads(json.dumps(settings))


def digest_of_frames(paths: Iterable[str]) -> str:
    """Of their pixels, whatever their names, order and metadata."""
    digests = []
    for path in paths:
        with naming(path), open_source(path) as source:
            digests.append(_photograph(source) or fingerprint(source))
    return _digest(" ".join(sorted(digests)).encode())


def origin_of(source: Source) -> Origin:
    """It reads about half a megabyte, so that a rerun need not read whole cards."""
    metadata, _ = read_metadata(source)
    fields = [(tag, field.data) for part in metadata[:3] for tag, field in sorted(part.items())]
    described = b"".join([*(b"%d:%b" % field for field in fields), *metadata.xmp])
    return Origin(fingerprint(source), _photograph(source), _digest(described))


def fingerprint(source: Source) -> str:
    return _digest(b"".join(_samples(source, [(0, source.size)])))


def _photograph(source: Source) -> str | None:
    """Of the pixel data alone, which stays the same when a program edits the metadata."""
    with contextlib.suppress(DamagedError):
        extents = containers.pixel_extents(source)
        extents = [(start, min(size, source.size - start)) for start, size in extents]
        if any(size for _, size in extents) and min(size for _, size in extents) >= 0:
            parts = _samples(source, extents)
            # Any noise is unique. Without it, as in a blown frame, only all the data tells.
            if all(len(set(part[:1024])) < _NOISY for part in parts):
                parts = [source.read(*extent) for extent in extents]
            return _digest(b"".join(parts))
    return None


def _samples(source: Source, extents: list[tuple[int, int]]) -> list[bytes]:
    """The size of these stretches put end to end, and blocks spread over them."""
    starts = [0, *itertools.accumulate(size for _, size in extents)]
    total = starts[-1]
    parts, size = [str(total).encode()], min(_SAMPLE_SIZE, total)
    for n in range(_SAMPLES):
        place = (total - size) * n // (_SAMPLES - 1)
        end = place + size
        while place < end:
            index = bisect.bisect_right(starts, place) - 1
            count = min(end, starts[index + 1]) - place
            parts.append(source.read(extents[index][0] + place - starts[index], count))
            place += count
    return parts


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def was_cut(packets: Iterable[bytes]) -> bool:
    """Whether they belong to a picture that ledraw made with --region."""
    records = (b"".join(found) for packet in packets for found in _STORED.findall(packet))
    return any(
        re.search('"region": (?!null)', html.unescape(one.decode("latin-1"))) for one in records
    )


def read_record(path: str) -> Record | None:
    """None for anything but a whole picture with a record."""
    try:
        if not os.path.isfile(path):
            return None
        with open(path, "rb") as file:
            found = _STORED.search(xmp_of_output(Source(file)))
        if not found:
            return None
        stored = json.loads(html.unescape(b"".join(found.groups(b"")).decode()))
        if int(stored["version"]) > VERSION:
            return Record("", Origin(""), {}, int(stored["version"]))
        later = (stored.get(key) and str(stored[key]) for key in ("photograph", "metadata"))
        origin = Origin(str(stored["fingerprint"]), *later)
        naming = (
            Naming(str(stored["template"]), int(stored["number"])) if "template" in stored else None
        )
        return Record(str(stored["source"]), origin, dict(stored["settings"]), naming=naming)
    except (OSError, LedrawError, ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return None
