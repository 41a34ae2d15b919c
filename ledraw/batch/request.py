"""What the user asked for, and how it is settled once the inputs are known."""

import importlib.util
import os
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from ledraw.errors import LedrawError, UsageError, missing_extra
from ledraw.options import Options, options_from
from ledraw.options.formats import format_of, refuse_other_format

PathName = str | os.PathLike[str]


class Preset(NamedTuple):
    path: str = ""
    options: frozenset[str] = frozenset()
    """The options that it set and no flag overrode."""

    def blamed_for(self, fault: LedrawError) -> LedrawError:
        """The fault, which now names the preset if that has a part in it."""
        involved = sorted(name.replace("_", "-") for name in self.options & fault.options)
        if not involved:
            return fault
        return fault.prefixed(f"the preset {self.path} sets {' and '.join(involved)}")


class Request(NamedTuple):
    """The flags of `ledraw convert`."""

    picture: Mapping[str, Any] = MappingProxyType({})
    """Values for the fields of `Options`."""
    output: str | None = None
    recursive: bool = False
    overwrite: bool = False
    update: bool = False
    match: str | None = None
    name: str | None = None
    deflicker: bool = False
    merge: str | int | None = None
    """auto, all, or the number of frames in a set."""
    keep_time: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    dry_run: bool = False
    preset: Preset = Preset()


def names_a_file(request: Request, may_be_one_output: bool) -> bool:
    """Whether `-o` names the output file itself, as opposed to a folder."""
    output = request.output
    if not output or not may_be_one_output or os.path.isdir(output):
        return False
    flag_beats_preset = "name" in request.preset.options and "output" not in request.preset.options
    if request.name is not None and not flag_beats_preset:
        return False
    refuse_other_format(output, "output", "or end it in / to make a folder of that name")
    return format_of(output) is not None


def for_one_file(request: Request) -> Request:
    """A file name in `-o` overrides the name and the format in a preset."""
    picture = dict(request.picture)
    if "format" in request.preset.options and "output" not in request.preset.options:
        del picture["format"]
    preset = request.preset
    if "format" not in picture:
        preset = preset._replace(options=preset.options - {"format"})
    return request._replace(picture=picture, name=None, preset=preset)


def options_for(request: Request, file: str | None = None) -> Options:
    """The suffix of the output's `file` name, or of `--name`, can choose the format."""
    name, flag = (file, "output") if file else (request.name, "name")
    implied = format_of(name or "")
    try:
        options = options_from({"format": implied or "tiff", **request.picture})
        if implied not in (None, options.format):
            raise UsageError(
                f"the suffix of {name} does not fit --format {options.format}; "
                "leave one of them out"
            ).about("format")
        _require_extra(options)
    except LedrawError as fault:
        if implied and "format" in fault.options:
            fault.about(flag)
        raise
    return options


def _require_extra(options: Options) -> None:
    if options.file_format.extra is None:
        return
    extra, module = options.file_format.extra
    if not importlib.util.find_spec(module):
        raise missing_extra(extra, f"--format {options.format}").about("format")
