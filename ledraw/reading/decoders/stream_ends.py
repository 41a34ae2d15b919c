"""What the way that a stream ends says about a file."""

from collections.abc import Sequence
from typing import NamedTuple

from ledraw.errors import DamagedError, damaged

CORRUPT = "its pixel data does not decode"
UNEVEN = (
    "its pixel data does not end where it should, so part of the picture may be damaged; "
    "check the output, and copy the file again if it is"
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
    if any(_is_far_off(ending) for ending in uneven):
        raise damaged(CORRUPT)
    if not uneven:
        return []
    if 2 * len(uneven) < len(endings):
        raise DamagedError(
            "the file is damaged: part of its pixel data does not end where it should; "
            "copy it again, or see what is left with --decoder libraw"
        )
    is_writers_habit = len(uneven) > 1 and 2 * len(uneven) > len(endings)
    return [] if is_writers_habit else [UNEVEN]


def _is_far_off(ending: Ending) -> bool:
    return ending.surplus is None or ending.surplus > 16 + ending.size // 100
