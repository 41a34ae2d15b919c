"""Tell whoever listens how a long wait is going. The command line does, and shows a bar."""

from collections.abc import Callable
from typing import NamedTuple

COMPILING = "compiling"


class Progress(NamedTuple):
    work: str
    """What is being done, such as "combining dark frames"."""
    done: int
    total: int | None
    """None where that is not known beforehand. The work is over once `done` reaches it."""


listeners: list[Callable[[Progress], None]] = []


def report(work: str, done: int, total: int | None = None) -> None:
    for listener in listeners:
        listener(Progress(work, done, total))
