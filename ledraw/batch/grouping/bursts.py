"""Tell brackets, bursts and pixel-shift sets from the other shots of one camera.

A time-lapse has a steady pace and no end in sight. A set starts and stops.
"""

import itertools
import math
import statistics
from collections.abc import Callable, Iterator, Sequence

from ledraw.batch.grouping.captures import Capture

Run = Sequence[Capture]
"""Shots in order of capture."""

# The longest that the shutter stays closed within a set, in seconds.
_BURST_IDLE = 1.1  # many clocks state only whole seconds
_BRACKET_IDLE, _STATED_BRACKET_IDLE, _PIXEL_SHIFT_IDLE = 3.0, 10.0, 60.0
# In stops. Automatic exposure wavers by a third, and shutter speeds are rounded.
_SAME_EXPOSURE, _LEAST_UNSTATED_STEP, _ROUNDING = 0.2, 0.6, 0.35
_LONGEST_BRACKET = 15
# A burst that is slow, or goes on for long, could be a time-lapse.
_SLOW_INTERVAL, _LONGEST_SLOW_BURST, _MOST_SECONDS = 0.75, 12, 30.0
_PAUSE_INTERVALS = 4


def sets_among(captures: Run) -> Iterator[Run]:
    for run in _split(captures, _ends_a_run):
        if run[0].sequence.is_pixel_shift:
            yield from [run] if len(run) > 1 else []
        else:
            yield from _brackets_and_bursts(run)


def _split(run: Run, lies_between: Callable[[Capture, Capture], bool]) -> list[Run]:
    parts = [[first] for first in run[:1]]
    for before, after in itertools.pairwise(run):
        if lies_between(before, after):
            parts.append([])
        parts[-1].append(after)
    return list(parts)


def _idle(before: Capture, after: Capture) -> float:
    """Some clocks note the start of an exposure, and some its end."""
    return after.time - before.time - max(before.shutter, after.shutter)


def _intervals(run: Run) -> list[float]:
    return [after.time - before.time for before, after in itertools.pairwise(run)]


def _ends_a_run(before: Capture, after: Capture) -> bool:
    first, second = before.sequence, after.sequence
    counts_anew = second.number < first.number or second.number == first.number == 1
    if counts_anew or first.is_pixel_shift != second.is_pixel_shift:
        return True
    if first.is_pixel_shift:
        return _idle(before, after) > _PIXEL_SHIFT_IDLE
    allowed = _STATED_BRACKET_IDLE if before.is_bracketed else _BRACKET_IDLE
    # After a long exposure, a camera may take a dark frame that lasts as long.
    return _idle(before, after) > allowed + before.shutter


def _brackets_and_bursts(run: Run) -> Iterator[Run]:
    idles = [max(_idle(*pair), 0) for pair in itertools.pairwise(run)]
    clear_pause = _PAUSE_INTERVALS * statistics.median_low(idles or [0]) + _BURST_IDLE
    others_from = place = 0
    while place < len(run):
        ahead = run[place : place + _LONGEST_BRACKET]
        ahead = _split(ahead, lambda before, after: _idle(before, after) > clear_pause)[0]
        if bracket := _bracket_at_start(ahead):
            yield from _bursts(run[others_from:place])
            yield bracket
            others_from = place = place + len(bracket)
        else:
            place += 1
    yield from _bursts(run[others_from:])


def _bracket_at_start(run: Run) -> Run:
    """A bracket ends before an exposure comes again, which parts two that are back to back."""
    different: list[Capture] = []
    for capture in run:
        is_repeat = any(abs(capture.stops - one.stops) < _SAME_EXPOSURE for one in different)
        if is_repeat or capture.is_bracketed != run[0].is_bracketed:
            break
        different.append(capture)
    for length in range(len(different), 2, -1):
        steps = _steps(different[:length])
        if max(steps) - min(steps) <= _ROUNDING and _may_be_a_bracket(different[:length]):
            return different[:length]
    # A camera at the end of its range makes uneven steps.
    return different if _may_be_a_bracket(different) else []


def _steps(run: Run) -> list[float]:
    stops = sorted(capture.stops for capture in run)
    return [brighter - darker for darker, brighter in itertools.pairwise(stops)]


def _may_be_a_bracket(run: Run) -> bool:
    if run[0].is_bracketed:
        return len(run) > 1
    if len(run) < 3:
        return False
    first_idle, *idles = itertools.starmap(_idle, itertools.pairwise(run))
    starts_with_a_test_shot = first_idle > max(*idles, 0) + _BURST_IDLE
    return statistics.mean(_steps(run)) >= _LEAST_UNSTATED_STEP and not starts_with_a_test_shot


def _bursts(run: Run) -> Iterator[Run]:
    parts = _split(run, lambda before, after: _idle(before, after) > _BURST_IDLE)
    pauses = [after[0].time - before[-1].time for before, after in itertools.pairwise(parts)]
    pauses_around = itertools.pairwise([math.inf, *pauses, math.inf])
    for part, around in zip(parts, pauses_around, strict=False):
        for burst in _split_at_short_pauses(part):
            if len(burst) > 1 and _is_burst(burst, min(around)):
                yield burst


def _split_at_short_pauses(run: Run) -> list[Run]:
    """Only a clock that states fractions of a second shows them."""
    intervals = _intervals(run)
    if not intervals or min(intervals) == 0:
        return [run]
    longest = _PAUSE_INTERVALS * statistics.median_low(intervals)
    return _split(run, lambda before, after: after.time - before.time > longest)


def _is_burst(run: Run, nearest_pause: float) -> bool:
    intervals = _intervals(run)
    if statistics.mean(intervals) < _SLOW_INTERVAL:
        return sum(intervals) <= _MOST_SECONDS
    # In whole seconds, a time-lapse at 1.5 has intervals of 1 and 2.
    return len(run) <= _LONGEST_SLOW_BURST and nearest_pause > 2 * max(intervals)
