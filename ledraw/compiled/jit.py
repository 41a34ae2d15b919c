"""Decorators for kernels, which Python calls, and for the helpers inlined into them.

A kernel takes arrays, integers and floats, which it sees as float32, and may return an integer. The
elements along an array's last axis must be adjacent. It is compiled for each combination of types
when it first meets it, and runs without the GIL.
"""

import ctypes
import functools
import hashlib
import numbers
import os
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, NamedTuple, cast

import numpy as np

from ledraw.compiled import cache
from ledraw.compiled.inlining import Function, Kind
from ledraw.compiled.inlining import inline as inline

_C_TYPES: dict[Kind, Any] = {"int": ctypes.c_int64, "float": ctypes.c_float}
_loading = threading.Lock()


def kernel(function: Function) -> Function:
    return cast(Function, Kernel(inline(function)))


class Variant(NamedTuple):
    """A kernel for one combination of argument types."""

    function: Callable[..., Any]
    kinds: tuple[Kind, ...]

    @property
    def symbol(self) -> str:
        return _symbol(self)

    def build(self) -> bytes:
        from ledraw.compiled.compiler import object_code

        return object_code(self.function, self.kinds, self.symbol)


rehearsed_calls: ContextVar[list[Variant] | None] = ContextVar("rehearsed_calls", default=None)
"""While it holds a list, kernels do nothing but add themselves to it."""


class Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._entries: dict[tuple[Any, ...], Callable[..., int]] = {}

    def __call__(self, *arguments: Any) -> int:
        if (calls := rehearsed_calls.get()) is not None:
            calls.append(Variant(self.function, tuple(map(kind_of, arguments))))
            return 1  # "yes", which leads through the optional steps too
        types = tuple([(a.dtype, a.ndim) if type(a) is np.ndarray else type(a) for a in arguments])
        entry = self._entries.get(types) or self._load(types, arguments)
        # Numba's calling convention: where the result and an exception go, then the arguments.
        outcome = _Outcome()
        if entry(outcome, ctypes.byref(outcome, 8), *arguments):
            raise ValueError(f"kernel {self.function.__name__} refused its arguments")
        return outcome[0]

    def _load(self, types: tuple[Any, ...], arguments: tuple[Any, ...]) -> Callable[..., int]:
        kinds = tuple(map(kind_of, arguments))
        c_types = [_C_TYPES.get(kind, ctypes.py_object) for kind in kinds]
        prototype = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, *c_types)
        with _loading:
            self._entries[types] = prototype(_address(Variant(self.function, kinds)))
        return self._entries[types]


_Outcome = ctypes.c_int64 * 2


def kind_of(argument: object) -> Kind:
    if type(argument) is np.ndarray and argument.dtype.isnative:
        return argument.dtype.name, argument.ndim
    if isinstance(argument, numbers.Real):
        return "int" if isinstance(argument, numbers.Integral) else "float"
    raise TypeError(f"a kernel cannot take {argument!r}")


@functools.cache
def _address(variant: Variant) -> int:
    from ledraw.compiled import target

    symbol = variant.symbol
    return cache.loaded(symbol, variant.build, lambda code: target.load(code, symbol))


@functools.cache
def _symbol(variant: Variant) -> str:
    """It changes with the kernel's code and with the processor."""
    from ledraw.compiled import target

    function, kinds = variant
    recipe = repr((target.TARGET, _foundation(), kinds, *_ingredients(function, set())))
    return f"{function.__name__.strip('_')}_{hashlib.sha256(recipe.encode()).hexdigest()[:16]}"


@functools.cache
def _foundation() -> str:
    """Changes with all that any kernel's code depends on."""
    digest = hashlib.sha256(repr((np.__version__.split(".")[0], object.__basicsize__)).encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def _ingredients(value: Any, seen: set[int], names: Any = None) -> Iterator[Any]:
    """A function's bytecode, and that of the helpers and constants that it names."""
    if isinstance(value, FunctionType):
        if id(value) not in seen:
            seen.add(id(value))
            yield from _ingredients(value.__code__, seen, value.__globals__)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        for used in (*value.co_consts, *(names[name] for name in value.co_names if name in names)):
            yield from _ingredients(used, seen, names)
    elif isinstance(value, np.ndarray):
        yield value.tobytes()
    elif isinstance(value, numbers.Number | tuple):
        yield value
    elif isinstance(value, type):
        yield getattr(value, "_fields", ())


def _unlock() -> None:
    global _loading
    _loading = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unlock)  # the thread that held it stays behind
