"""Compile the kernels of some work before it starts, on several cores.

Compiled one by one as they are first called, they would keep every process waiting for the same
one. A rehearsal lists them instead, and each process takes the next that no other has begun.
"""

import contextlib
import importlib
import os
import pickle
import subprocess
import threading
from collections.abc import Callable, Sequence

from ledraw import progress
from ledraw.compiled import cache
from ledraw.compiled.jit import Variant, rehearsed_calls
from ledraw.machine import private_stdin, python_command

_KERNELS_FOR_A_HELPER = 3  # fewer are done before it has started


def compile_ahead(work: Callable[[], object], cores: int) -> None:
    """`work` is run with kernels that do nothing, so its results are meaningless."""
    calls: list[Variant] = []
    token = rehearsed_calls.set(calls)
    try:
        work()
    finally:
        rehearsed_calls.reset(token)
    missing = [variant for variant in dict.fromkeys(calls) if cache.is_missing(variant.symbol)]
    if not missing:
        return
    progress.report(progress.COMPILING, 0)
    with contextlib.ExitStack() as stack:
        helpers = []
        for _ in range(min(cores - 1, len(missing) // _KERNELS_FOR_A_HELPER)):
            with contextlib.suppress(OSError):  # then this process compiles more of them
                helpers.append(stack.enter_context(_started_helper(missing[::-1])))
        _compile(missing)
        for helper in helpers:
            helper.wait()


def _compile(variants: Sequence[Variant]) -> None:
    for variant in variants:
        cache.build_unless_begun(variant.symbol, variant.build)


def _started_helper(variants: Sequence[Variant]) -> subprocess.Popen[bytes]:
    command, environment = python_command(__name__)
    helper = subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=environment,
    )
    names = [(one.function.__module__, one.function.__name__, one.kinds) for one in variants]
    assert helper.stdin
    helper.stdin.write(pickle.dumps(names))
    helper.stdin.flush()
    return helper


def _help() -> None:
    from_parent = private_stdin()
    names = pickle.load(from_parent)

    def end_with_parent() -> None:
        from_parent.read()
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    kernels = [getattr(importlib.import_module(module), name) for module, name, _ in names]
    _compile([Variant(one.function, name[2]) for one, name in zip(kernels, names, strict=True)])
    os._exit(0)  # tidying up after numba would keep the parent waiting


if __name__ == "__main__":
    _help()
