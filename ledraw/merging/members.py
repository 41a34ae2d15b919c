"""What a merge takes and gives."""

from collections.abc import Callable
from typing import NamedTuple

from ledraw.frame.frame import Frame


class Member(NamedTuple):
    name: str
    read: Callable[[], Frame]
    """Gives the calibrated frame. It is called again, so that no frame has to stay in memory."""


class Merged(NamedTuple):
    frame: Frame
    reference: int
    """The member whose view, exposure and metadata the frame has."""
    used: tuple[int, ...]
    """The members that went into it, in the order in which they were given."""
    warnings: tuple[str, ...]
