"""What `ledraw calibrate` asks of its worker, and what it gets back."""

from typing import Any, NamedTuple

from ledraw.options import Options


class ChartRequest(NamedTuple):
    path: str
    options: Options
    profile_name: str
    reference: str = "auto"
    """auto, an edition of the chart, or a CGATS file."""
    corners: tuple[float, ...] | None = None
    """x and y of each, in the full-size picture."""


class Calibrated(NamedTuple):
    profile: bytes
    sheet: bytes
    facts: dict[str, Any]
    """For the JSON."""
