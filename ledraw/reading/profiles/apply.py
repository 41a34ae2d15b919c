"""Read the files of `--profile` and `--lut`, and hand them to a frame."""

from dataclasses import replace

from ledraw.options import Options
from ledraw.options.choices import EMBEDDED
from ledraw.reading.dng.scaling import Described
from ledraw.reading.profiles.choice import profile_file, with_profile
from ledraw.reading.profiles.cube import parse_cube
from ledraw.reading.profiles.user_files import parsed_file
from ledraw.tiff.source import Source


def checked_digests(options: Options) -> dict[str, str]:
    """Of each file, by its option. Raises UsageError for one that cannot be used."""
    digests = {}
    if options.profile and options.profile != EMBEDDED:
        _, digests["profile"] = profile_file(options.profile, options)
    if options.lut:
        _, digests["lut"] = parsed_file(options.lut, parse_cube, "lut")
    return digests


def with_profile_and_lut(header: Described, source: Source, options: Options) -> Described:
    if options.profile or options.tone == "profile":
        header = with_profile(header, source, options)
    if options.lut:
        lut, _ = parsed_file(options.lut, parse_cube, "lut")
        header = replace(header, colour=header.colour._replace(lut=lut))
    return header
