"""Read the records of the outputs that exist, to learn which photograph each one shows."""

import contextlib
import functools
import os
from collections.abc import Sequence
from typing import NamedTuple

from ledraw.batch.paths import folded
from ledraw.errors import InputError
from ledraw.metadata.collect import read_metadata
from ledraw.metadata.record import (
    Origin,
    Record,
    joint_origin,
    origin_of,
    origin_of_frame,
    read_record,
)
from ledraw.tiff.source import open_source
from ledraw.tiff.tags import Tag

_IMAGE_UNIQUE_ID = 42016
_IDENTIFYING_TAGS = (Tag.SubSecTimeOriginal, _IMAGE_UNIQUE_ID, Tag.BodySerialNumber)


class Series(NamedTuple):
    """NAME, NAME_2, NAME_3 and so on, up to the first gap."""

    paths: list[str]
    places: dict[str, int]
    """Where each digest of a photograph first appears."""

    def first_showing(self, origin: Origin) -> int | None:
        digests = origin.photograph, origin.fingerprint
        return min((self.places[one] for one in digests if one in self.places), default=None)


class ExistingOutputs:
    """Reads each folder, output and source at most once, and only when it has to."""

    def __init__(self) -> None:
        self.record = functools.cache(read_record)
        self.names_in = functools.cache(_names_in)
        self.numbered_series = functools.cache(self._numbered_series)
        self._origin = functools.cache(_origin)
        self._origin_of_frame = functools.cache(origin_of_frame)
        self._by_folded_name = functools.cache(self._index_by_folded_name)

    def shows(self, path: str, sources: Sequence[str]) -> bool:
        """Whether this file was made from that photograph, or merged from some of those frames.

        Raises InputError if a single source cannot be read.
        """
        record = self.record(path)
        if record is None:
            return False
        if len(sources) > 1:
            return self.was_merged_from_any(record, sources)
        if self.origin(sources).same_photograph(record.origin):
            return True
        return _same_shot(path, record, sources[0])

    def was_merged_from_any(self, record: Record, sources: Sequence[str]) -> bool:
        return bool(record.sources) and not self.identities(sources).isdisjoint(record.photographs)

    def origin(self, sources: Sequence[str]) -> Origin:
        if len(sources) > 1:
            return joint_origin(map(self._origin_of_frame, sources))
        return self._origin(sources[0])

    def identities(self, sources: Sequence[str]) -> set[str]:
        """Of those that can be read."""
        return {self._origin_of_frame(source).identity for source in sources} - {""}

    def _index_by_folded_name(self, folder: str) -> dict[str, str]:
        return {folded(name): os.path.join(folder, name) for name in self.names_in(folder)}

    def _numbered_series(self, folder: str, stem: str, suffix: str) -> Series:
        series, name = Series([], {}), stem + suffix
        while path := self._by_folded_name(folder).get(folded(name)):
            if record := self.record(path):
                for digest in filter(None, (record.origin.photograph, record.origin.fingerprint)):
                    series.places.setdefault(digest, len(series.paths))
            series.paths.append(path)
            name = f"{stem}_{len(series.paths) + 1}{suffix}"
        return series


def _origin(source: str) -> Origin:
    with open_source(source) as opened:
        return origin_of(opened)


def _names_in(folder: str) -> list[str]:
    """The shortest first."""
    try:
        return sorted(os.listdir(folder or os.curdir), key=lambda name: (len(name), name))
    except (OSError, ValueError):
        return []


def _same_shot(path: str, record: Record, source: str) -> bool:
    """A record without a digest of the pixels does not outlast an edit of the source's metadata.

    Then the Exif of the two files must tell.
    """
    if record.origin.photograph or folded(record.source) != folded(os.path.basename(source)):
        return False
    identity = _shot_identity(source)
    return identity is not None and identity == _shot_identity(path)


def _shot_identity(path: str) -> list[str] | None:
    """None unless the file has its time of capture and something more exact."""
    with contextlib.suppress(InputError), open_source(path) as source:
        metadata, _ = read_metadata(source)
        taken = metadata.text(Tag.DateTimeOriginal)
        details = [metadata.text(tag) for tag in _IDENTIFYING_TAGS]
        if taken and any(details):
            return [taken, *details]
    return None
