"""The curve that goes with a DNG's BaselineExposure, for viewing."""

from typing import NamedTuple

from numpy import ndarray

from ledraw.frame.measurements import Measurements


class ShoulderCurve(NamedTuple):
    """Light that lies d past the knee gains d (1 + lift d) / (1 + squeeze d), up to `white`.

    So mid-tones follow the tag, the slope is smooth, and the sensor's white arrives at 1.
    """

    knee: float
    white: float
    lift: float
    squeeze: float

    def apply(self, light: ndarray) -> ndarray:
        past = (light - self.knee).clip(0, self.white - self.knee)
        return light - past + past * (1 + self.lift * past) / (1 + self.squeeze * past)


def shoulder_for(measurements: Measurements) -> ShoulderCurve:
    """It depends on no picture's content, so a sequence does not flicker.

    An exposure that undoes the baseline undoes the bend too. One that adds to it clips, or dims
    white, as in any file.
    """
    low, high = sorted((0, measurements.baseline))
    stops = min(
        max(measurements.baseline + measurements.exposure - measurements.flicker, low), high
    )
    # Evening out a bright frame must not make its blown areas flicker grey.
    stops += (
        min(measurements.flicker, 0) if measurements.exposure - measurements.flicker <= 0 else 0
    )
    white = 2.0**stops
    if white <= 1:
        knee = white * (
            0.25 if measurements.baseline < 0 else 0.85
        )  # Adobe's parabola, or a late one
        return ShoulderCurve(knee, white, (1 - white) / (white - knee) ** 2, 0.0)
    # One stop fits above a white card. More need room, or clouds would be left without contrast.
    knee = min(max(0.87 - 0.25 * (stops - 1), 0.45), 0.87)
    return ShoulderCurve(knee, white, 0.0, 1 / (1 - knee) - 1 / (white - knee))
