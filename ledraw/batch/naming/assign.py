"""Give each job an output name that costs no other file its place."""

import functools
import itertools
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ledraw.batch.existing_outputs import ExistingOutputs
from ledraw.batch.finding.batch import Batch
from ledraw.batch.job import Job, Step, jobs_in, with_steps
from ledraw.batch.naming.numbering import named_by_template
from ledraw.batch.naming.ownership import (
    is_own_without_template,
    keeps_its_chosen_name,
    names_the_sources,
)
from ledraw.batch.naming.template import Template
from ledraw.batch.naming.usual import MERGED, output_paths, usual_name, usual_stem
from ledraw.batch.paths import PathKeys, file_stamp, folded
from ledraw.errors import LedrawError, OutputError
from ledraw.metadata.output_files import is_original, was_saved_by_editor
from ledraw.metadata.record import VERSION

# Each of these warnings goes on with the name of a file.
RENAMED = "the usual name was taken, so its output is "
CASE_CLASH = "on Windows and macOS, its output would have the same name as "


def with_output_names(
    steps: Sequence[Step], batch: Batch, template: Template | None, existing: ExistingOutputs
) -> list[Step]:
    jobs = jobs_in(steps)
    if not jobs:
        return list(steps)
    folder = batch.request.output
    if file := batch.output_file:
        wanted = {
            place: job._replace(output=file, named_by_user=True) for place, job in jobs.items()
        }
    elif template:
        wanted = named_by_template(jobs, template, folder, existing)
    else:
        paths = output_paths(list(jobs.values()), folder, batch.protected)
        wanted = {
            place: _renamed(job, path)
            for (place, job), path in zip(jobs.items(), paths, strict=True)
        }
    return with_steps(steps, fit_among_existing_files(wanted, batch.protected, existing))


def fit_among_existing_files(
    wanted: Mapping[int, Job], protected: Sequence[str], existing: ExistingOutputs
) -> dict[int, Step]:
    """Each job comes with the name that it gets if nothing is in the way."""
    names = _Names(wanted, protected, existing)
    steps: dict[int, Step] = {}
    # Every photograph finds its own output before any other looks for a name.
    for attempt in names.own_at_wanted_name, names.own_at_other_name, names.new_name:
        for place, job in wanted.items():
            try:
                if place not in steps and (named := attempt(job)):
                    steps[place] = named
            except LedrawError as fault:
                steps[place] = job.failed(fault)
    return steps


def _renamed(job: Job, path: str) -> Job:
    """With another name in the same folder."""
    name = os.path.basename(path)
    if job.numbering:
        folders = job.chosen_name.split("/")[:-1]
        return job._replace(output=path, chosen_name="/".join([*folders, name]), first_choice=False)
    is_usual = name == usual_name(job)
    is_the_sources_own = is_usual and not job.is_merged
    chosen_name = "" if is_the_sources_own else name
    return job._replace(output=path, chosen_name=chosen_name, first_choice=is_usual)


class _Names:
    def __init__(
        self, wanted: Mapping[int, Job], protected: Sequence[str], existing: ExistingOutputs
    ) -> None:
        self._existing = existing
        self._keys = PathKeys()
        self._taken = {self._keys.of_name(job.output) for job in wanted.values()}
        self._claimed: set[object] = set()  # the files that some job has found to be its own
        self._protected = set(map(file_stamp, protected))
        self._numbers: dict[object, Iterator[int]] = defaultdict(lambda: itertools.count(2))
        self._files_by_stem = functools.cache(self._index_by_stem)
        self._merged_by_frame = functools.cache(self._index_by_frame)

    def own_at_wanted_name(self, job: Job) -> Job | None:
        if not os.path.lexists(job.output):
            return None
        if job.first_choice:
            is_own = self._existing.shows(job.output, job.sources)
        else:  # under a template, `numbering` has found such outputs already
            is_own = not job.numbering and self._is_own(job.output, job)
        return self._claim(job) if is_own else None

    def own_at_other_name(self, job: Job) -> Job | None:
        if job.named_by_user or job.numbering:
            return None
        for path in self._namesakes(job):
            record = self._existing.record(path)
            if record is None or not names_the_sources(record, job):
                continue
            if self._keys.of_file(path) in self._claimed or file_stamp(path) in self._protected:
                continue
            if self._is_own(path, job):
                return self._claim(_renamed(job, path))
        return None

    def new_name(self, job: Job) -> Job:
        if os.path.isdir(job.output):
            raise OutputError(
                f"cannot write {job.output}, because a folder has that name; move it or use -o"
            )
        if os.path.lexists(job.output) and self._must_stay(job):
            job = _renamed(job, self._free_name(job.output))
        self._taken.add(self._keys.of_name(job.output))
        if not job.first_choice and not job.numbering:
            job = job.warned(RENAMED + os.path.basename(job.output))
        if twin := self._same_name_in_other_case(job.output):
            job = job.warned(f"{CASE_CLASH}{twin}; use -o to keep them apart")
        return job

    def _must_stay(self, job: Job) -> bool:
        """Whether the job has to make way for the file that has its name."""
        if self._keys.of_file(job.output) in self._claimed:
            return True
        record = self._existing.record(job.output)
        if record is None:
            return is_original(job.output)
        if record.version > VERSION:
            return False  # it may be this photograph's; `reruns` keeps it unless told otherwise
        if job.named_by_user:
            if not job.overwrite:
                raise OutputError(
                    f"{job.output} holds another photograph; "
                    "choose another name, or give --overwrite"
                )
            return False
        if not job.overwrite or was_saved_by_editor(job.output):
            return True
        return not keeps_its_chosen_name(job.output, record)

    def _is_own(self, path: str, job: Job) -> bool:
        return is_own_without_template(path, job, self._existing, self._namesakes(job))

    def _claim(self, job: Job) -> Job:
        self._claimed.add(self._keys.of_file(job.output))
        return job

    def _namesakes(self, job: Job) -> list[str]:
        """The files in the job's folder whose names could have grown from its sources'."""
        folder, suffix = os.path.dirname(job.output), job.options.suffix
        names = list(self._files_by_stem(folder, suffix).get(folded(usual_stem(job)), ()))
        if job.is_merged:
            by_frame = self._merged_by_frame(folder, suffix)
            for source in job.sources:
                names += by_frame.get(folded(os.path.basename(source)), ())
        return [os.path.join(folder, name) for name in dict.fromkeys(names)]

    def _index_by_frame(self, folder: str, suffix: str) -> dict[str, list[str]]:
        """Each merged output is listed under the names of its frames."""
        index = defaultdict(list)
        for name in self._existing.names_in(folder):
            if MERGED in name and folded(name).endswith(suffix):
                record = self._existing.record(os.path.join(folder, name))
                for frame in record.sources if record else ():
                    index[folded(frame)].append(name)
        return index

    def _same_name_in_other_case(self, path: str) -> str | None:
        """Only a file system that tells A.jpg from A.JPG can have one."""
        folder, name = os.path.split(path)
        stem, suffix = os.path.splitext(folded(name))
        for other in self._files_by_stem(folder, suffix).get(stem, ()):
            if folded(other) == folded(name) and not os.path.lexists(path):
                return other
        return None

    def _index_by_stem(self, folder: str, suffix: str) -> dict[str, list[str]]:
        """a_b_2.tif is listed under a, a_b and a_b_2."""
        index = defaultdict(list)
        for name in self._existing.names_in(folder):
            if folded(name).endswith(suffix):
                parts = folded(name).removesuffix(suffix).split("_")
                for count in range(1, len(parts) + 1):
                    index["_".join(parts[:count])].append(name)
        return index

    def _free_name(self, path: str) -> str:
        stem, suffix = os.path.splitext(path)
        numbers = self._numbers[self._keys.of_name(path)]
        while True:
            name = f"{stem}_{next(numbers)}{suffix}"
            if self._keys.of_name(name) not in self._taken and not os.path.lexists(name):
                return name
