"""What can go wrong, by who can put it right."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Self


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


class LedrawWarning(UserWarning):
    """Something that `develop` assumed or left undone."""


def damaged(cause: str) -> DamagedError:
    return DamagedError(f"the file is damaged: {cause}; copy it again from the card or a backup")


def cut_short(cause: str) -> DamagedError:
    return DamagedError(f"the file is cut short: {cause}; copy it again from the card or a backup")


def unexpected(fault: Exception) -> LedrawError:
    cause = " ".join(f"{type(fault).__name__}: {fault}".split())
    return LedrawError(f"unexpected fault ({cause}); please report it, with the file")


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
