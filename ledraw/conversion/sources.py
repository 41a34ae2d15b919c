"""The frame that a job develops: one file's, or several merged."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from ledraw.conversion.steps import Masters, read_developable
from ledraw.errors import InputError
from ledraw.frame.frame import Frame
from ledraw.measuring.views import View, are_alike, view_of
from ledraw.options import Options
from ledraw.tiff.source import Source, open_source

_OPEN_SETS = 2  # so that a set goes on after one frame in which the view was blocked


@contextlib.contextmanager
def open_frame(
    paths: Sequence[str], options: Options, threads: int, masters: Masters
) -> Iterator[tuple[Source, Frame]]:
    """Of merged frames, the source is the reference frame's."""
    if len(paths) == 1:
        with open_source(paths[0]) as source:
            yield source, read_developable(source, options, threads, masters)
        return
    from ledraw.merging import Member, merge_frames

    members = [Member(path, partial(_read, path, options, threads, masters)) for path in paths]
    merged = merge_frames(members, options, threads)
    frame = replace(merged.frame, warnings=(*merged.frame.warnings, *merged.warnings))
    with open_source(paths[merged.reference]) as source:
        yield source, frame


def split_by_view(paths: Sequence[str], options: Options) -> list[list[int]]:
    """The frames that show the same view, as places in `paths`."""
    sets: list[tuple[View, list[int]]] = []
    unreadable = []
    for place, path in enumerate(paths):
        try:
            view = view_of(_read(path, options, 1, {}))
        except InputError:
            unreadable.append(place)
            continue
        for first, places in sets[-_OPEN_SETS:]:
            if are_alike(first, view):
                places.append(place)
                break
        else:
            sets.append((view, [place]))
    if len(sets) == 1:  # the merge leaves damaged frames out, and names them
        return [sorted(sets[0][1] + unreadable)]
    return [places for _, places in sets]


def _read(path: str, options: Options, threads: int, masters: Masters) -> Frame:
    with open_source(path) as source:
        return read_developable(source, options, threads, masters)
