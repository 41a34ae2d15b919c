"""Check the value of one option, and bring it into its one spelling.

Each function takes the option's name and whatever the user gave, and raises UsageError.
"""

import math
import os
import re

from ledraw.errors import UsageError
from ledraw.options.choices import CHOICES, EMBEDDED, LENS_PARTS, SYNONYMS, WHITE_BALANCES
from ledraw.options.parsing import as_float, as_floats, as_path, as_word

SMALLEST_SIZE = 16
_LARGEST_NUMBER = 10**9  # of pixels, or in a ratio


def switch(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise _wrong(name, "true or false", value)
    return value


def choice(name: str, value: object) -> str:
    if word := _word_among(value, CHOICES[name]):
        return word
    raise _wrong(name, f"one of {', '.join(CHOICES[name])}", value)


def number(
    name: str,
    value: object,
    lowest: float,
    highest: float,
    words: tuple[str, ...] = (),
    unit: str = "",
) -> float | str:
    if word := _word_among(value, words):
        return word
    if not lowest <= (found := as_float(value, unit)) <= highest:
        raise _wrong(name, " or ".join([*words, f"a number from {lowest:g} to {highest:g}"]), value)
    return found


def quality(name: str, value: object) -> int:
    return round(float(number(name, value, 1, 100, unit="%")))


def text(name: str, value: object) -> str:
    return _nonblank(name, value).strip()


def path(name: str, value: object) -> str:
    return as_path(_nonblank(name, value))


def path_or_off(name: str, value: object) -> str | None:
    return None if _word_among(value, ("off",)) else path(name, value)


def profile(name: str, value: object) -> str | None:
    return _word_among(value, (EMBEDDED,)) or path_or_off(name, value)


def lens(name: str, value: object) -> str:
    known = ("auto", *LENS_PARTS, "off")
    given = re.split(r"[,;+\s]+", value.strip(", ")) if isinstance(value, str) else value
    words = set()
    if isinstance(given, list | tuple | set):
        words = {_word_among(word, (*known, "all")) for word in given}
    if not words or None in words or ("off" in words and len(words) > 1):
        raise _wrong(name, f"auto, off, all, or a list of {', '.join(LENS_PARTS)}", value)
    if "all" in words:
        return ",".join(LENS_PARTS)
    return ",".join(word for word in known if word in words)


def merge(name: str, value: object) -> str | int | None:
    """None if it is off."""
    if value is None or value is False or _word_among(value, ("off",)):
        return None
    if word := _word_among(value, ("auto", "all")):
        return word
    if 2 <= (count := as_float(value)) <= _LARGEST_NUMBER and count.is_integer():
        return int(count)
    raise _wrong(name, "auto, all, off, or a number of frames from 2 up", value)


def white_balance(name: str, value: object) -> str | tuple[float, ...]:
    if word := _word_among(value, WHITE_BALANCES):
        return word
    if 1500 <= (kelvin := as_float(value, "k")) <= 25000:
        return f"{kelvin:g}K"
    gains = as_floats(value)
    if len(gains) == 3 and all(0 < gain < math.inf for gain in gains):
        if max(gains) > 1000 * min(gains):
            raise _wrong(name, "three gains within a factor of 1000", value)
        return gains
    raise _wrong(name, f"{', '.join(WHITE_BALANCES)}, 1500K to 25000K, or three gains R,G,B", value)


def area(name: str, value: object) -> tuple[int, ...]:
    numbers = as_floats(value)
    are_pixels = all(0 <= one <= _LARGEST_NUMBER and one.is_integer() for one in numbers)
    if len(numbers) != 4 or not are_pixels or 0 in numbers[2:]:
        raise _wrong(name, "X,Y,WIDTH,HEIGHT in whole pixels", value)
    return tuple(map(int, numbers))


def region(name: str, value: object) -> str | tuple[int, ...]:
    if not (isinstance(value, str) and ":" in value):
        return area(name, value)
    wide, tall = (as_float(side) for side in value.split(":", 1))
    if not (1 / _LARGEST_NUMBER < wide < _LARGEST_NUMBER and wide / 100 <= tall <= 100 * wide):
        raise _wrong(name, "X,Y,WIDTH,HEIGHT or a ratio such as 16:9", value)
    return f"{wide:g}:{tall:g}"


def size(name: str, value: object) -> str:
    """The longer side, a box to fit into, or a percentage."""
    given = "x".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    given = given.strip().lower()
    if given.endswith("%") and 0 < (share := as_float(given, "%")) < math.inf:
        return f"{min(share, 100):g}%"
    if re.fullmatch(r"\d{1,9}( *[x\u00d7*] *\d{1,9})? *(px)?", given, re.ASCII):
        sides = [int(side) for side in re.findall(r"\d+", given)]
        if min(sides) >= SMALLEST_SIZE:
            return "x".join(map(str, sides))
    raise _wrong(name, f"like 2048, 3840x2160 or 50%, and at least {SMALLEST_SIZE} pixels", value)


def _wrong(name: str, wanted: str, value: object) -> UsageError:
    return UsageError(f"{name.replace('_', '-')} must be {wanted}, not {value!r}").about(name)


def _word_among(value: object, words: tuple[str, ...]) -> str | None:
    """Which of the words it is, in any of its spellings."""
    spelling = as_word(value)
    for word in words:
        if spelling == as_word(word) or spelling in SYNONYMS.get(word, "").split():
            return word
    return None


def _nonblank(name: str, value: object) -> str:
    given = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(given, str) or not given.strip() or "\0" in given:
        raise _wrong(name, "a name", value)
    return given
