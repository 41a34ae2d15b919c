"""The files among the inputs that are no photographs to convert.

These are the dark and flat frames, and the linear DNGs that ledraw itself wrote.
"""

import contextlib
import os
from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path

from ledraw.batch.existing_outputs import ExistingOutputs
from ledraw.batch.finding.inputs import Input
from ledraw.batch.job import Result, Stack
from ledraw.batch.paths import PathKeys, folded
from ledraw.errors import InputError


def calibration_frames(inputs: Sequence[Input], stacks: Sequence[Stack]) -> dict[str, Result]:
    """The result for each, by its path."""
    if not stacks:
        return {}
    keys = PathKeys()
    kinds = {keys.of_file(path): stack.kind for stack in stacks for path in stack.paths}
    results = {}
    for one in inputs:
        if kind := kinds.get(keys.of_file(one.path)):
            why = f"it was used as a {kind} frame, and was not converted"
            results[one.path] = Result(Path(one.path), None, "skipped", warnings=(why,))
    return results


def earlier_outputs(
    inputs: Sequence[Input],
    named: Collection[str],
    writes_dngs: bool,
    writes_beside_inputs: bool,
    merges: bool,
    existing: ExistingOutputs,
) -> dict[str, Result]:
    """The result for each of ledraw's DNGs that is not to be converted again, by its path."""
    records = {}
    originals = defaultdict(list)
    for one in inputs:
        if folded(one.path).endswith(".dng") and (record := existing.record(one.path)):
            records[one.path] = record
        else:
            originals[folded(os.path.basename(one.path))].append(one.path)

    def source_is_an_input(path: str) -> bool:
        record = records[path]
        if record.sources:
            frames = [one for name in record.sources for one in originals.get(folded(name), ())]
            # Without --merge, it repeats no other output.
            return (merges or writes_dngs) and existing.was_merged_from_any(record, frames)
        for source in originals.get(folded(record.source), ()):
            with contextlib.suppress(InputError):
                if existing.shows(path, [source]):
                    return True
        return False

    def is_left_out(path: str) -> bool:
        if merges and source_is_an_input(path):
            return True
        if path not in named:
            return writes_dngs or source_is_an_input(path)
        if not writes_dngs or len(inputs) == 1:
            return False
        # A shell's *.dng names the outputs of the last run too.
        return writes_beside_inputs or source_is_an_input(path)

    why = "it is a linear DNG that ledraw wrote; to convert it again, name it alone"
    return {
        path: Result(Path(path), Path(path), "skipped", warnings=(why,))
        for path in filter(is_left_out, records)
    }
