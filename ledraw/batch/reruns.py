"""Decide what becomes of a job whose output exists: it is skipped, or it replaces the file."""

import os
from collections.abc import Sequence

from ledraw.batch.existing_outputs import ExistingOutputs
from ledraw.batch.job import Job, Result, Step, settings_of
from ledraw.batch.naming.assign import fit_among_existing_files
from ledraw.errors import LEFT_OUT, LedrawError
from ledraw.metadata.output_files import was_saved_by_editor
from ledraw.metadata.record import VERSION, Record
from ledraw.options import Options

REPLACES_OTHER = (
    "it replaces another photograph's output; without --overwrite it would get a free name"
)
REPLACES_EDIT = "it replaces an output that another program has edited, because of --overwrite"
REPLACES_LARGER_SET = "it replaces a picture that was merged from more frames, because of --update"
_OVERWRITE_IT = "replace it with --overwrite, or use another -o"
_UPDATE_IT = "convert it again with --update, or use another -o"


def without_finished_work(
    steps: Sequence[Step], update: bool, existing: ExistingOutputs
) -> list[Step]:
    return [_decided(step, update, existing) for step in steps]


def planned_again(job: Job) -> Step:
    """For a job whose name another run has taken in the meantime."""
    existing = ExistingOutputs()
    (step,) = fit_among_existing_files({0: job}, job.sources, existing).values()
    return _decided(step, False, existing)


def _decided(step: Step, update: bool, existing: ExistingOutputs) -> Step:
    if isinstance(step, Result) or not os.path.lexists(step.output):
        return step
    try:
        return _rerun(step, update, existing)
    except LedrawError as fault:
        return step.failed(fault)


def _rerun(job: Job, update: bool, existing: ExistingOutputs) -> Step:
    record = existing.record(job.output)
    if record is None:
        why = "ledraw did not make, or that was changed since"
        return job if job.overwrite else _kept(job, why, _OVERWRITE_IT)
    if record.version > VERSION:
        return job if job.overwrite else _kept(job, "came from a later ledraw", _OVERWRITE_IT)
    if job.overwrite:
        if not existing.shows(job.output, job.sources):
            return job.warned(REPLACES_OTHER)
        return job.warned(REPLACES_EDIT) if was_saved_by_editor(job.output) else job
    difference = _difference(job, record, existing)
    if difference is None:
        by_name = {os.path.basename(source): source for source in job.sources}
        reminders = [
            f"{by_name.get(name, name)}{LEFT_OUT}it has no output; convert it by itself"
            for name in record.left_out
        ]
        return job._replace(reference=by_name.get(record.source)).skipped(*reminders)
    if was_saved_by_editor(job.output):
        return _kept(job, "another program has saved since", _OVERWRITE_IT)
    if not update:
        return _kept(job, difference, _UPDATE_IT)
    if len(record.sources) > len(job.sources):
        job = job.warned(REPLACES_LARGER_SET)
    return job._replace(overwrite=True)


def _difference(job: Job, record: Record, existing: ExistingOutputs) -> str | None:
    wanted = job.settings
    # An option that the record's ledraw did not have yet was at its default.
    recorded = settings_of(Options(), None) | record.settings
    changed = [name.replace("_", "-") for name in recorded if recorded[name] != wanted.get(name)]
    if changed:
        return f"came from other settings ({', '.join(changed)})"
    origin = existing.origin(job.sources)
    if job.is_merged and not origin.same_photograph(record.origin):
        return "was merged from other frames"
    if not origin.unchanged(record.origin):
        return "was made before its source or sidecar was edited"
    return None


def _kept(job: Job, difference: str, advice: str) -> Result:
    title = job.options.file_format.title
    return job.skipped(f"kept an existing {title} that {difference}; {advice}")
