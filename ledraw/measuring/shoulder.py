"""The curves that bring the sensor's white to its place, in output that is meant for viewing."""

import math
from typing import NamedTuple

from numpy import ndarray

from ledraw.frame.measurements import Measurements

# Where a curve starts, as a share of white.
_ADOBE_KNEE, _LATE_KNEE = 0.25, 0.85
_LATEST_SHOULDER, _EARLIEST_SHOULDER = 0.87, 0.45


class ShoulderCurve(NamedTuple):
    """Light that lies d past the knee gains d (1 + lift d) / (1 + squeeze d), up to `white`.

    So mid-tones stay as they are, the slope is smooth, and `white` arrives where it should.
    """

    knee: float
    white: float
    lift: float
    squeeze: float

    def apply(self, light: ndarray) -> ndarray:
        past = (light - self.knee).clip(0, self.white - self.knee)
        return light - past + past * (1 + self.lift * past) / (1 + self.squeeze * past)

    def scaled(self, scale: float) -> "ShoulderCurve":
        knee, white, lift, squeeze = self
        return ShoulderCurve(knee * scale, white * scale, lift / scale, squeeze / scale)


def shoulder_for(measurements: Measurements) -> ShoulderCurve:
    """The curve that goes with a BaselineExposure. No picture's content changes it.

    An exposure that undoes the baseline undoes the curve too. One that adds to it clips, or dims
    white, as in any file.
    """
    low, high = sorted((0, measurements.baseline))
    stops = min(max(_steady_stops(measurements), low), high)
    return _to_white(stops, _ADOBE_KNEE)


def flicker_curve(measurements: Measurements, blown: float) -> ShoulderCurve | None:
    """Keeps blown areas at one level, whatever gain `--deflicker` gave the frame.

    `blown` is their light before any exposure. This curve goes before `shoulder_for`.
    """
    if not measurements.flicker:
        return None
    steady = blown * 2 ** _steady_stops(measurements)
    actual = steady * 2**measurements.flicker
    white = shoulder_for(measurements).white
    if min(steady, actual) >= white:
        return None  # white either way
    wanted = min(steady, white)
    return _to_white(math.log2(actual / wanted), _LATE_KNEE).scaled(wanted)


def hdr_flicker_curve(measurements: Measurements, blown: float) -> ShoulderCurve:
    """Like `flicker_curve`, for a picture that goes on above white."""
    steady = blown * 2 ** _steady_stops(measurements)
    return _to_white(measurements.flicker, _LATE_KNEE).scaled(steady)


def _steady_stops(measurements: Measurements) -> float:
    return measurements.baseline + measurements.exposure - measurements.flicker


def _to_white(stops: float, lifting_knee: float) -> ShoulderCurve:
    """From light that lies this many stops above white, or below it."""
    white = 2.0**stops
    if white <= 1:
        knee = white * lifting_knee
        return ShoulderCurve(knee, white, (1 - white) / (white - knee) ** 2, 0.0)
    # One stop fits above a white card. More need room, or clouds would be left without contrast.
    knee = min(max(_LATEST_SHOULDER - 0.25 * (stops - 1), _EARLIEST_SHOULDER), _LATEST_SHOULDER)
    return ShoulderCurve(knee, white, 0.0, 1 / (1 - knee) - 1 / (white - knee))
