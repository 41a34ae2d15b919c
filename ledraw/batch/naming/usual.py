"""The names that outputs get without `--name`: the source's own, made longer where two would clash.

They depend on which inputs there are, and not on their order.
"""

import itertools
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import PurePath

from ledraw.batch.job import Job
from ledraw.batch.paths import PathKeys, file_stamp, folded

MERGED = "_merged"


def plain_name(source: str, suffix: str) -> str:
    return os.path.splitext(os.path.basename(source))[0] + suffix


def usual_stem(job: Job) -> str:
    """What the output is called if nothing is in the way."""
    return plain_name(job.source, MERGED if job.is_merged else "")


def usual_name(job: Job) -> str:
    return usual_stem(job) + job.options.suffix


def output_paths(jobs: Sequence[Job], folder: str | None, protected: Sequence[str]) -> list[str]:
    """NAME.tif, unless two jobs want that name, or a `protected` file has it."""
    protected_stamps = set(map(file_stamp, protected)) - {()}
    key = PathKeys().of_name

    def is_protected(path: str) -> bool:
        return file_stamp(path) in protected_stamps

    paths = [_plain_path(job, folder) for job in jobs]
    claims = defaultdict(list)
    for place, path in enumerate(paths):
        claims[key(path)].append(place)
    taken = {
        name
        for name, places in claims.items()
        if len(places) == 1 and not is_protected(paths[places[0]])
    }
    for name in sorted(claims.keys() - taken):
        rivals = sorted((os.path.abspath(jobs[place].source), place) for place in claims[name])
        labels = _labels([source for source, _ in rivals])
        numbers: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(2))
        for (_, place), label in zip(rivals, labels, strict=True):
            suffix = jobs[place].options.suffix
            stem = paths[place].removesuffix(suffix) + label
            path = stem + suffix
            while key(path) in taken or is_protected(path):
                path = f"{stem}_{next(numbers[folded(stem)])}{suffix}"
            taken.add(key(path))
            paths[place] = path
    return paths


def _plain_path(job: Job, folder: str | None) -> str:
    name = usual_name(job)
    if folder is None:
        return os.path.join(os.path.dirname(job.source), name)
    return os.path.join(folder, job.subfolder, name)


def _labels(sources: list[str]) -> list[str]:
    """What tells the sources apart: their folders or drives, and their extensions."""
    paths = [PurePath(source) for source in sources]
    places = [folders_of(path) for path in paths]
    if len({path.drive for path in paths}) > 1:
        places = [(_drive_name(path), *folders_of(path)) for path in paths]
    by_place = _folder_labels(set(places))
    labels = [by_place[place] for place in places]
    extensions = {folded(path.suffix) for path in paths}
    if len(paths) == 1 or len(extensions) > 1:
        return [f"{label}_{path.suffix[1:]}" for label, path in zip(labels, paths, strict=True)]
    return labels


def _drive_name(path: PurePath) -> str:
    """E for a card in E:, and the share's name for a server's."""
    return re.findall(r"[^\\/:?]+", path.drive)[-1] if path.drive else ""


def folders_of(path: PurePath) -> tuple[str, ...]:
    """The names of the folders above a file, from the top down."""
    return path.parent.parts[1:]


def _folder_labels(folders: set[tuple[str, ...]]) -> dict[tuple[str, ...], str]:
    """Going upwards, and passing over what all share: two cards differ above DCIM/100CANON."""
    labels = dict.fromkeys(folders, "")
    for level in range(1, max(map(len, folders)) + 1):
        if len(set(labels.values())) == len(folders):
            break
        names = {parts: f"_{parts[-level]}" if level <= len(parts) else "" for parts in folders}
        if len(set(names.values())) > 1:
            labels = {parts: names[parts] + label for parts, label in labels.items()}
    return labels
