"""Decide what happens to every input before any is converted."""

import itertools
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ledraw.batch.finding.inputs import Input, Places, mark_of
from ledraw.batch.job import Job, Result, failure
from ledraw.batch.naming.existing_outputs import Shelf
from ledraw.batch.naming.usual import plain_name
from ledraw.errors import InputError, LedrawError, OutputError
from ledraw.metadata.output_files import is_original, was_saved_by_editor
from ledraw.metadata.record import VERSION, Record, settings_of
from ledraw.options import Options
from ledraw.options.formats import FORMATS

Step = Job | Result
"""Work to do, or the result where there is none."""

RENAMED = "its picture's usual name was not free, so it got a longer one (--dry-run lists them)"
REPLACES = "it replaces another photograph's picture; without --overwrite it would get a free name"
_REPLACE_IT = "replace it with --overwrite, or use another -o"


def make_plan(
    inputs: Sequence[Input],
    wanted: Sequence[Job],
    update: bool,
    shelf: Shelf,
    protected: Sequence[str] = (),
) -> list[Step]:
    """`wanted` has each input's job, with the name that it gets if nothing is in the way."""
    planner = _Planner(wanted, update, shelf, protected)
    steps: dict[int, Step] = {}
    for n, one in enumerate(inputs):
        if one.fault or not os.path.exists(one.path):
            steps[n] = failure(one.path, one.fault or InputError("no such file; check the name"))
    # Every photograph finds its own picture before any other looks for a name.
    for attempt in planner.under_its_name, planner.under_another_name, planner.new:
        for n, job in enumerate(wanted):
            try:
                if n not in steps and (step := attempt(job)):
                    steps[n] = step
            except LedrawError as fault:
                steps[n] = failure(job.source, fault)
    return [steps[n] for n in range(len(wanted))]


def planned_again(job: Job) -> Step:
    """For a job whose name another run has taken in the meantime."""
    return make_plan([Input(job.source)], [job], update=False, shelf=Shelf())[0]


class _Planner:
    def __init__(
        self, wanted: Sequence[Job], update: bool, shelf: Shelf, protected: Sequence[str]
    ) -> None:
        places = Places()
        self._update, self._shelf, self._key = update, shelf, places.key
        self._identity = places.identity
        self._taken = {self._key(job.output) for job in wanted}
        self._claimed: set[object] = set()  # of the pictures that exist
        self._protected = {mark_of(path) for path in protected}
        self._numbers: dict[tuple[str, str], Iterator[int]] = defaultdict(
            lambda: itertools.count(2)
        )

    def under_its_name(self, job: Job) -> Step | None:
        if os.path.lexists(job.output) and self._shelf.holds(job.output, job.source):
            return self._rerun(job)
        return None

    def under_another_name(self, job: Job) -> Step | None:
        for path in (
            ()
            if job.named or job.naming
            else self._shelf.copies(os.path.dirname(job.output), job.source, job.options.suffix)
        ):
            taken = self._identity(path) in self._claimed or mark_of(path) in self._protected
            if not (taken or was_saved_by_editor(path)):
                return self._rerun(job._replace(output=path))
        return None

    def new(self, job: Job) -> Step:
        if not os.path.lexists(job.output):
            return self._first_run(job)
        if os.path.isdir(job.output):
            raise OutputError(
                f"cannot write {job.output}, since a folder has that name; move it or use -o"
            )
        if self._identity(job.output) in self._claimed:
            return self._first_run(job._replace(output=self._free_name(job.output)))
        record = self._shelf.record(job.output)
        if not record and is_original(job.output):
            return self._first_run(job._replace(output=self._free_name(job.output)))
        if record is None or record.version > VERSION:
            if job.overwrite:
                return self._first_run(job)
            maker = (
                "came from a later ledraw"
                if record
                else "ledraw did not make, or that was changed since"
            )
            return _kept(job, maker, _REPLACE_IT)
        if job.overwrite:
            return self._first_run(job._replace(warnings=(REPLACES,)))
        if job.named:
            raise OutputError(
                f"{job.output} holds another photograph; choose another name, or give --overwrite"
            )
        return self._first_run(job._replace(output=self._free_name(job.output)))

    def _first_run(self, job: Job) -> Job:
        self._taken.add(self._key(job.output))
        usual = (
            job.named
            or job.naming
            or os.path.basename(job.output) == plain_name(job.source, job.options.suffix)
        )
        return job if usual else job._replace(warnings=(*job.warnings, RENAMED))

    def _rerun(self, job: Job) -> Step:
        self._claimed.add(self._identity(job.output))
        record = self._shelf.record(job.output)
        if job.overwrite or not record:
            return job
        if not (difference := self._difference(job, record)):
            return _skipped(job)
        if was_saved_by_editor(job.output):
            return _kept(job, "another program has saved since", _REPLACE_IT)
        if self._update:
            return job._replace(overwrite=True)
        return _kept(job, difference, "convert it again with --update, or use another -o")

    def _difference(self, job: Job, record: Record) -> str | None:
        wanted = job.settings
        # An option that the record's ledraw did not have yet was at its default.
        stored = settings_of(Options(), None) | record.settings
        if changed := [
            name.replace("_", "-") for name in stored if stored[name] != wanted.get(name)
        ]:
            return f"came from other settings ({', '.join(changed)})"
        if not self._shelf.origin(job.source).unchanged(record.origin):
            return "was made before its source or sidecar was edited"
        return None

    def _free_name(self, path: str) -> str:
        stem, suffix = os.path.splitext(path)
        while True:
            name = f"{stem}_{next(self._numbers[self._key(path)])}{suffix}"
            if not (self._key(name) in self._taken or os.path.lexists(name)):
                return name


def _kept(job: Job, difference: str, advice: str) -> Result:
    title = FORMATS[job.options.format].title
    return _skipped(job, f"kept an existing {title} that {difference}; {advice}")


def _skipped(job: Job, *warnings: str) -> Result:
    return job._replace(warnings=warnings).result("skipped")
