"""Turn the inputs into jobs."""

import os

from ledraw.batch.finding.batch import Batch
from ledraw.batch.job import Job, Result, Step, failure
from ledraw.errors import InputError


def jobs_for(batch: Batch) -> list[Step]:
    """One job for each input that can be found."""
    request = batch.request
    steps: list[Step] = []
    for one in batch.inputs:
        if isinstance(one, Result):
            steps.append(one)
        elif one.fault or not os.path.exists(one.path):
            steps.append(failure(one.path, one.fault or InputError("no such file; check the name")))
        else:
            job = Job(
                sources=(one.path,),
                options=batch.options,
                subfolder=one.subfolder,
                overwrite=request.overwrite,
                keep_time=request.keep_time,
                preset=request.preset,
            )
            steps.append(job)
    return steps
