"""All that is measured from a frame. `--match` and `--deflicker` hand it on to others."""

from typing import NamedTuple


class ToneMap(NamedTuple):
    """From linear sRGB to the camera's rendering: a matrix, a curve, and a small correction.

    The curve and the correction work on square roots, where both are smooth.
    """

    curve: tuple[float, ...]
    """A polynomial in 2 root - 1, from the constant up. It rises from 0 to 1."""
    matrix: tuple[float, ...] = (1, 0, 0, 0, 1, 0, 0, 0, 1)
    correction: tuple[float, ...] = ()
    """For each channel, the weights of r, g, b, rr, gg, bb, rg, gb and br. Without them, the
    curve keeps hues."""

    @property
    def monochrome(self) -> bool:
        return self.matrix[:3] == self.matrix[3:6] == self.matrix[6:]


class Noise(NamedTuple):
    """A sample's variance is `shot` times its light, from 0 to 1, plus `read`. Both by channel."""

    shot: tuple[float, ...]
    read: tuple[float, ...]
    source: str
    """measured, NoiseProfile, or merged."""


class Blur(NamedTuple):
    """A Gaussian's sigma, in sensor pixels."""

    centre: float
    corner: float


class Measurements(NamedTuple):
    neutral: tuple[float, ...]
    baseline: float
    """The file's own exposure correction, in EV."""
    exposure: float
    """The user's, or the one chosen for them."""
    tone: ToneMap | None = None
    camera: str = ""
    orientation: int = 1
    """Both of the frame that it was measured on."""
    flicker: float = 0.0
    """The part of `exposure` that evens out a sequence."""
    fringes: tuple[float, ...] | None = None
    """As in `frame.warps.fringes_of`. None where they were not, or could not be, measured."""
    noise: Noise | None = None
    blur: Blur | None = None
    """What `--deblur` undoes."""

    @property
    def white_balance(self) -> tuple[float, ...]:
        """Each channel's gain, as reports give it."""
        return tuple(round(1 / share, 5) for share in self.neutral)
