"""Group the inputs: into jobs, into the order in which they were taken, and into time-lapses."""

import contextlib
import itertools
import math
import os
import re
import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from ledraw.batch.finding.batch import Batch
from ledraw.batch.job import Job, Result, Step, failure
from ledraw.errors import InputError
from ledraw.metadata.collect import read_metadata
from ledraw.metadata.exif import Metadata
from ledraw.tiff.source import open_source

# A pause ends a time-lapse if it lasts this many of the intervals around it, and this many seconds.
_PAUSE_INTERVALS, _PAUSE_SECONDS = 10, 60
_NEIGHBOURS = 5
_CAMERA_FOLDER = re.compile(r"([1-9]\d\d)\w{5}")  # such as 100CANON


class Shot(NamedTuple):
    """A job's source, and what its metadata says."""

    path: str
    metadata: Metadata
    file_time: datetime


def jobs_for(batch: Batch) -> list[Step]:
    """One job for each input that can be found."""
    request = batch.request
    steps: list[Step] = []
    for one in batch.inputs:
        if isinstance(one, Result):
            steps.append(one)
        elif one.fault or not os.path.exists(one.path):
            steps.append(failure(one.path, one.fault or InputError("no such file; check the name")))
        else:
            job = Job(
                sources=(one.path,),
                options=batch.options,
                subfolder=one.subfolder,
                overwrite=request.overwrite,
                keep_time=request.keep_time,
                preset=request.preset,
            )
            steps.append(job)
    return steps


def in_order_taken(jobs: Mapping[int, Job]) -> dict[int, Shot]:
    """By time of capture, and then by name as people sort names. Files without a time come last."""
    shots = {place: _shot(job.source) for place, job in jobs.items()}

    def order(place: int) -> tuple[datetime, list[str | int]]:
        shot = shots[place]
        return shot.metadata.taken or datetime.max, _natural_order(shot.path)

    return {place: shots[place] for place in sorted(shots, key=order)}


def time_lapses(shots: Mapping[int, Shot]) -> list[list[int]]:
    """Split one camera's shots, which are in order, at folders and at long pauses."""
    by_folder = defaultdict(list)
    for place, shot in shots.items():
        by_folder[os.path.dirname(os.path.abspath(shot.path))].append(place)
    runs: list[list[int]] = []
    for before, folder in itertools.pairwise(["", *sorted(by_folder)]):
        places = by_folder[folder]
        if _is_next_on_card(before, folder) and _follows(shots[runs[-1][-1]], shots[places[0]]):
            runs[-1] += places
        else:
            runs.append(places)
    return [part for run in runs for part in _split_at_pauses(run, shots)]


def _shot(path: str) -> Shot:
    metadata, file_time = Metadata(), datetime(1970, 1, 1)
    with contextlib.suppress(InputError, OSError, ValueError, OverflowError):
        with open_source(path) as source:
            metadata, _ = read_metadata(source)
        file_time = datetime.fromtimestamp(os.path.getmtime(path))
    return Shot(path, metadata, file_time)


def _natural_order(path: str) -> list[str | int]:
    """So that x9 comes before x10."""
    parts = re.split(r"(\d+)", os.path.abspath(path).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _is_next_on_card(before: str, folder: str) -> bool:
    """A camera goes on from 100CANON to 101CANON when a folder is full, even in a time-lapse."""
    first, second = (_CAMERA_FOLDER.fullmatch(os.path.basename(one)) for one in (before, folder))
    if not (first and second) or os.path.dirname(before) != os.path.dirname(folder):
        return False
    return int(second[1]) == int(first[1]) + 1


def _follows(before: Shot, after: Shot) -> bool:
    seconds = _seconds_between(before, after)
    return seconds is not None and seconds >= 0


def _seconds_between(before: Shot, after: Shot) -> float | None:
    start, end = before.metadata.taken, after.metadata.taken
    return (end - start).total_seconds() if start and end else None


def _split_at_pauses(places: Sequence[int], shots: Mapping[int, Shot]) -> list[list[int]]:
    pairs = itertools.pairwise(shots[place] for place in places)
    intervals = [_seconds_between(*pair) or 0 for pair in pairs]
    parts = [[places[0]]]
    for index, place in enumerate(places[1:]):
        if _is_pause(intervals, index):
            parts.append([])
        parts[-1].append(place)
    return parts


def _is_pause(intervals: Sequence[float], index: int) -> bool:
    """Against the quicker side, so that scattered shots stay out of the time-lapse beside them."""
    if index and math.isclose(intervals[index], intervals[index - 1], rel_tol=0.1):
        return False  # a slower time-lapse has begun
    before = intervals[max(index - _NEIGHBOURS, 0) : index]
    after = intervals[index + 1 : index + 1 + _NEIGHBOURS]
    usual = [statistics.median_low(side) for side in (before, after) if side]
    return bool(usual) and intervals[index] > max(_PAUSE_INTERVALS * min(usual), _PAUSE_SECONDS)
