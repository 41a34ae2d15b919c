"""Merge a bracket, a burst or a pixel-shift set.

1. `survey` reads every frame once, and chooses the reference.
2. A `Stack` starts from the reference. Each other frame is then read again, and
   - `alignment` and `exposure` measure it against the merge so far, on small `guides`;
   - `layer` demosaicks it, and `motion` resamples it to the reference's view;
   - `mismatch` finds what moved, and the `accumulator` adds the rest by its `weights`.

Only the merge and one frame are ever in memory.
"""

import gc
from collections.abc import Sequence

from ledraw.errors import LEFT_OUT, InputError, naming
from ledraw.frame.frame import Frame
from ledraw.merging import survey
from ledraw.merging.members import Member, Merged
from ledraw.merging.stack import Stack
from ledraw.merging.survey import SAME_EXPOSURE, Sighting
from ledraw.options import Options


def merge_frames(members: Sequence[Member], options: Options, threads: int) -> Merged:
    """If only one frame can be used, it comes back as it was read."""
    sightings, warnings = _surveyed(members)
    reference = survey.reference_among(sightings)
    frame, used = _stacked(members, sightings, reference, options, threads)
    if frame is None and len(sightings) > 2:  # the reference itself may be the stray one
        others = [one for one in sightings if one is not reference]
        second = survey.reference_among(others)
        frame, with_second = _stacked(members, others, second, options, threads)
        if frame:
            reference, used = second, with_second
    name = members[reference.member].name
    warnings += [
        f"{members[one.member].name}{LEFT_OUT}it cannot be aligned with {name}; "
        "check that it shows the same scene"
        for one in sightings
        if one.member not in used
    ]
    if frame is None:
        frame = _read(members[reference.member])
        warnings.append(f"only {name} was left to merge, so it was converted alone")
    return Merged(frame, reference.member, tuple(sorted(used)), tuple(warnings))


def _surveyed(members: Sequence[Member]) -> tuple[list[Sighting], list[str]]:
    """The frames that can be read, and a warning for each of the others."""
    sightings: list[Sighting] = []
    faults: list[tuple[str, InputError]] = []
    for index, member in enumerate(members):
        try:
            sightings.append(survey.sighting_of(index, _read_alone(member)))
        except InputError as fault:
            if fault.options:  # an option is at fault, such as another camera's dark frame
                raise fault.prefixed(member.name) from None
            faults.append((member.name, fault))
    if not sightings:
        raise faults[0][1].prefixed(faults[0][0])
    _refuse_other_sensors(members, sightings)
    warnings = [f"{name}{LEFT_OUT}{fault}" for name, fault in faults]
    return survey.with_exposures(sightings), warnings


def _refuse_other_sensors(members: Sequence[Member], sightings: list[Sighting]) -> None:
    sensors = [one.sensor for one in sightings]
    usual = max(sensors, key=sensors.count)
    strays = [
        f"{members[one.member].name} {difference}"
        for one in sightings
        if (difference := one.sensor.difference(usual))
    ]
    if strays:
        raise InputError(f"{', and '.join(strays)}; merge only frames of one camera and size")


def _stacked(
    members: Sequence[Member],
    sightings: list[Sighting],
    reference: Sighting,
    options: Options,
    threads: int,
) -> tuple[Frame | None, list[int]]:
    """The merged frame, or None if no other frame joined the reference, and the members in it."""
    used = [reference.member]
    if len(sightings) == 1:
        return None, used
    darkest = min(one.stops for one in sightings) + SAME_EXPOSURE
    stack = Stack(_read(members[reference.member]), reference.stops < darkest, options, threads)
    for one in survey.merging_order(sightings, reference):
        if stack.add(_read(members[one.member]), one.stops - reference.stops, one.stops < darkest):
            used.append(one.member)
    return stack.finish() if len(used) > 1 else None, used


def _read(member: Member) -> Frame:
    with naming(member.name):
        return _read_alone(member)


def _read_alone(member: Member) -> Frame:
    gc.collect()  # a reader's cycles hold on to the last file's content
    return member.read()
