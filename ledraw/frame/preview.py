"""The camera's own rendering of a frame, which RAW files embed."""

from typing import NamedTuple

from numpy import ndarray


class Preview(NamedTuple):
    pixels: ndarray
    """RGB of 8 bits."""
    decoding: ndarray
    """The linear light of each of the 256 codes."""
    to_srgb: ndarray
