"""`ledraw.convert`, which does what the command of that name does."""

import contextlib
import os
from collections.abc import Callable, Iterable
from typing import Any

from ledraw.batch.job import Result
from ledraw.batch.request import PathName, Request
from ledraw.batch.run import prepare_batch, run_batch
from ledraw.errors import UsageError, loading_libraries
from ledraw.options.parsing import as_path


@loading_libraries()
def convert(
    inputs: PathName | Iterable[PathName],
    *,
    output: PathName | None = None,
    jobs: int | None = None,
    recursive: bool = False,
    overwrite: bool = False,
    update: bool = False,
    dry_run: bool = False,
    match: PathName | None = None,
    name: str | None = None,
    deflicker: bool = False,
    merge: str | int | None = None,
    keep_time: bool = False,
    scheduler: str | None = None,
    on_result: Callable[[Result], object] | None = None,
    **options: Any,
) -> list[Result]:
    """Convert RAW files and folders, and return a result for each file or merged set.

    The keywords are the flags of `ledraw convert`; `options` are the fields of `Options`.
    `on_result` is called as each file finishes. A file that fails raises nothing and has the
    status "failed". Wrong options, or nothing to convert, raise `UsageError`.
    """
    if jobs is not None and not (isinstance(jobs, int) and jobs >= 1):
        raise UsageError(f"jobs must be a whole number from 1 up, not {jobs!r}")
    names = [inputs] if isinstance(inputs, str | bytes | os.PathLike) else inputs
    request = Request(
        picture=options,
        output=None if output is None else as_path(output),
        recursive=recursive,
        overwrite=overwrite,
        update=update,
        match=None if match is None else as_path(match),
        name=name,
        deflicker=deflicker,
        merge=merge,
        keep_time=keep_time,
        jobs=jobs,
        scheduler=scheduler,
        dry_run=dry_run,
    )
    results = {}
    with contextlib.ExitStack() as cleanup:
        steps = prepare_batch(list(map(as_path, names)), request, cleanup)
        for place, result in cleanup.enter_context(contextlib.closing(run_batch(steps, request))):
            results[place] = result
            if on_result:
                on_result(result)
    return [results[place] for place in range(len(steps))]
