"""The first pass of `--deflicker`, which gives each job a look of its own."""

import contextlib
import logging
from collections import defaultdict
from collections.abc import Sequence

from ledraw.batch.job import Job
from ledraw.batch.running.local import call_each
from ledraw.batch.running.worker import Worker
from ledraw.errors import LedrawError


def deflickered(jobs: Sequence[Job], order: Sequence[int], cores: int | None) -> list[Job]:
    """Converted frames are measured too, so that a resumed run arrives at the same looks."""
    log = logging.getLogger("ledraw")
    log.info("measuring %d frames for --deflicker", len(jobs))
    by_camera = defaultdict(list)
    with contextlib.closing(call_each("light_in", [(jobs[n],) for n in order], cores)) as replies:
        # A frame that cannot be measured fails again when it is converted, and is reported then.
        for n, reply in zip(order, replies, strict=True):
            if not isinstance(reply, LedrawError):
                by_camera[reply.camera].append((n, reply))
    evened = list(jobs)
    with Worker() as worker:
        for measured in by_camera.values():
            places, lights = zip(*measured, strict=True)
            middle = jobs[places[len(places) // 2]]
            looks, warnings = worker.call("even_out", [light.reading for light in lights], middle)
            for n, light, measurements in zip(places, lights, looks, strict=True):
                evened[n] = jobs[n]._replace(
                    measurements=measurements,
                    warnings=(*jobs[n].warnings, *light.warnings, *warnings),
                )
    return evened
