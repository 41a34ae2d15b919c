"""Find the time-lapses among one camera's shots."""

import itertools
import math
import os
import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ledraw.batch.grouping.shots import CAMERA_FOLDER, Shot, seconds_between

# A pause ends a time-lapse if it lasts this many of the intervals around it, and this many seconds.
_PAUSE_INTERVALS, _PAUSE_SECONDS = 10, 60
_NEIGHBOURS = 5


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


def _is_next_on_card(before: str, folder: str) -> bool:
    """A camera goes on from 100CANON to 101CANON when a folder is full, even in a time-lapse."""
    first, second = (CAMERA_FOLDER.fullmatch(os.path.basename(one)) for one in (before, folder))
    if not (first and second) or os.path.dirname(before) != os.path.dirname(folder):
        return False
    return int(second[1]) == int(first[1]) + 1


def _follows(before: Shot, after: Shot) -> bool:
    seconds = seconds_between(before, after)
    return seconds is not None and seconds >= 0


def _split_at_pauses(places: Sequence[int], shots: Mapping[int, Shot]) -> list[list[int]]:
    pairs = itertools.pairwise(shots[place] for place in places)
    intervals = [seconds_between(*pair) or 0 for pair in pairs]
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
