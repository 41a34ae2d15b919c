"""The TIFFs that are there already, and whose they are."""

import contextlib
import functools
import os
from collections import defaultdict

from ledraw.batch.inputs import folded
from ledraw.batch.naming import SUFFIX
from ledraw.errors import InputError
from ledraw.metadata.collect import read_metadata
from ledraw.metadata.record import Origin, Record, origin_of, read_record
from ledraw.tiff.source import open_source
from ledraw.tiff.tags import Tag

_TELLING = (37521, 42016, Tag.BodySerialNumber)  # subseconds, the picture's number, the body's


class Shelf:
    """Reads each folder, TIFF and source at most once, and only when it has to."""

    def __init__(self) -> None:
        self.record = functools.cache(read_record)
        self.origin = functools.cache(_origin)
        self._by_start = functools.cache(_by_start)
        self._by_digest = functools.cache(self._made_from)

    def holds(self, path: str, source: str) -> bool:
        """Whether this TIFF shows that photograph. Raises InputError for an unreadable source."""
        if not (record := self.record(path)):
            return False
        return self.origin(source).same_photograph(record.origin) or _same_shot(
            path, record, source
        )

    def copies(self, folder: str, source: str) -> list[str]:
        """This photograph's TIFFs in a folder, under its usual name or a longer one."""
        if not (made := self._by_digest(folder, folded(os.path.basename(source)))):
            return []
        origin = self.origin(source)
        paths = (
            path
            for key in (origin.photograph, origin.fingerprint, None)
            for path in made.get(key, ())
        )
        return [path for path in dict.fromkeys(paths) if self.holds(path, source)]

    def _made_from(self, folder: str, name: str) -> dict[str | None, list[str]]:
        """The TIFFs from any source of this name, by the digests in their records."""
        made = defaultdict(list)
        for candidate in self._by_start(folder).get(os.path.splitext(name)[0], ()):
            path = os.path.join(folder, candidate)
            if (record := self.record(path)) and folded(record.source) == name:
                for key in record.origin.photograph, record.origin.fingerprint:
                    made[key].append(path)
        return made


def _origin(source: str) -> Origin:
    with open_source(source) as opened:
        return origin_of(opened)


def _by_start(folder: str) -> dict[str, list[str]]:
    """A folder's TIFFs, under each stem that their names could have grown from."""
    names = defaultdict(list)
    with contextlib.suppress(OSError, ValueError):
        for name in sorted(os.listdir(folder or os.curdir), key=lambda name: (len(name), name)):
            if folded(name).endswith(SUFFIX):
                parts = folded(name).removesuffix(SUFFIX).split("_")
                for count in range(len(parts)):
                    names["_".join(parts[: count + 1])].append(name)
    return names


def _same_shot(path: str, record: Record, source: str) -> bool:
    """A record of the first release has no digest that outlasts an edit, so its Exif must tell."""
    if record.origin.photograph or folded(record.source) != folded(os.path.basename(source)):
        return False
    shots = []
    for file in path, source:
        with contextlib.suppress(InputError), open_source(file) as opened:
            metadata = read_metadata(opened)[0]
            shots.append([metadata.text(tag) for tag in (Tag.DateTimeOriginal, *_TELLING)])
    return len(shots) == 2 and shots[0] == shots[1] and bool(shots[0][0]) and any(shots[0][1:])
