"""What people type for numbers, words and paths."""

import contextlib
import math
import numbers
import os
import re
import sys
from collections.abc import Iterable


def as_float(value: object, unit: str = "") -> float:
    """Also 1/3, 0,5 and 1EV. NaN, which fails every comparison, for anything that is no number."""
    with contextlib.suppress(ValueError, OverflowError, ZeroDivisionError):
        if isinstance(value, str):
            text = value.strip().lower().replace("\u2212", "-").removesuffix(unit)
            if re.search(r"[1-9]\d*,\d{3}\s*$", text):  # 1,024 could mean two things
                return math.nan
            above, slash, below = text.replace(",", ".").partition("/")
            return float(above) / (float(below) if slash else 1) + 0.0  # no negative zero
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            return float(value) + 0.0
    return math.nan


def as_floats(value: object) -> tuple[float, ...]:
    """Between semicolons, numbers may have decimal commas."""
    parts = value.split(";" if ";" in value else ",") if isinstance(value, str) else value
    return tuple(map(as_float, parts)) if isinstance(parts, Iterable) else ()


def as_word(value: object) -> str:
    """Without the case, spaces and punctuation in which people's spellings differ."""
    if not isinstance(value, str):
        return str(value)
    return re.sub(r"(?<=[a-z])[._-]+|[_-](?=[a-z])|[\s()]+", "", value.lower())


def as_path(name: str | bytes | os.PathLike[str]) -> str:
    """With ~ expanded, which shells leave undone in quotes, after = and on Windows."""
    path = os.fsdecode(name)
    is_home = path == "~" or path.startswith(("~/", "~" + os.sep))
    # Python on Windows takes any ~NAME for a user's folder, whether there is such a user or not.
    may_be_a_users = sys.platform != "win32" and not os.path.lexists(path)
    return os.path.expanduser(path) if is_home or may_be_a_users else path


def without_enclosing_quotes(text: str) -> str:
    is_quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "\"'"
    return text[1:-1] if is_quoted else text
