"""The pictures that are there already, and whose they are."""

import contextlib
import functools
import math
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import PurePath

from ledraw.batch.finding.inputs import Input, folded
from ledraw.errors import InputError, UsageError
from ledraw.metadata.collect import read_metadata
from ledraw.metadata.record import Origin, Record, origin_of, read_record
from ledraw.options import Options
from ledraw.tiff.source import open_source
from ledraw.tiff.tags import Tag

Index = dict[str | None, list[str]]
"""Pictures, by the digests in their records."""
_TELLING = (
    Tag.SubSecTimeOriginal,
    42016,
    Tag.BodySerialNumber,
)  # subseconds, the picture's number, the body's


class Shelf:
    """Reads each folder, picture and source at most once, and only when it has to."""

    def __init__(self) -> None:
        self.record = functools.cache(read_record)
        self.origin = functools.cache(_origin)
        self._by_start = functools.cache(_by_start)
        self._by_digest = functools.cache(self._made_from)

    def holds(self, path: str, source: str) -> bool:
        """Whether this file shows that photograph. Raises InputError for an unreadable source."""
        if not (record := self.record(path)):
            return False
        return self.origin(source).same_photograph(record.origin) or _same_shot(
            path, record, source
        )

    def copies(self, folder: str, source: str, suffix: str) -> list[str]:
        """This photograph's pictures in a folder, under its usual name or a longer one."""
        return self.among(self._by_digest(folder, folded(os.path.basename(source)), suffix), source)

    def among(self, made: Index, source: str) -> list[str]:
        if not made:
            return []
        origin = self.origin(source)
        paths = (
            path
            for key in (origin.photograph, origin.fingerprint, None)
            for path in made.get(key, ())
        )
        return [path for path in dict.fromkeys(paths) if self.holds(path, source)]

    def made_under(self, folder: str, template: str, suffix: str) -> Index:
        """The pictures that this template named, as deep in the folder as it can reach."""
        deepest, paths = (
            math.inf
            if "{folder" in template
            else len(re.findall(r"[/\\]", re.sub("%[Dx]", "//", template))),
            [],
        )
        for root, folders, names in os.walk(folder or os.curdir):
            branch = PurePath(os.path.relpath(root, folder or os.curdir)).parts
            folders[:] = sorted(folders) if len(branch) < deepest else []
            paths += [
                os.path.join(folder, *branch, name)
                for name in sorted(names)
                if folded(name).endswith(suffix)
            ]
        return self._index(
            paths, lambda record: bool(record.naming and record.naming.template == template)
        )

    def _made_from(self, folder: str, name: str, suffix: str) -> Index:
        """The pictures from any source of this name."""
        candidates = self._by_start(folder, suffix).get(os.path.splitext(name)[0], ())
        paths = (os.path.join(folder, candidate) for candidate in candidates)
        return self._index(
            paths, lambda record: folded(record.source) == name and not record.naming
        )

    def _index(self, paths: Iterable[str], belongs: Callable[[Record], bool]) -> Index:
        made = defaultdict(list)
        for path in paths:
            if (record := self.record(path)) and belongs(record):
                for key in record.origin.photograph, record.origin.fingerprint:
                    made[key].append(path)
        return made


def without_own_dngs(
    inputs: list[Input], named: Sequence[str], options: Options, shelf: Shelf
) -> list[Input]:
    """ledraw's linear DNGs are results. They are inputs only when they stand for their sources."""
    explicit = set(named)
    records = {
        one.path: shelf.record(one.path) for one in inputs if folded(one.path).endswith(".dng")
    }
    originals = defaultdict(list)
    for one in inputs:
        if not records.get(one.path):
            originals[folded(os.path.basename(one.path))].append(one.path)

    def shows(path: str, source: str) -> bool:
        with contextlib.suppress(InputError):
            return shelf.holds(path, source)
        return False

    def is_result(one: Input) -> bool:
        if not (record := records.get(one.path)):
            return False
        if options.file_format.for_editor:
            return len(inputs) > 1 or one.path not in explicit
        sources = originals.get(folded(record.source), ())
        return one.path not in explicit and any(shows(one.path, source) for source in sources)

    if not (left := [one for one in inputs if not is_result(one)]):
        raise UsageError("nothing to convert: these DNGs are ledraw's own; name their RAW files")
    return left


def _origin(source: str) -> Origin:
    with open_source(source) as opened:
        return origin_of(opened)


def _by_start(folder: str, suffix: str) -> dict[str, list[str]]:
    """A folder's pictures, under each stem that their names could have grown from."""
    names = defaultdict(list)
    with contextlib.suppress(OSError, ValueError):
        for name in sorted(os.listdir(folder or os.curdir), key=lambda name: (len(name), name)):
            if folded(name).endswith(suffix):
                parts = folded(name).removesuffix(suffix).split("_")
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
