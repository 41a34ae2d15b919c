"""A batch's dark and flat frames: which they are, and their combining, which happens once."""

import contextlib
import logging
import os
import tempfile
from typing import NamedTuple

from ledraw.batch.finding.inputs import Input, Places, find_inputs
from ledraw.batch.running.worker import Worker
from ledraw.errors import LedrawError, UsageError
from ledraw.metadata.record import digest_of_frames
from ledraw.options import Options
from ledraw.writing.atomic import passing_file

KINDS = ("dark", "flat")


class Stack(NamedTuple):
    kind: str
    paths: tuple[str, ...]
    digest: str
    master: str = ""
    """The file that holds them combined, once it is not empty."""


def stacks_in(options: Options) -> tuple[Stack, ...]:
    stacks = []
    for kind in KINDS:
        if name := getattr(options, kind):
            try:
                paths = tuple(one.path for one in find_inputs([name], recursive=False))
                stacks.append(Stack(kind, paths, digest_of_frames(paths)))
            except LedrawError as fault:
                raise UsageError(f"cannot use --{kind} {name}: {fault}") from None
    return tuple(stacks)


def with_room(
    stacks: tuple[Stack, ...], cleanup: contextlib.ExitStack, shared: str | None = None
) -> tuple[Stack, ...]:
    """A cluster's workers need the masters in a `shared` folder."""
    folder = shared or tempfile.gettempdir()
    return tuple(one._replace(master=cleanup.enter_context(passing_file(folder))) for one in stacks)


def combine(stacks: tuple[Stack, ...], options: Options) -> None:
    """Only when the first frame needs them, so that a finished batch costs nothing."""
    for stack in stacks:
        if not os.path.getsize(stack.master):
            if len(stack.paths) > 1:
                logging.getLogger("ledraw").info(
                    "combining %d %s frames", len(stack.paths), stack.kind
                )
            with Worker() as worker:
                worker.call("combine", stack, options)


def without_stacks(inputs: list[Input], stacks: tuple[Stack, ...]) -> list[Input]:
    places = Places()
    taken = {places.identity(path) for stack in stacks for path in stack.paths}
    if not (left := [one for one in inputs if not taken or places.identity(one.path) not in taken]):
        raise UsageError(
            "nothing to convert: every input is a dark or flat frame; name the pictures"
        )
    return left
