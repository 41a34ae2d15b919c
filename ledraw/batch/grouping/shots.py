"""When each source was taken, and so in which order."""

import contextlib
import os
import re
from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

from ledraw.batch.job import Job
from ledraw.errors import InputError
from ledraw.metadata.collect import read_metadata
from ledraw.metadata.exif import Metadata
from ledraw.tiff.source import open_source

CAMERA_FOLDER = re.compile(r"([1-9]\d\d)\w{5}")  # such as 100CANON


class Shot(NamedTuple):
    """A job's source, and what its metadata says."""

    path: str
    metadata: Metadata
    file_time: datetime


def in_order_taken(jobs: Mapping[int, Job]) -> dict[int, Shot]:
    """By time of capture, and then by name as people sort names. Files without a time come last."""
    shots = {place: _shot(job.source) for place, job in jobs.items()}

    def order(place: int) -> tuple[datetime, list[str | int]]:
        shot = shots[place]
        return shot.metadata.taken or datetime.max, natural_order(shot.path)

    return {place: shots[place] for place in sorted(shots, key=order)}


def seconds_between(before: Shot, after: Shot) -> float | None:
    start, end = before.metadata.taken, after.metadata.taken
    return (end - start).total_seconds() if start and end else None


def natural_order(path: str) -> list[str | int]:
    """So that x9 comes before x10."""
    parts = re.split(r"(\d+)", os.path.abspath(path).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _shot(path: str) -> Shot:
    metadata, file_time = Metadata(), datetime(1970, 1, 1)
    with contextlib.suppress(InputError, OSError, ValueError, OverflowError):
        with open_source(path) as source:
            metadata, _ = read_metadata(source)
        file_time = datetime.fromtimestamp(os.path.getmtime(path))
    return Shot(path, metadata, file_time)
