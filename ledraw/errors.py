"""What can go wrong, by who can put it right."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Self

LEFT_OUT = " was left out of the merge: "
"""In a warning, between a frame's name and the cause. Even a quiet run shows it."""


class LedrawError(Exception):
    """A fault with a one-line message that gives the cause and a way out."""

    reason = "error"
    """A stable word for scripts; reports carry it beside the message."""
    exit_code = 1
    options: frozenset[str] = frozenset()
    """The options that led to it. If a preset set one of them, the message names the preset."""

    def about(self, *options: str) -> Self:
        self.options |= set(options)
        return self

    def prefixed(self, context: str) -> Self:
        return type(self)(f"{context}: {self}").about(*self.options)


class UsageError(LedrawError, ValueError):
    """An option, preset or list of inputs that makes no sense."""

    reason = "usage"
    exit_code = 2


class InputError(LedrawError):
    """A source file that cannot be developed."""

    reason = "unreadable"


class UnsupportedError(InputError):
    """Not a RAW file, or one that nothing here decodes."""

    reason = "unsupported"


class DamagedError(InputError):
    """A RAW file that has lost part of its content."""

    reason = "damaged"


class OutputError(LedrawError):
    """A result that cannot be written."""

    reason = "unwritable"


class DiskFullError(OutputError):
    reason = "disk-full"


class CrashError(LedrawError):
    """A worker process that died or ran out of memory on one file."""

    reason = "crashed"


class ClusterError(LedrawError):
    """A Dask cluster that cannot do the work."""

    reason = "cluster"


class LibraryError(LedrawError):
    """A library that ledraw needs and that does not load."""

    reason = "library"


class LedrawWarning(UserWarning):
    """Something that `develop` assumed or left undone."""


def damaged(cause: str) -> DamagedError:
    return DamagedError(f"the file is damaged: {cause}; copy it again from the card or a backup")


def cut_short(cause: str) -> DamagedError:
    return DamagedError(f"the file is cut short: {cause}; copy it again from the card or a backup")


def unexpected(fault: Exception) -> LedrawError:
    cause = " ".join(f"{type(fault).__name__}: {fault}".split())
    return LedrawError(f"unexpected fault ({cause}); please report it, with the file")


def library_error(fault: ImportError) -> LibraryError:
    """NumPy wraps the cause in a page of advice, so the innermost fault is the one to show."""
    library = _library_in(fault)
    while isinstance(inner := fault.__cause__ or fault.__context__, ImportError):
        fault = inner
    cause = " ".join(str(fault).split())[:200]
    if isinstance(fault, ModuleNotFoundError) or sys.platform != "win32":
        advice = "install ledraw again, with pip install --force-reinstall ."
    else:
        advice = (
            "install Microsoft's Visual C++ Redistributable from "
            "https://learn.microsoft.com/cpp/windows/latest-supported-vc-redist and try again"
        )
    return LibraryError(f"the library {library} does not load ({cause}); {advice}")


def _library_in(fault: ImportError) -> str:
    """The first package beyond ledraw that the failing import went through."""
    trace = fault.__traceback__
    while trace:
        package = trace.tb_frame.f_globals.get("__name__", "").partition(".")[0]
        is_import = trace.tb_frame.f_code.co_name == "<module>"
        if is_import and package not in ("ledraw", "__main__"):
            return package
        trace = trace.tb_next
    return (fault.name or "that it needs").partition(".")[0]


@contextlib.contextmanager
def loading_libraries() -> Iterator[None]:
    """ledraw imports libraries when it first needs them, so any work can meet a broken one."""
    try:
        yield
    except ImportError as fault:
        raise library_error(fault) from fault


def missing_extra(extra: str, purpose: str) -> UsageError:
    """The advice depends on who made the environment, since a tool's own has no pip."""
    import importlib.util

    if os.path.exists(os.path.join(sys.prefix, "uv-receipt.toml")):
        installer = "uv tool install --force"
    elif os.path.exists(os.path.join(sys.prefix, "pipx_metadata.json")):
        installer = "pipx install --force"
    else:
        installer = "pip install" if importlib.util.find_spec("pip") else "uv pip install"
    return UsageError(
        f"{purpose} needs the extra ledraw[{extra}]; "
        f'install it with: {installer} ".[{extra}]" in ledraw\'s source folder'
    )


@contextlib.contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Put a file's name before the message of any fault."""
    try:
        yield
    except LedrawError as fault:
        raise fault.prefixed(os.fspath(path)) from fault.__cause__


@contextlib.contextmanager
def concerning(*options: str) -> Iterator[None]:
    """Mark any fault as caused by these options."""
    try:
        yield
    except LedrawError as fault:
        fault.about(*options)
        raise
