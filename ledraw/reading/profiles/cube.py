""".cube files, after Adobe's Cube LUT Specification 1.0, with the keywords that Resolve adds."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy import ndarray

from ledraw.colour.lut import Lut, Table
from ledraw.errors import UsageError
from ledraw.options.text import lines_of

_LARGEST_SIZES = {"LUT_1D_SIZE": 65536, "LUT_3D_SIZE": 160}  # a float32 must count the entries
_NUMBERS_AFTER = {
    "LUT_1D_SIZE": 1,
    "LUT_3D_SIZE": 1,
    "DOMAIN_MIN": 3,
    "DOMAIN_MAX": 3,
    "LUT_1D_INPUT_RANGE": 2,
    "LUT_3D_INPUT_RANGE": 2,
    "LUT_IN_VIDEO_RANGE": 0,
    "LUT_OUT_VIDEO_RANGE": 0,
}
_VIDEO_BLACK, _VIDEO_SPAN = 64 / 1023, 876 / 1023
_LARGEST_NUMBER = 1e12
_ADVICE = "export the LUT again, or mend that line"

Line = tuple[int, str]
"""Its number, and its text without a comment."""


@dataclass
class _Header:
    values: dict[str, list[float]] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)

    def size(self, kind: str) -> int:
        return int(self.values.get(f"LUT_{kind}_SIZE", [0])[0])

    def domain(self, kind: str) -> ndarray:
        keyword = f"LUT_{kind}_INPUT_RANGE"
        if keyword in self.values:
            domain = np.repeat(self.values[keyword], 3).reshape(2, 3)
        elif kind == "3D" and self.size("1D"):  # it takes what the curves give
            return np.repeat([0.0, 1.0], 3).reshape(2, 3)
        else:
            keyword = "DOMAIN_MAX" if "DOMAIN_MAX" in self.values else "DOMAIN_MIN"
            lowest = self.values.get("DOMAIN_MIN", [0.0] * 3)
            domain = np.array([lowest, self.values.get("DOMAIN_MAX", [1.0] * 3)])
        if (domain[1] - domain[0]).min() < 1e-6:
            raise _wrong(self.lines[keyword], "the range does not end above its start")
        return domain


def parse_cube(content: bytes) -> Lut:
    header, rows = _read_header(_lines(content))
    curves, side = header.size("1D"), header.size("3D")
    numbers = _read_rows(rows, curves + side**3)
    tables = []
    if curves:
        tables.append(Table(numbers[:curves], header.domain("1D")))
    if side:
        tables.append(Table(numbers[curves:].reshape(side, side, side, 3), header.domain("3D")))
    if "LUT_IN_VIDEO_RANGE" in header.values:
        tables[0] = tables[0]._replace(domain=(tables[0].domain - _VIDEO_BLACK) / _VIDEO_SPAN)
    if "LUT_OUT_VIDEO_RANGE" in header.values:
        tables[-1] = tables[-1]._replace(entries=(tables[-1].entries - _VIDEO_BLACK) / _VIDEO_SPAN)
    return tuple(tables)


def _lines(content: bytes) -> Iterator[Line]:
    for number, line in enumerate(lines_of(content), start=1):
        if text := line.partition("#")[0].strip():
            yield number, text


def _read_header(lines: Iterator[Line]) -> tuple[_Header, list[Line]]:
    """Also gives the lines that follow it."""
    header, rows = _Header(), []
    for number, text in lines:
        word, *rest = text.split()
        keyword = word.upper()
        if keyword.startswith("TITLE"):
            continue
        if keyword not in _NUMBERS_AFTER:
            rows = [(number, text)]
            break
        if keyword in header.values:
            raise _wrong(number, f"{keyword} stands twice")
        header.values[keyword] = _numbers(number, rest, _NUMBERS_AFTER[keyword])
        header.lines[keyword] = number
        if (largest := _LARGEST_SIZES.get(keyword)) and not _is_size(
            header.values[keyword][0], largest
        ):
            raise _wrong(number, f"{keyword} must be a whole number from 2 to {largest}")
    if header.values.keys().isdisjoint(_LARGEST_SIZES):
        place = f"before line {rows[0][0]}" if rows else "in it"
        raise UsageError(f"there is no LUT_3D_SIZE or LUT_1D_SIZE {place}; give --lut a .cube file")
    return header, list(itertools.chain(rows, lines))


def _is_size(number: float, largest: int) -> bool:
    return 2 <= number <= largest and number.is_integer()


def _read_rows(rows: list[Line], count: int) -> ndarray:
    numbers = _at_once(rows) if len(rows) == count else None
    if numbers is not None:
        return numbers
    found = [_numbers(number, text.split(), 3) for number, text in rows[:count]]
    if len(rows) > count:
        raise _wrong(rows[count][0], f"its size calls for only {count:,} rows")
    if len(rows) < count:
        end = f"at line {rows[-1][0]}" if rows else "after its header"
        raise UsageError(f"it ends {end}, with {len(rows):,} of {count:,} rows; copy it again")
    return np.array(found)


def _at_once(rows: list[Line]) -> ndarray | None:
    """Far quicker than line by line, but it cannot say what is wrong."""
    with contextlib.suppress(ValueError):
        numbers = np.loadtxt([text for _, text in rows], comments=None, ndmin=2)
        if numbers.shape == (len(rows), 3) and (abs(numbers) <= _LARGEST_NUMBER).all():
            return numbers
    return None


def _numbers(line: int, words: list[str], count: int) -> list[float]:
    """Some programs write their locale's decimal comma."""
    try:
        numbers = [float(word.replace(",", ".")) for word in words]
    except ValueError:
        numbers = [math.nan]
    if len(numbers) != count or not all(abs(number) <= _LARGEST_NUMBER for number in numbers):
        wanted = {0: "nothing more", 1: "one number"}.get(count, f"{count} numbers")
        raise _wrong(line, f"expected {wanted}, and found {' '.join(words)[:40]!r}")
    return numbers


def _wrong(line: int, cause: str) -> UsageError:
    return UsageError(f"line {line}: {cause}; {_ADVICE}")
