"""The record in each output of where it came from and how, so that a rerun knows what is done.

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
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ledraw.errors import DamagedError, InputError, LedrawError, naming
from ledraw.metadata import containers
from ledraw.metadata.collect import metadata_as_found
from ledraw.metadata.output_files import xmp_of_output
from ledraw.tiff.source import Source, open_source

VERSION = 1
_SAMPLES, _SAMPLE_SIZE = 16, 16384
_NOISY = 32  # different bytes in a kilobyte
# Programs that edit XMP may turn the element into an attribute.
_PROPERTY = re.compile(rb"""ledraw:Record(?:>([^<]*)<|="([^"]*)"|='([^']*)')""")


class Origin(NamedTuple):
    """Digests of a source. The oldest records have only the fingerprint."""

    fingerprint: str
    photograph: str | None = None
    metadata: str | None = None

    def same_photograph(self, other: "Origin") -> bool:
        same_pixels = self.photograph is not None and self.photograph == other.photograph
        return same_pixels or self.fingerprint == other.fingerprint

    @property
    def identity(self) -> str:
        return self.photograph or self.fingerprint

    def unchanged(self, recorded: "Origin") -> bool:
        return self.fingerprint == recorded.fingerprint and recorded.metadata in (
            None,
            self.metadata,
        )


class Numbering(NamedTuple):
    """Of an output that `--name` named."""

    template: str
    number: int


class Record(NamedTuple):
    source: str
    origin: Origin
    settings: dict[str, Any]
    version: int = VERSION
    output: str | None = ""
    """The name that ledraw chose, counted from the output folder. It is empty for the source's own
    name and for one that the user chose, and None in a record that does not say."""
    numbering: Numbering | None = None
    sources: tuple[str, ...] = ()
    """The names of all the frames of a merged picture. `source` is then the reference frame's."""
    photographs: tuple[str, ...] = ()
    """The `Origin.identity` of each."""
    left_out: tuple[str, ...] = ()
    """The names of those that the merge could not use."""

    def merged_from(self, paths: Sequence[str], left_out: Sequence[str]) -> "Record":
        origins = list(map(origin_of_frame, paths))
        return self._replace(
            origin=joint_origin(origins),
            sources=tuple(map(os.path.basename, paths)),
            photographs=tuple(origin.identity for origin in origins),
            left_out=tuple(map(os.path.basename, left_out)),
        )

    def as_json(self) -> str:
        fields = {
            "version": self.version,
            "source": self.source,
            "settings": self.settings,
            "output": self.output,
            **self.origin._asdict(),
        }
        if self.numbering:
            fields |= self.numbering._asdict()
        if self.sources:
            fields |= {"sources": self.sources, "photographs": self.photographs}
        if self.left_out:
            fields["left_out"] = self.left_out
        return json.dumps(fields, sort_keys=True)


def digest_of_frames(paths: Iterable[str]) -> str:
    """Of their pixels, whatever their names, order and metadata."""
    digests = []
    for path in paths:
        with naming(path), open_source(path) as source:
            digests.append(_photograph(source) or fingerprint(source))
    return digest(" ".join(sorted(digests)).encode())


def origin_of(source: Source) -> Origin:
    """It reads about half a megabyte, so that a rerun need not read whole cards."""
    metadata = metadata_as_found(source)
    directories = metadata.image, metadata.exif, metadata.gps
    fields = [(tag, field.data) for one in directories for tag, field in sorted(one.items())]
    described = b"".join([*(b"%d:%b" % field for field in fields), *metadata.xmp])
    return Origin(fingerprint(source), _photograph(source), digest(described))


def origin_of_frame(path: str) -> Origin:
    """A merge goes on without a frame that cannot be read. That one's digests are empty."""
    with contextlib.suppress(InputError), open_source(path) as source:
        return origin_of(source)
    return Origin("")


def joint_origin(origins: Iterable[Origin]) -> Origin:
    """Of a merged picture. It is no single frame's, so no ledraw takes it for that one's output."""
    parts = ((one.fingerprint, one.identity, one.metadata or "") for one in origins)
    return Origin(*(digest(" ".join(kind).encode()) for kind in zip(*parts, strict=True)))


def fingerprint(source: Source) -> str:
    return digest(b"".join(_samples(source, [(0, source.size)])))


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
            return digest(b"".join(parts))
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


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def was_cut(packets: Iterable[bytes]) -> bool:
    """Whether they belong to a picture that ledraw made with --region."""
    records = (b"".join(found) for packet in packets for found in _PROPERTY.findall(packet))
    return any(
        re.search('"region": (?!null)', html.unescape(one.decode("latin-1"))) for one in records
    )


def read_record(path: str) -> Record | None:
    """None for anything but a whole output with a record."""
    try:
        if not os.path.isfile(path):
            return None
        with open(path, "rb") as file:
            found = _PROPERTY.search(xmp_of_output(Source(file)))
        if not found:
            return None
        return _parsed(json.loads(html.unescape(b"".join(found.groups(b"")).decode())))
    except (OSError, LedrawError, ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return None


def _parsed(fields: dict[str, Any]) -> Record:
    if (version := int(fields["version"])) > VERSION:
        return Record("", Origin(""), {}, version)

    def optional(key: str) -> str | None:
        return None if fields.get(key) is None else str(fields[key])

    numbering = None
    if "template" in fields:
        numbering = Numbering(str(fields["template"]), int(fields["number"]))
    return Record(
        source=str(fields["source"]),
        origin=Origin(str(fields["fingerprint"]), optional("photograph"), optional("metadata")),
        settings=dict(fields["settings"]),
        output=optional("output"),
        numbering=numbering,
        sources=tuple(map(str, fields.get("sources", ()))),
        photographs=tuple(map(str, fields.get("photographs", ()))),
        left_out=tuple(map(str, fields.get("left_out", ()))),
    )
