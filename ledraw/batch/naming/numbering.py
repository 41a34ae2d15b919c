"""Inputs in the order in which they were taken, and their names under a template."""

import contextlib
import itertools
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

from ledraw.batch.finding.inputs import Input, Places
from ledraw.batch.job import Job
from ledraw.batch.naming.existing_outputs import Shelf
from ledraw.batch.naming.template import Shot, Template
from ledraw.errors import InputError
from ledraw.metadata.collect import read_metadata
from ledraw.metadata.exif import Metadata
from ledraw.metadata.record import Naming
from ledraw.tiff.source import open_source

OUT_OF_ORDER = (
    "it was taken before pictures that have their numbers already, so it got a later one; "
    "convert into a new folder to number them all afresh"
)


def in_order_taken(inputs: Sequence[Input]) -> list[tuple[int, Shot]]:
    """Each one's place among the inputs, by capture time and then by name, as people sort names.

    Files that state no time come last.
    """
    shots = list(map(_shot, inputs))

    def order(n: int) -> tuple[datetime, list[str | int]]:
        path = os.path.abspath(inputs[n].path)
        parts = enumerate(re.split(r"(\d+)", path.casefold()))
        return shots[n].metadata.taken or datetime.max, [
            int(part) if k % 2 else part for k, part in parts
        ]

    return [(n, shots[n]) for n in sorted(range(len(inputs)), key=order)]


def _shot(one: Input) -> Shot:
    metadata, changed = Metadata(), datetime.fromtimestamp(0, UTC)
    with (
        contextlib.suppress(InputError, OSError, ValueError, OverflowError),
        open_source(one.path) as source,
    ):
        metadata, changed = (
            read_metadata(source)[0],
            datetime.fromtimestamp(os.path.getmtime(one.path)),
        )
    return Shot(one, metadata, metadata.taken or changed)


def named_by(
    template: Template,
    shots: list[tuple[int, Shot]],
    jobs: list[Job],
    folder: str | None,
    shelf: Shelf,
) -> list[Job]:
    """A photograph that has its picture keeps that name, whatever has arrived since."""
    key, named, made = Places().key, list(jobs), {}
    taken = {key(job.source) for job in jobs}
    homes = {
        n: os.path.dirname(shot.source.path) if folder is None else folder for n, shot in shots
    }
    for home in dict.fromkeys(homes.values()):
        made[home] = shelf.made_under(home, template.text, jobs[0].options.suffix)
    own: dict[int, int] = {}
    for n, shot in shots:
        with contextlib.suppress(InputError):
            for path in shelf.among(made[homes[n]], shot.source.path):
                record = shelf.record(path)
                if record and record.naming and key(path) not in taken:
                    named[n], own[n] = (
                        jobs[n]._replace(output=path, naming=record.naming),
                        record.naming.number,
                    )
                    taken.add(key(path))
                    break
    records = (
        shelf.record(path) for index in made.values() for paths in index.values() for path in paths
    )
    used = {record.naming.number for record in records if record and record.naming}
    numbers = _numbers([n for n, _ in shots], own, used)
    last_own = max((place for place, (n, _) in enumerate(shots) if n in own), default=0)
    marks: dict[object, Iterator[int]] = defaultdict(lambda: itertools.count(2))
    for place, (n, shot) in enumerate(shots):
        if n not in own:
            stem = os.path.join(homes[n], template.path(shot, numbers[n]))
            path = stem + (suffix := jobs[n].options.suffix)
            while key(path) in taken:
                path = f"{stem}_{next(marks[key(stem)])}{suffix}"
            taken.add(key(path))
            late = template.numbered and place < last_own and numbers[n] > max(used)
            naming, warnings = Naming(template.text, numbers[n]), (OUT_OF_ORDER,) * late
            named[n] = jobs[n]._replace(output=path, naming=naming, warnings=warnings)
    return named


def _numbers(order: list[int], own: dict[int, int], used: set[int]) -> dict[int, int]:
    """New photographs fill the gaps that an interrupted run left, and else follow the highest."""
    shifts = {own[n] - place for place, n in enumerate(order) if n in own}
    if len(shifts) == 1:
        filled = {n: place + min(shifts) for place, n in enumerate(order) if n not in own}
        if min(shifts) >= 1 and used.isdisjoint(filled.values()):
            return filled
    return dict(
        zip(
            (n for n in order if n not in own),
            itertools.count(max(used, default=0) + 1),
            strict=False,
        )
    )
