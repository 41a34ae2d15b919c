"""`--merge`: decide which frames go together, and make one job of each set."""

import logging
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from ledraw.batch.finding.batch import Batch
from ledraw.batch.grouping.bursts import sets_among
from ledraw.batch.grouping.captures import capture_of, setup_of
from ledraw.batch.grouping.shots import Shot, in_order_taken, natural_order
from ledraw.batch.job import Job, Step, jobs_in, with_steps
from ledraw.errors import UsageError
from ledraw.metadata.record import origin_of_frame

ALONE = "there is no other frame to merge it with, so it was converted by itself"

Sets = list[list[int]]
"""The frames of each set, in order of capture, as places among the steps."""


def sets_to_merge(steps: Sequence[Step], merge: str | int) -> Sets:
    """It reads only metadata."""
    shots = in_order_taken(jobs_in(steps))
    if merge == "auto":
        return _found_sets(shots)
    order = list(shots)
    if not all(shot.metadata.taken for shot in shots.values()):
        order.sort(key=lambda place: natural_order(shots[place].path))  # so that none moves last
    size = merge if isinstance(merge, int) else max(len(order), 1)
    return [order[start : start + size] for start in range(0, len(order), size)]


def _found_sets(shots: Mapping[int, Shot]) -> Sets:
    by_setup = defaultdict(list)
    for place, shot in _without_copies(shots).items():
        if capture := capture_of(place, shot):
            by_setup[setup_of(shot)].append(capture)
    found = [one for captures in by_setup.values() for one in sets_among(captures)]
    return [[capture.place for capture in one] for one in found]


def _without_copies(shots: Mapping[int, Shot]) -> dict[int, Shot]:
    """Of several files with the same pixels, the one with the shortest name stays."""
    times = Counter(shot.metadata.taken for shot in shots.values())
    seen, copies = set(), set()
    for place, shot in sorted(shots.items(), key=lambda item: len(item[1].path)):
        if shot.metadata.taken and times[shot.metadata.taken] > 1:
            identity = setup_of(shot), origin_of_frame(shot.path).identity
            if identity in seen:
                copies.add(place)
            seen.add(identity)
    return {place: shot for place, shot in shots.items() if place not in copies}


def with_one_job_a_set(steps: Sequence[Step], sets: Sets, batch: Batch) -> list[Step]:
    """Each stands where its first frame did."""
    jobs = jobs_in(steps)
    joined = {places[0]: _joined([jobs[place] for place in places], batch) for places in sets}
    absorbed = {place for places in sets for place in places[1:]}
    steps = [step for place, step in enumerate(with_steps(steps, joined)) if place not in absorbed]
    if batch.output_file and (count := len(jobs_in(steps))) > 1:
        raise UsageError(
            f"{batch.output_file} names one file, but --merge {batch.request.merge} makes {count} "
            "pictures; give -o a folder, or use --merge all"
        ).about("output", "merge")
    if jobs and not sets:
        logging.getLogger("ledraw").warning(
            "--merge auto found no bracket or burst; --merge all merges every input"
        )
    return steps


def _joined(frames: Sequence[Job], batch: Batch) -> Job:
    job, wanted = frames[0], batch.request.merge
    if len(frames) == 1:
        return job.warned(ALONE)
    if isinstance(wanted, int) and len(frames) < wanted:
        job = job.warned(
            f"only {len(frames)} frames were left for the last set of {wanted}; "
            "check the sets with --dry-run"
        )
    return job._replace(sources=tuple(frame.source for frame in frames))
