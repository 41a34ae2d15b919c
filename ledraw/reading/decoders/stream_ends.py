"""What the way that a stream ends says about a file."""

from collections.abc import Sequence
from typing import NamedTuple

from ledraw.errors import DamagedError, damaged

CORRUPT = "its pixel data does not decode"
UNEVEN = (
    "its pixel data does not end where it should, so part of the picture may be damaged; "
    "look at it, and copy the file again if so"
)


class Ending(NamedTuple):
    size: int
    surplus: int | None
    """Bytes left over; negative if it ran over. None if it held impossible codes or values."""


def check_endings(endings: Sequence[Ending]) -> list[str]:
    """Raises for damage, and gives a warning for a doubt.

    A changed bit shifts the end of one stream. A writer that pads or trims shifts nearly all.
    """
    uneven = [ending for ending in endings if ending.surplus != 0]
    if any(surplus is None or surplus > 16 + size // 100 for size, surplus in uneven):
        raise damaged(CORRUPT)
    if 0 < 2 * len(uneven) < len(endings):
        raise DamagedError(
            "the file is damaged: part of its pixel data does not end where it should; "
            "copy it again, or see what is left with --decoder libraw"
        )
    return [UNEVEN] if uneven and len(endings) <= 2 * len(uneven) <= max(len(endings), 2) else []
