"""Find the dark and flat frames that `--dark` and `--flat` name."""

from ledraw.batch.finding.inputs import find_inputs
from ledraw.batch.job import Stack
from ledraw.errors import LedrawError, UsageError
from ledraw.metadata.record import digest_of_frames
from ledraw.options import Options


def find_stacks(options: Options) -> tuple[Stack, ...]:
    named = {"dark": options.dark, "flat": options.flat}
    return tuple(_stack(kind, name) for kind, name in named.items() if name)


def _stack(kind: str, name: str) -> Stack:
    try:
        paths = tuple(one.path for one in find_inputs([name], recursive=False))
        return Stack(kind, paths, digest_of_frames(paths))
    except LedrawError as fault:
        raise UsageError(f"cannot use --{kind} {name}: {fault}").about(kind) from None
