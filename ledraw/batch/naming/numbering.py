"""Name the outputs under `--name`. A photograph keeps its number and name in every rerun."""

import contextlib
import functools
import itertools
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import NamedTuple

from ledraw.batch.existing_outputs import ExistingOutputs
from ledraw.batch.grouping.shots import in_order_taken
from ledraw.batch.job import Job
from ledraw.batch.naming.ownership import is_own_under_template
from ledraw.batch.naming.template import Template
from ledraw.batch.paths import PathKeys, folded
from ledraw.errors import InputError
from ledraw.metadata.collect import metadata_as_found
from ledraw.metadata.record import Numbering, Record
from ledraw.tiff.source import open_source

OUT_OF_ORDER = (
    "it was taken before photographs that are numbered already, so it got a later number; "
    "to number them all again, convert into a new folder"
)
NO_DATE = "it has no time of capture, so {date} in its name is the time that the file last changed"


class _Earlier(NamedTuple):
    """A file that this template made, or a copy of one."""

    path: str
    name: str
    """Counted from the output folder, with / between its parts."""
    record: Record
    number: int


def named_by_template(
    jobs: Mapping[int, Job], template: Template, folder: str | None, existing: ExistingOutputs
) -> dict[int, Job]:
    """Without a `folder`, the names count from each source's own."""
    namer = _Namer(jobs, template, folder, existing)
    namer.find_own_outputs()
    namer.number_the_others()
    namer.name_the_others()
    return namer.named


class _Namer:
    def __init__(
        self,
        jobs: Mapping[int, Job],
        template: Template,
        folder: str | None,
        existing: ExistingOutputs,
    ) -> None:
        self.named: dict[int, Job] = {}
        self._jobs, self._template, self._existing = dict(jobs), template, existing
        self._shots = in_order_taken(jobs)
        self._suffix = next(iter(jobs.values())).options.suffix
        self._homes = {
            place: os.path.dirname(job.source) if folder is None else folder
            for place, job in jobs.items()
        }
        self._earlier = {
            home: _earlier_files(home, template, self._suffix, existing)
            for home in set(self._homes.values())
        }
        self._key = PathKeys().of_name
        self._taken = {self._key(source) for job in jobs.values() for source in job.sources}
        self._numbers: dict[int, int] = {}
        self._numbers_of_copies: dict[int, int] = {}

    def find_own_outputs(self) -> None:
        for place in self._shots:
            index = self._earlier[self._homes[place]]
            for file in _showing(self._jobs[place].sources, index, self._existing):
                if self._is_own(file, place) and self._key(file.path) not in self._taken:
                    self._numbers[place] = file.number
                    self._give(place, file.name, first_choice=True)
                    break
                self._numbers_of_copies.setdefault(place, file.number)

    def number_the_others(self) -> None:
        indexes = self._earlier.values()
        files = [file for index in indexes for listed in index.values() for file in listed]
        used = {file.number for file in files}
        self._numbers = _with_numbers_of_copies(self._numbers, self._numbers_of_copies, files)
        order = list(self._shots)
        numbered = [rank for rank, place in enumerate(order) if place in self._numbers]
        self._numbers |= _new_numbers(order, self._numbers, used)
        if numbered and self._template.uses("number"):
            highest = max(used)
            for place in order[: numbered[-1]]:
                if self._numbers[place] > highest:
                    self._jobs[place] = self._jobs[place].warned(OUT_OF_ORDER)

    def name_the_others(self) -> None:
        wanted = {
            place: self._name(place, self._numbers[place])
            for place in self._shots
            if place not in self.named
        }
        # Where several want one name, the photograph that the file of that name shows goes first.
        order = sorted(wanted, key=lambda place: not self._is_shown_at(place, wanted[place]))
        clashes: dict[object, Iterator[int]] = defaultdict(lambda: itertools.count(2))
        for place in order:
            if self._template.uses("date") and self._shots[place].metadata.taken is None:
                self._jobs[place] = self._jobs[place].warned(NO_DATE)
            name = wanted[place]
            first_key = self._key(self._path(place, name))
            is_free = first_key not in self._taken
            while not is_free:
                stem = wanted[place].removesuffix(self._suffix)
                name = f"{stem}_{next(clashes[first_key])}{self._suffix}"
                path = self._path(place, name)
                is_free = self._key(path) not in self._taken and not os.path.lexists(path)
            self._give(place, name, first_choice=name == wanted[place])

    def _is_own(self, file: _Earlier, place: int) -> bool:
        expected = functools.partial(self._possible_names, place, file.number)
        return is_own_under_template(file.path, file.name, file.record, expected, self._existing)

    def _possible_names(self, place: int, number: int) -> set[str]:
        """The oldest outputs were named without a sidecar's date or a maker note's lens."""
        shot, subfolder = self._shots[place], self._jobs[place].subfolder
        names = {self._name(place, number)}
        with contextlib.suppress(InputError), open_source(shot.path) as source:
            uncorrected = shot._replace(metadata=metadata_as_found(source))
            names.add(self._template.name(uncorrected, subfolder, number) + self._suffix)
        return names

    def _is_shown_at(self, place: int, name: str) -> bool:
        with contextlib.suppress(InputError):
            return self._existing.shows(self._path(place, name), self._jobs[place].sources)
        return False

    def _name(self, place: int, number: int) -> str:
        subfolder = self._jobs[place].subfolder
        return self._template.name(self._shots[place], subfolder, number) + self._suffix

    def _path(self, place: int, name: str) -> str:
        return os.path.join(self._homes[place], *name.split("/"))

    def _give(self, place: int, name: str, first_choice: bool) -> None:
        path = self._path(place, name)
        self._taken.add(self._key(path))
        self.named[place] = self._jobs[place]._replace(
            output=path,
            first_choice=first_choice,
            chosen_name=name,
            numbering=Numbering(self._template.text, self._numbers[place]),
        )


def _earlier_files(
    folder: str, template: Template, suffix: str, existing: ExistingOutputs
) -> dict[str | None, list[_Earlier]]:
    """By the digests in their records. It looks only as deep as the template can reach."""
    index = defaultdict(list)
    top = folder or os.curdir
    for root, subfolders, names in os.walk(top):
        parts = PurePath(os.path.relpath(root, top)).parts
        subfolders[:] = sorted(subfolders) if len(parts) < template.depth else []
        for name in sorted(names, key=lambda name: (len(name), name)):
            path = os.path.join(folder, *parts, name)
            record = existing.record(path) if folded(name).endswith(suffix) else None
            if record and record.numbering and record.numbering.template == template.text:
                file = _Earlier(path, "/".join((*parts, name)), record, record.numbering.number)
                origin = record.origin
                for digest in origin.photograph, origin.fingerprint, *record.photographs:
                    index[digest].append(file)
    return index


def _showing(
    sources: Sequence[str], index: Mapping[str | None, list[_Earlier]], existing: ExistingOutputs
) -> list[_Earlier]:
    if not index:
        return []
    with contextlib.suppress(InputError):  # it fails again later, and is reported then
        origin = existing.origin(sources)
        digests = [origin.photograph, origin.fingerprint, None]
        if len(sources) > 1:
            digests += sorted(existing.identities(sources))
        files = {file.path: file for digest in digests for file in index.get(digest, ())}
        return [file for file in files.values() if existing.shows(file.path, sources)]
    return []


def _with_numbers_of_copies(
    numbers: Mapping[int, int], of_copies: Mapping[int, int], files: Sequence[_Earlier]
) -> dict[int, int]:
    """A photograph whose output was renamed keeps its number, unless another one has it too."""
    holders = defaultdict(set)
    for file in files:
        holders[file.number].add(file.record.origin.identity)
    kept = dict(numbers)
    given = set(numbers.values())
    for place, number in of_copies.items():
        if place not in kept and number not in given and len(holders[number]) == 1:
            kept[place] = number
            given.add(number)
    return kept


def _new_numbers(order: list[int], known: Mapping[int, int], used: set[int]) -> dict[int, int]:
    """New photographs fill the gaps that an interrupted run left, or else follow the highest."""
    new = [(rank, place) for rank, place in enumerate(order) if place not in known]
    offsets = {known[place] - rank for rank, place in enumerate(order) if place in known}
    if len(offsets) == 1:
        (offset,) = offsets
        filled = {place: rank + offset for rank, place in new}
        if offset >= 1 and used.isdisjoint(filled.values()):
            return filled
    first = max(used, default=0) + 1
    return {place: first + count for count, (_, place) in enumerate(new)}
