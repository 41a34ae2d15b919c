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
from ledraw.batch.grouping import Shot, in_order_taken
from ledraw.batch.job import Job
from ledraw.batch.naming.ownership import is_own_under_template
from ledraw.batch.naming.template import Template
from ledraw.batch.paths import PathKeys, folded
from ledraw.errors import InputError
from ledraw.metadata.record import Numbering, Record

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
    shots = in_order_taken(jobs)
    homes = {
        place: os.path.dirname(job.source) if folder is None else folder
        for place, job in jobs.items()
    }
    suffix = next(iter(jobs.values())).options.suffix
    earlier = {home: _earlier_files(home, template, suffix, existing) for home in {*homes.values()}}
    key = PathKeys().of_name
    taken = {key(job.source) for job in jobs.values()}

    named: dict[int, Job] = {}
    numbers: dict[int, int] = {}
    numbers_of_copies: dict[int, int] = {}
    for place, shot in shots.items():
        job = jobs[place]
        for file in _showing(job.source, earlier[homes[place]], existing):
            expected = functools.partial(_name, template, job, shot, file.number)
            is_own = is_own_under_template(file.path, file.name, file.record, expected, existing)
            if is_own and key(file.path) not in taken:
                named[place] = _named(job, file.path, file.name, template, file.number)
                numbers[place] = file.number
                taken.add(key(file.path))
                break
            numbers_of_copies.setdefault(place, file.number)

    all_files = [file for index in earlier.values() for files in index.values() for file in files]
    used = {file.number for file in all_files}
    numbers = _with_numbers_of_copies(numbers, numbers_of_copies, all_files)
    order = list(shots)
    last_numbered = max((rank for rank, place in enumerate(order) if place in numbers), default=0)
    highest = max(used, default=0)
    numbers |= _new_numbers(order, numbers, used)

    clashes: dict[object, Iterator[int]] = defaultdict(lambda: itertools.count(2))
    for rank, (place, shot) in enumerate(shots.items()):
        if place in named:
            continue
        job, number = jobs[place], numbers[place]
        name = first_choice = _name(template, job, shot, number)
        while key(path := os.path.join(homes[place], *name.split("/"))) in taken:
            clash = next(clashes[homes[place], folded(first_choice)])
            name = f"{first_choice.removesuffix(suffix)}_{clash}{suffix}"
        taken.add(key(path))
        job = _named(job, path, name, template, number)._replace(first_choice=name == first_choice)
        if template.uses("number") and rank < last_numbered and number > highest:
            job = job.warned(OUT_OF_ORDER)
        if template.uses("date") and shot.metadata.taken is None:
            job = job.warned(NO_DATE)
        named[place] = job
    return named


def _name(template: Template, job: Job, shot: Shot, number: int) -> str:
    return template.name(shot, job.subfolder, number) + job.options.suffix


def _named(job: Job, path: str, name: str, template: Template, number: int) -> Job:
    return job._replace(output=path, chosen_name=name, numbering=Numbering(template.text, number))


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
                index[record.origin.photograph].append(file)
                index[record.origin.fingerprint].append(file)
    return index


def _showing(
    source: str, index: Mapping[str | None, list[_Earlier]], existing: ExistingOutputs
) -> list[_Earlier]:
    if not index:
        return []
    with contextlib.suppress(InputError):  # it fails again later, and is reported then
        origin = existing.origin(source)
        digests = origin.photograph, origin.fingerprint, None
        files = {file.path: file for digest in digests for file in index.get(digest, ())}
        return [file for file in files.values() if existing.shows(file.path, source)]
    return []


def _with_numbers_of_copies(
    numbers: Mapping[int, int], of_copies: Mapping[int, int], files: Sequence[_Earlier]
) -> dict[int, int]:
    """A photograph whose output was renamed keeps its number, unless another one has it too."""
    holders = defaultdict(set)
    for file in files:
        holders[file.number].add(file.record.origin.photograph or file.record.origin.fingerprint)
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
