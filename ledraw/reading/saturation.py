"""Find where a sensor really clips, which is often below its stated white.

Left alone, a channel that stops early turns blown areas pink. What is found here only moves the
point from which highlights count as blown. It never scales the picture, so brightness does not
depend on content.

Clipped samples pile up at the top of a channel's histogram. So do those of a bright, even
surface, hence the extra evidence that `_is_clipping` asks for.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.frame.corrections import spread
from ledraw.frame.frame import Frame, Header
from ledraw.frame.levels import Levels
from ledraw.frame.ranges import row_ranges, site_ranges
from ledraw.options import Options
from ledraw.reading.level_checks import level_warnings

BINS = 1000  # from black to white; the next constants are in these bins
LOWEST, NEAR_WHITE = 600, 960
SHARP, NARROW, BROAD = 2, 8, 40  # the EOS D30's pile is 7 wide, the Kodak DC50's about 30
_MOST_SAMPLES = 400_000


class Pile(NamedTuple):
    channel: int
    start: int
    width: int
    approached: bool
    """Whether other samples lie just below it, as around any real highlight."""
    outshone: bool = False
    """Whether the other channels say that the light goes on where this one stops."""


def frame_of(header: Header, samples: ndarray, options: Options, find_clip: bool = True) -> Frame:
    ranges = row_ranges(samples)
    levels = header.levels
    if find_clip:
        levels = with_true_clip(levels, samples, header.colour.as_shot, options, ranges)
    warnings = (*header.warnings, *level_warnings(header, samples, options, LOWEST / BINS))
    changes = {"levels": levels, "size": samples.shape[:2], "warnings": warnings}
    fields: dict[str, Any] = vars(header) | changes
    return Frame(**fields, samples=samples, site_ranges=site_ranges(ranges))


def with_true_clip(
    levels: Levels,
    samples: ndarray,
    neutral: ndarray | None,
    options: Options,
    ranges: ndarray | None = None,
) -> Levels:
    """`neutral` is the response to white, if known. A white level that the user gave is final."""
    if options.white is not None:
        return levels
    peaks = (row_ranges(samples) if ranges is None else ranges)[..., 1].max(axis=1)
    return replace(levels, clip=_true_clip(levels, samples, peaks, neutral))


def _true_clip(
    levels: Levels, samples: ndarray, peaks: ndarray, neutral: ndarray | None
) -> ndarray:
    colours = levels.colours
    rows = _brightest_rows(levels, peaks, samples[0].size)
    columns = np.arange(samples.shape[1])
    values = levels.uncorrected(samples[rows], rows, columns)
    # A Bayer quad's two greens can clip at different levels.
    groups = np.arange(4).reshape(2, 2, 1) if colours.shape == (2, 2, 1) else colours
    group_of = np.broadcast_to(spread(groups, rows, columns), values.shape)
    bright = values >= (LOWEST - BROAD) / BINS
    bins = (values[bright].clip(0, 1) * BINS).astype(int)
    places = group_of[bright].astype(int) * (BINS + 1) + bins
    tallies = np.bincount(places, minlength=(groups.max() + 1) * (BINS + 1))
    histograms = tallies.reshape(-1, BINS + 1)
    piles = []
    for group, histogram in enumerate(histograms):
        if histogram.any() and (pile := _find_pile(int(colours[groups == group][0]), histogram)):
            if pile.start < NEAR_WHITE:
                channels = np.broadcast_to(spread(colours, rows, columns), values.shape)
                pile = pile._replace(outshone=_outshone(pile, values, channels, neutral))
            piles.append(pile)
    balanced = neutral is None or neutral.min() > 0.85 * neutral.max()
    clip = np.ones(4)
    for pile in piles:
        if _is_clipping(pile, piles, balanced):
            clip[pile.channel] = min(clip[pile.channel], pile.start / BINS)
    return clip


def _brightest_rows(levels: Levels, peaks: ndarray, row_length: int) -> ndarray:
    heights = (peaks - levels.black.max()) / levels.span.min() * BINS
    top = np.sort(heights)[-min(len(peaks), 6)]  # a few hot pixels may lie higher
    rows = np.flatnonzero(heights >= max(min(top, BINS) - 2 * BROAD, LOWEST))
    return rows[:: len(rows) * row_length // _MOST_SAMPLES | 1]  # odd: both kinds of row


def _outshone(pile: Pile, values: ndarray, channels: ndarray, neutral: ndarray | None) -> bool:
    """Beside clipped samples, the others go on varying, or are all brighter and so look pink.

    On an even surface they are as even as the pile.
    """

    def unevenness(samples: ndarray) -> float:
        low, high = np.quantile(samples, (0.1, 0.9))
        return float((high - low) / max(high, 0.05))

    above = values * BINS - pile.start
    members = (channels == pile.channel) & (above >= -1) & (above < pile.width + 1)
    beside = members.any(axis=2, keepdims=True) if values.shape[2] > 1 else np.roll(members, 1, 1)
    others = {
        channel: found
        for channel in range(int(channels.max()) + 1)
        if channel != pile.channel and (found := values[beside & (channels == channel)]).size
    }
    if not others:
        return bool(channels.max() == 0)
    as_even = 3 * unevenness(values[members]) + 0.005
    if any(unevenness(found) > as_even for found in others.values()):
        return True
    balance = np.ones(4) if neutral is None else neutral
    level = pile.start / BINS / balance[pile.channel]
    return len(others) == channels.max() and all(
        np.median(found) / balance[n] > 1.02 * level for n, found in others.items()
    )


def _find_pile(channel: int, histogram: ndarray) -> Pile | None:
    from_here_up = np.pad(histogram[::-1].cumsum()[::-1], (0, BROAD))
    starts = np.arange(LOWEST, BINS + 1)
    for width in SHARP, NARROW, BROAD:
        within = from_here_up[:-width] - from_here_up[width:]
        inside, beyond = within[starts], from_here_up[starts + width]
        # The fullest stretch below, not the mean: coarse raw values leave gaps between their bins.
        below = within[starts[:, None] - np.arange(width, BROAD + 1)].max(axis=1)
        piled = (inside > 3 * below) & (inside >= 8) & (beyond <= 2 + inside // 50)
        if piled.any():
            best = np.flatnonzero(piled & (inside >= 0.98 * inside[piled].max()))[-1]
            return Pile(channel, int(starts[best]), width, bool(below[best]))
    return None


def _is_clipping(pile: Pile, piles: list[Pile], balanced: bool) -> bool:
    def channels_within(bins: int) -> int:
        return len({other.channel for other in piles if abs(other.start - pile.start) <= bins})

    if pile.start >= NEAR_WHITE:
        return True  # a wrong guess here costs next to nothing
    if pile.width <= NARROW:  # less than light's own noise: clipped, unless drawn without any
        return (pile.approached and pile.outshone) or channels_within(pile.width) >= 2
    # Light that fills every channel equally is grey in balanced data, but else a rare magenta.
    return not balanced and channels_within(BROAD // 2) >= 3
