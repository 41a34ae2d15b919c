"""The first pass of `--deflicker`, which gives each job a look of its own."""

import contextlib
import itertools
import logging
from collections.abc import Sequence

from ledraw.batch.job import Job
from ledraw.batch.local import call_each
from ledraw.batch.worker import Worker
from ledraw.errors import LedrawError


def deflickered(jobs: Sequence[Job], order: Sequence[int], cores: int | None) -> list[Job]:
    """Converted frames are measured too, so that a resumed run arrives at the same looks."""
    log = logging.getLogger("ledraw")
    log.info("measuring %d frames for --deflicker", len(jobs))
    with contextlib.closing(call_each("light_in", [(jobs[n],) for n in order], cores)) as replies:
        # A frame that cannot be measured fails again when it is converted, and is reported then.
        measured = [
            (n, reply)
            for n, reply in zip(order, replies, strict=True)
            if not isinstance(reply, LedrawError)
        ]
    evened = list(jobs)
    with Worker() as worker:
        for _, alike in itertools.groupby(measured, lambda pair: pair[1].camera):
            places, lights = zip(*alike, strict=True)
            middle = jobs[places[len(places) // 2]]
            looks, warnings = worker.call("even_out", [light.reading for light in lights], middle)
            for n, light, look in zip(places, lights, looks, strict=True):
                evened[n] = jobs[n]._replace(
                    look=look, warnings=(*jobs[n].warnings, *light.warnings, *warnings)
                )
    return evened
