"""The helpers that the compiler inlines into kernels."""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
Kind = tuple[str, int] | str
"""An argument's type: an array's element type and dimensions, or "int", or "float"."""

unregistered: list[Callable[..., Any]] = []
"""The helpers that numba has not been told about yet."""


def inline(function: Function) -> Function:
    unregistered.append(function)
    return function
