"""Show what the package logs. A module of its own, so that --help need not load logging."""

import logging

from ledraw.cli.terminal import say


class _Notes(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._said_compiling = False

    def emit(self, record: logging.LogRecord) -> None:
        if record.name != "ledraw.compilation":
            prefix = "warning: " if record.levelno >= logging.WARNING else ""
            say(prefix + record.getMessage())
        elif not self._said_compiling:
            self._said_compiling = True
            say("compiling for this processor; this happens once and can take 20 seconds")


def show_notes(quiet: bool = False) -> None:
    logger = logging.getLogger("ledraw")
    logger.handlers = [_Notes()]
    logger.setLevel(logging.ERROR if quiet else logging.INFO)
