"""Give every input the output name that it wants, which is its own within the batch.

The names depend on which inputs there are, not on their order. `plan` then fits them to the files
that exist.
"""

import itertools
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import PurePath

from ledraw.batch.finding.inputs import Input, Places, folded, mark_of


def plain_name(source: str, suffix: str) -> str:
    return os.path.splitext(os.path.basename(source))[0] + suffix


def output_paths(
    inputs: Sequence[Input], folder: str | None, protected: Sequence[str], suffix: str = ".tif"
) -> list[str]:
    """NAME.tif, unless that is wanted twice, or is an input or a `protected` file."""
    sources = {mark_of(path) for path in (*protected, *(one.path for one in inputs))} - {()}
    key = Places().key

    def is_source(path: str) -> bool:
        return mark_of(path) in sources

    def home(one: Input) -> str:
        return os.path.dirname(one.path) if folder is None else os.path.join(folder, one.branch)

    paths = [os.path.join(home(one), plain_name(one.path, suffix)) for one in inputs]
    claims = defaultdict(list)
    for n, path in enumerate(paths):
        claims[key(path)].append(n)
    taken = {name for name, ns in claims.items() if len(ns) == 1 and not is_source(paths[ns[0]])}
    for name in sorted(claims.keys() - taken):
        rivals = sorted((os.path.abspath(inputs[n].path), n) for n in claims[name])
        numbers: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(2))
        for (_, n), mark in zip(rivals, _marks([path for path, _ in rivals]), strict=True):
            stem = paths[n].removesuffix(suffix) + mark
            path = stem + suffix
            while key(path) in taken or is_source(path):
                path = f"{stem}_{next(numbers[folded(stem)])}{suffix}"
            taken.add(key(path))
            paths[n] = path
    return paths


def _marks(sources: list[str]) -> list[str]:
    """What tells the sources apart: the nearest folders that differ, and the extension."""
    paths = [PurePath(source) for source in sources]
    labels = _folder_labels({path.parent.parts[1:] for path in paths})
    by_suffix = len(paths) == 1 or len({folded(path.suffix) for path in paths}) > 1
    return [
        labels[path.parent.parts[1:]] + (f"_{path.suffix[1:]}" if by_suffix else "")
        for path in paths
    ]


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
