"""A look-up table for the encoded picture."""

from typing import NamedTuple

from numpy import ndarray


class Table(NamedTuple):
    entries: ndarray
    """Size x 3 for three curves. Size x size x size x 3 for a cube, with red changing fastest."""
    domain: ndarray
    """2 x 3: the input at the first entry, and at the last."""


Lut = tuple[Table, ...]
"""They are applied in this order."""
