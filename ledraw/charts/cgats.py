"""A chart's measured colours, from a CGATS file as X-Rite, Argyll or BabelColor write it."""

import math
import re
from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from ledraw.charts.colorchecker import NAMES, TYPICAL
from ledraw.colour.difference import to_lab
from ledraw.errors import UsageError
from ledraw.options.text import lines_of

_WORD = re.compile(r'"[^"]*"|#.*|[^\s"#]+')
_LAB, _XYZ = ("LAB_L", "LAB_A", "LAB_B"), ("XYZ_X", "XYZ_Y", "XYZ_Z")
_FURTHEST = 20  # in CIELAB, from the published colour
_LARGEST_NUMBER = 1000

Line = tuple[int, list[str]]


def parse_cgats(content: bytes) -> ndarray:
    """CIELAB, in the chart's order. Programs name and order the patches in different ways, so each
    is known by its colour."""
    lines = list(_lines(content))
    fields = [word.upper() for _, words in _section(lines, "DATA_FORMAT") for word in words]
    wanted = next((names for names in (_LAB, _XYZ) if set(names) <= set(fields)), None)
    if wanted is None:
        raise UsageError("it has no fields LAB_L, LAB_A and LAB_B; export CIELAB under D50")
    rows = _section(lines, "DATA")
    if len(rows) != len(NAMES):
        raise UsageError(f"it has {len(rows)} patches; export only the ColorChecker's 24")
    colours = np.array([_colour(row, fields, wanted) for row in rows])
    if wanted == _XYZ:
        colours = to_lab(colours / (100 if colours.max() > 2 else 1))
    distances = np.linalg.norm(TYPICAL[:, None] - colours, axis=2)
    nearest = distances.argmin(axis=1)
    for patch, name in enumerate(NAMES):
        is_shared = distances[:, nearest[patch]].argmin() != patch
        if is_shared or distances[patch].min() > _FURTHEST:
            raise UsageError(f"none of its colours is the ColorChecker's {name}; measure it again")
    return colours[nearest]


def _lines(content: bytes) -> Iterator[Line]:
    for number, line in enumerate(lines_of(content), start=1):
        if words := [word for word in _WORD.findall(line) if not word.startswith("#")]:
            yield number, words


def _section(lines: list[Line], name: str) -> list[Line]:
    keywords = [words[0].upper() for _, words in lines]
    try:
        start = keywords.index(f"BEGIN_{name}")
        return lines[start + 1 : keywords.index(f"END_{name}", start)]
    except ValueError:
        raise UsageError(
            f"it has no BEGIN_{name} and END_{name}; give --reference a whole CGATS file"
        ) from None


def _colour(row: Line, fields: list[str], wanted: tuple[str, ...]) -> list[float]:
    number, words = row
    values = dict(zip(reversed(fields), reversed(words), strict=False))  # a name may have spaces
    try:
        colour = [float(values[name].strip('"').replace(",", ".")) for name in wanted]
    except (KeyError, ValueError):
        colour = [math.nan]
    if len(words) < len(fields) or not all(abs(one) < _LARGEST_NUMBER for one in colour):
        raise UsageError(f"line {number}: expected numbers for {', '.join(wanted)}; mend that line")
    return colour
