"""Settle what a batch consists of: its inputs, its options, and where its outputs go."""

import os
from collections.abc import Sequence
from typing import NamedTuple

from ledraw.batch.existing_outputs import ExistingOutputs
from ledraw.batch.finding.calibration_frames import find_stacks
from ledraw.batch.finding.inputs import Input, find_inputs
from ledraw.batch.finding.left_out import calibration_frames, earlier_outputs
from ledraw.batch.job import Result, Stack
from ledraw.batch.paths import file_stamp
from ledraw.batch.request import Request, for_one_file, names_a_file, options_for
from ledraw.errors import UsageError, concerning
from ledraw.metadata.output_files import is_original
from ledraw.options import Options, checks


class Batch(NamedTuple):
    request: Request
    options: Options
    inputs: list[Input | Result]
    """A result stands for a file that the user named, and that is not to be converted."""
    stacks: tuple[Stack, ...]
    output_file: str | None
    """If `-o` names a file."""
    protected: list[str]
    """Every file that the batch reads. None may be replaced."""


def find_batch(names: Sequence[str], request: Request, existing: ExistingOutputs) -> Batch:
    if request.overwrite and request.update:
        fault = UsageError("--overwrite and --update exclude each other; give one")
        raise fault.about("overwrite", "update")
    request = request._replace(merge=checks.merge("merge", request.merge))
    inputs = find_inputs(names, request.recursive)
    # A folder of inputs may grow, so its output is a folder, whatever that is called.
    one_input_file = len(inputs) == 1 and not any(map(os.path.isdir, names))
    output_file = None
    if names_a_file(request, one_input_file or bool(request.merge)):
        request, output_file = for_one_file(request), request.output
    options = options_for(request, output_file)
    stacks = find_stacks(options)

    named = set(names)
    left_out = earlier_outputs(
        inputs,
        named,
        writes_dngs=options.file_format.for_editor,
        writes_beside_inputs=request.output is None,
        merges=bool(request.merge),
        existing=existing,
    )
    if len(left_out) == len(inputs):
        raise UsageError("nothing to convert: ledraw wrote these DNGs; name their RAW files")
    protected = [one.path for one in inputs if one.path not in left_out]
    protected += [path for stack in stacks for path in stack.paths]
    if request.match:
        protected.append(request.match)
    with concerning("output"):
        _check_output(request.output, output_file, protected)
    left_out |= calibration_frames(inputs, stacks)
    if len(left_out) == len(inputs):
        raise UsageError(
            "nothing to convert: every input is a dark or flat frame; name the photographs too"
        )
    reported = [one for one in inputs if one.path in named or one.path not in left_out]
    entries = [left_out.get(one.path, one) for one in reported]
    return Batch(request, options, entries, stacks, output_file, protected)


def _check_output(output: str | None, file: str | None, protected: Sequence[str]) -> None:
    if file is None:
        if output and os.path.lexists(output) and not os.path.isdir(output):
            raise UsageError(
                f"{output} is a file; give a folder, or one input and a name such as out.tif"
            )
    elif os.path.exists(file) and file_stamp(file) in map(file_stamp, protected):
        raise UsageError(f"{file} is an input; give the output another name")
    elif is_original(file):
        raise UsageError(
            f"{file} is a camera's original, which ledraw never replaces; choose another name"
        )
