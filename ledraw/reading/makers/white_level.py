"""Choose between LibRaw's white level for a body and the one that a file states for its shot.

LibRaw's is often just 2^bits - 1, or one low figure for every ISO.
"""

from typing import Any

from ledraw.reading.makers.identity import Identity

# As a share of LibRaw's level. A lower figure is taken to be meant for another bit depth.
_LOWEST_SHARE = 0.6
# These makers state the level shot by shot. At an extended low ISO it is half of the range.
_LOWEST_SHARE_BY_SHOT = 0.4
_STATING_BY_SHOT = ("Canon", "Panasonic", "Leica", "Olympus", "OM Digital", "Pentax", "Ricoh")
_NIKON_STAND_IN = 1.07  # Nikon states none, so LibRaw divides its own level by this


def white_level(raw: Any, identity: Identity) -> float:
    """Of a mosaic."""
    general = raw.white_level
    stated = min(raw.camera_white_level_per_channel or [0])
    if identity.make in ("Nikon", "") and abs(stated * _NIKON_STAND_IN - general) < 2:
        return general
    share = _LOWEST_SHARE_BY_SHOT if identity.make in _STATING_BY_SHOT else _LOWEST_SHARE
    highest = general
    if identity.make == "Canon":
        # LibRaw's table holds a body's level at ISO 100 or 160. From ISO 200 up it is higher.
        highest = 2 ** general.bit_length() - 1
    return stated if share * general < stated <= highest else general
