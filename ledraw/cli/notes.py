"""Show what the package logs, and how its long waits are going.

It is a module of its own, so that --help need not load logging.
"""

import contextlib
import logging
import threading
from collections.abc import Callable

import click

from ledraw import progress
from ledraw.cli.terminal import progress_bar, say

_COMPILING = (
    "compiling the steps that these options and files need, for this processor; "
    "they are kept, so later runs of this kind start at once"
)


def show_notes(quiet: bool = False) -> None:
    """Until the command ends."""
    logger = logging.getLogger("ledraw")
    logger.handlers = [_Notes()]
    logger.setLevel(logging.ERROR if quiet else logging.INFO)
    if not quiet:
        bars = _Bars()
        progress.listeners.append(bars.show)
        click.get_current_context().call_on_close(bars.close)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        say(prefix + record.getMessage())


class _Bars:
    """One for each kind of work that is under way."""

    def __init__(self) -> None:
        self._open: dict[str, tuple[contextlib.ExitStack, Callable[..., object]]] = {}
        self._lock = threading.Lock()  # each worker's thread reports
        self._said_compiling = False

    def show(self, news: progress.Progress) -> None:
        with self._lock:
            is_compiling = news.work == progress.COMPILING
            if is_compiling and not self._said_compiling:
                self._said_compiling = True
                say(_COMPILING)
            if news.work not in self._open:
                stack, unit = contextlib.ExitStack(), " steps" if is_compiling else "frame"
                bar = progress_bar(news.total, unit, news.work)
                self._open[news.work] = stack, stack.enter_context(bar)
            stack, advance = self._open[news.work]
            if news.done:
                advance()
            if news.done == news.total:
                self._open.pop(news.work)[0].close()

    def close(self) -> None:
        progress.listeners.remove(self.show)
        for stack, _ in self._open.values():
            stack.close()
