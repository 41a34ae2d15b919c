"""The frame that a job develops: one file's, or several merged."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ledraw.conversion.steps import Masters, read_developable
from ledraw.errors import InputError
from ledraw.frame.frame import Frame
from ledraw.measuring.views import View, are_alike, view_of
from ledraw.options import Options
from ledraw.tiff.source import Source, open_source

_CLEARER = 2  # a lower factor would let the view drift in a slow pan
_OPEN_SETS = 2  # so that a set goes on after one frame in which the view was blocked


class Opened(NamedTuple):
    source: Source
    """Of merged frames, the reference frame's."""
    frame: Frame
    left_out: tuple[str, ...] = ()
    """The paths that the merge could not use."""


@contextlib.contextmanager
def open_frame(
    paths: Sequence[str], options: Options, threads: int, masters: Masters
) -> Iterator[Opened]:
    if len(paths) == 1:
        with open_source(paths[0]) as source:
            yield Opened(source, read_developable(source, options, threads, masters))
        return
    from ledraw.merging import Member, merge_frames

    members = [Member(path, partial(_read, path, options, threads, masters)) for path in paths]
    merged = merge_frames(members, options, threads)
    frame = replace(merged.frame, warnings=(*merged.frame.warnings, *merged.warnings))
    with open_source(paths[merged.reference]) as source:
        left_out = (path for n, path in enumerate(paths) if n not in merged.used)
        yield Opened(source, frame, tuple(left_out))


def split_by_view(paths: Sequence[str], options: Options) -> list[list[int]]:
    """The frames that show the same view, as places in `paths`.

    Each is compared with the frame of a set that shows the most.
    """
    sets: list[tuple[View, list[int]]] = []
    unreadable = []
    for place, path in enumerate(paths):
        try:
            view = view_of(_read(path, options, 1, {}))
        except InputError:
            unreadable.append(place)
            continue
        for n in range(len(sets))[-_OPEN_SETS:]:
            clearest, places = sets[n]
            if are_alike(clearest, view):
                is_clearer = view.detail > _CLEARER * clearest.detail
                sets[n] = view if is_clearer else clearest, [*places, place]
                break
        else:
            sets.append((view, [place]))
    if len(sets) == 1:  # the merge leaves damaged frames out, and names them
        return [sorted(sets[0][1] + unreadable)]
    return [places for _, places in sets]


def _read(path: str, options: Options, threads: int, masters: Masters) -> Frame:
    with open_source(path) as source:
        return read_developable(source, options, threads, masters)
