"""Which file is a photograph's own output, and so may be skipped or replaced.

ledraw replaces a file only under a name that it chose itself for that photograph, or that the
command names. A copy, an edit or an output that the user named shows the same photograph and has
the same record. Only its name tells it apart, so the record holds the name that ledraw chose.
"""

import os
import re
import unicodedata
from collections.abc import Callable
from pathlib import PurePath

from ledraw.batch.existing_outputs import ExistingOutputs
from ledraw.batch.job import Job
from ledraw.batch.naming.usual import folders_of, plain_name, usual_name
from ledraw.batch.paths import folded
from ledraw.metadata.output_files import is_original, was_saved_by_editor
from ledraw.metadata.record import Record


def same_name(first: str, second: str) -> bool:
    """Some file systems change a name's Unicode form."""
    return unicodedata.normalize("NFC", first) == unicodedata.normalize("NFC", second)


def keeps_its_chosen_name(path: str, record: Record) -> bool:
    """Whether a file of any photograph is still called what ledraw called it."""
    if record.sources and not record.output:
        return False  # the user named it
    chosen = record.output or plain_name(record.source, os.path.splitext(path)[1])
    return same_name(os.path.basename(path), chosen.rpartition("/")[2])


def names_the_sources(record: Record, job: Job) -> bool:
    """A set stays the same set when frames are added or deleted, even at its start."""
    names = [folded(os.path.basename(source)) for source in job.sources]
    recorded = record.sources or (record.source,)
    if folded(recorded[0]) == names[0]:
        return True
    folder = os.path.dirname(job.source)
    remaining = {folded(name) for name in recorded if os.path.lexists(os.path.join(folder, name))}
    return bool(record.sources) and bool(remaining) and remaining <= set(names)


def is_own_without_template(
    path: str, job: Job, existing: ExistingOutputs, namesakes: list[str]
) -> bool:
    """`namesakes` are the files in its folder whose names start as the source's does."""
    record, name = existing.record(path), os.path.basename(path)
    if record is None or not existing.shows(path, job.sources):
        return False
    if same_name(name, usual_name(job)):
        return True
    if record.numbering:
        return False
    if record.output is not None:
        return same_name(name, record.output)
    if was_saved_by_editor(path):
        return False
    return path == job.output or _could_be_a_longer_name(path, job, existing, namesakes)


def is_own_under_template(
    path: str,
    name: str,
    record: Record,
    expected: Callable[[], set[str]],
    existing: ExistingOutputs,
) -> bool:
    """For a file that shows the photograph, and that the same template named.

    `name` counts from the output folder. `expected` gives the names that the template may have
    made for the photograph with this record's number.
    """
    if record.output is not None:
        return same_name(name, record.output)
    wanted = expected()
    if any(same_name(name, one) for one in wanted):
        return True
    without_number = re.sub(r"_\d+(?=\.\w+$)", "", name)
    if without_number not in wanted or was_saved_by_editor(path):
        return False
    return _was_next_free_number(path, record, existing)


# The rest serves records that do not hold their name. There ledraw trusts only a name that it
# could have chosen, and only while the files that made it choose so are still there.


def _could_be_a_longer_name(
    path: str, job: Job, existing: ExistingOutputs, namesakes: list[str]
) -> bool:
    source = PurePath(os.path.abspath(job.source))
    labels = (*folders_of(source), source.suffix[1:])
    optional_labels = "".join(f"(?:_{re.escape(label)})?" for label in labels)
    pattern = rf"{re.escape(source.stem)}({optional_labels})(_\d+)?{re.escape(job.options.suffix)}"
    parts = re.fullmatch(pattern, os.path.basename(path))
    record = existing.record(path)
    if not (parts and record):
        return False
    if parts[2]:
        return _was_next_free_number(path, record, existing)
    return any(_is_rival(other, record, job, existing) for other in namesakes)


def _is_rival(path: str, own: Record, job: Job, existing: ExistingOutputs) -> bool:
    """Whether this file would have kept the job from its plain name."""
    plain = folded(plain_name(job.source, job.options.suffix))
    record = existing.record(path)
    if record is None:  # a RAW file can be in the way itself, as a.dng is for its linear DNG
        return folded(os.path.basename(path)) == plain and is_original(path)
    wants_same_name = folded(plain_name(record.source, job.options.suffix)) == plain
    return wants_same_name and not record.origin.same_photograph(own.origin)


def _was_next_free_number(path: str, record: Record, existing: ExistingOutputs) -> bool:
    """For NAME_4: whether NAME, NAME_2 and NAME_3 exist, and NAME holds another photograph."""
    folder, name = os.path.split(path)
    numbered_stem, suffix = os.path.splitext(name)
    stem, _, digits = numbered_stem.rpartition("_")
    series = existing.numbered_series(folder, stem, suffix)
    if digits.startswith("0") or not 2 <= int(digits) <= len(series.paths):
        return False
    first = series.paths[0]
    if existing.record(first) is None and not is_original(first):
        return False  # such a file was skipped, and made nothing take another name
    return series.first_showing(record.origin) == int(digits) - 1
