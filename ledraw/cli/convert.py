"""`ledraw convert`."""

import contextlib
import os
import sys
from typing import TYPE_CHECKING, Any

import click

from ledraw.cli import flags
from ledraw.cli.framework import ANY_PATH, SectionedCommand, option, section
from ledraw.cli.terminal import is_terminal, progress_bar, say
from ledraw.errors import LedrawError, UsageError, concerning, naming
from ledraw.machine import usable_cores
from ledraw.options import NAMES
from ledraw.options.parsing import as_path, as_word, without_enclosing_quotes

if TYPE_CHECKING:
    from ledraw.batch.request import Preset, Request
    from ledraw.cli.report import Report

_MOST_EARLY_WORKERS = 4
_SWITCH: dict[str, Any] = {"is_flag": True, "default": None}


@click.command(
    cls=SectionedCommand,
    params=[
        click.Argument(["inputs"], nargs=-1, type=ANY_PATH, metavar="INPUT..."),
        *section(
            "Common",
            option(
                "-o",
                "--output",
                type=ANY_PATH,
                metavar="DIR|FILE|-",
                help="The folder to write to, or a file such as photo.jpg.  "
                "[default: beside each input]",
            ),
            option(
                "-r",
                "--recursive/--no-recursive",
                default=None,
                help="Include subfolders, and keep their structure under -o.",
            ),
            *flags.named("format", "size", "wb", "exposure", "method", "denoise", "lens"),
            option(
                "--merge",
                metavar="auto|all|N|off",
                help="Merge brackets and bursts: those that it finds, all the inputs, or every N.",
            ),
        ),
        *section(
            "Files",
            option(
                "--overwrite/--no-overwrite",
                default=None,
                help="Convert again, and replace the outputs that exist.",
            ),
            option(
                "--update/--no-update",
                default=None,
                help="Replace only the outputs whose settings or source have changed.",
            ),
            option(
                "--name",
                metavar="TEMPLATE",
                help='Name the outputs, such as "{date}/{name}" or "trip_{number:04}". '
                "Numbers start at 1, in order of capture. "
                "Also: ext, folder, camera, make, model, lens, iso, focal_length, f_number.",
            ),
            option(
                "--keep-time/--no-keep-time",
                default=None,
                help="Give each output its source's file time.",
            ),
            option(
                "--files-from",
                type=ANY_PATH,
                metavar="FILE|-",
                help="Read the names of inputs from a file, one to a line.",
            ),
            option("--dry-run", **_SWITCH, help="List the outputs, and write nothing."),
            option("--stdout", **_SWITCH, help="Write one output to standard output."),
        ),
        *section("Picture", *flags.named("deblur", *flags.PICTURE, "region", "sharpen")),
        *section("Colour", *flags.named("tone", "profile", "lut")),
        *section(
            "Output",
            *flags.named("hdr"),
            *flags.named("quality", "colorspace", "gamma", "depth", "compression", "metadata"),
        ),
        *section(
            "Lens and sensor",
            *flags.named("lens-profile", "lens-database", "dark", "flat", "hot-pixels"),
        ),
        *section(
            "Batch",
            option(
                "--preset",
                type=ANY_PATH,
                metavar="FILE.toml",
                help="Read options from a file, with lines like exposure = 0.5. Flags override it.",
            ),
            option(
                "--match",
                type=ANY_PATH,
                metavar="FILE",
                help="Give all outputs this photograph's white balance, exposure, tone, "
                "chromatic aberration, noise level and blur radius. It suits panoramas and scans.",
            ),
            option(
                "--deflicker/--no-deflicker",
                default=None,
                help="Remove flicker in exposure and white balance from a time-lapse.",
            ),
            option(
                "-j",
                "--jobs",
                type=click.IntRange(1),
                metavar="N",
                help="How many cores to use.  [default: all]",
            ),
            option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
        ),
        *section("Rarely needed", *flags.named("black", "white", "steepness", "decoder")),
        *section(
            "Messages",
            option("--json", **_SWITCH, help="Print one line of JSON for each file."),
            option(
                "-q",
                "--quiet",
                **_SWITCH,
                help="Print only errors, and warnings of lost or missing outputs.",
            ),
            option("-v", "--verbose", **_SWITCH, help="Print a line for each file."),
        ),
    ],
    epilog="""\b
    Examples:
      ledraw convert *.dng
      ledraw convert -r card -o jpegs --format jpeg --size 2048 --sharpen 1
      ledraw convert frames --match frames/0001.NEF --wb auto --exposure auto
      ledraw convert card --merge auto -o merged
      ledraw convert night.NEF --denoise 0.7 --lens all --format dng

    A photograph that has its output already is skipped, so the same command resumes a run.
    Exit codes: 0 all converted or skipped, 1 some failed, 2 wrong usage, 130 interrupted.""",
)
@click.pass_context
def convert(context: click.Context, inputs: tuple[str, ...], **values: Any) -> None:
    """Convert RAW files, or folders of them, to TIFF, JPEG and other formats."""
    from ledraw.batch.running.processes import starting_early

    settings = flags.given(values)
    context.with_resource(starting_early(_workers_to_expect(inputs, settings)))
    from ledraw.batch.request import Preset

    preset = Preset()
    if "name" in settings:
        settings["name"] = without_enclosing_quotes(settings["name"])
    if "preset" in settings:
        from ledraw.cli.preset import with_preset

        settings, preset = with_preset(settings, context.command.params)
    try:
        failures = _convert(inputs, settings, preset)
    except LedrawError as fault:
        raise preset.blamed_for(fault) from None
    context.exit(1 if failures else 0)


def _workers_to_expect(inputs: tuple[str, ...], settings: dict[str, Any]) -> int:
    """A guess, before any folder is read. More start later if they are needed."""
    if settings.get("dry_run") or settings.get("scheduler"):
        return 0
    files = len(inputs) if all(map(os.path.isfile, inputs)) else _MOST_EARLY_WORKERS
    return min(files, settings.get("jobs") or usable_cores(), _MOST_EARLY_WORKERS)


def _convert(inputs: tuple[str, ...], settings: dict[str, Any], preset: "Preset") -> int:
    """Returns how many files failed."""
    from ledraw.cli.notes import show_notes
    from ledraw.cli.report import Report

    if settings.get("output") == "-":
        settings |= {"output": None, "stdout": True}
    _refuse_together(settings, "quiet", "verbose")
    _refuse_together(settings, "stdout", "output", "json", "dry_run", "scheduler", "deflicker")
    quiet = bool(settings.get("quiet"))
    show_notes(quiet)
    names = _input_names(inputs, settings.get("files_from"))
    request = _request(settings, preset)
    report = Report(
        as_json=bool(settings.get("json")),
        quiet=quiet,
        verbose=bool(settings.get("verbose")),
        dry_run=request.dry_run,
        auto_exposure=as_word(settings.get("exposure")) == "auto" and not request.match,
    )
    if settings.get("stdout"):
        _pipe(names, request, report)
    else:
        _run_batch(names, request, report, with_bar=not (quiet or request.dry_run))
    return report.counts["failed"]


def _request(settings: dict[str, Any], preset: "Preset") -> "Request":
    from ledraw.batch.request import Request

    given = {name: settings[name] for name in Request._fields if settings.get(name) is not None}
    for name in given.keys() & {"output", "match"}:
        given[name] = as_path(given[name])
    given["picture"] = {name: settings[name] for name in NAMES if name in settings}
    given["preset"] = preset
    return Request(**given)


def _refuse_together(settings: dict[str, Any], name: str, *others: str) -> None:
    for other in others:
        if settings.get(name) and settings.get(other):
            raise UsageError(
                f"--{name} and --{other.replace('_', '-')} exclude each other; give one"
            ).about(name, other)


def _input_names(inputs: tuple[str, ...], file_list: str | None) -> list[str]:
    names = list(map(as_path, inputs))
    advice = "name some RAW files or a folder: ledraw convert *.dng"
    if file_list is not None:
        from ledraw.cli.text_files import read_file_list

        with concerning("files_from"), naming(file_list):
            names += read_file_list(file_list)
        if not names:
            raise UsageError(f"{file_list} lists no files; {advice}").about("files_from")
    if not names:
        raise UsageError(advice)
    return names


def _run_batch(names: list[str], request: "Request", report: "Report", with_bar: bool) -> None:
    from ledraw.batch.run import prepare_batch, run_batch

    with contextlib.ExitStack() as cleanup:
        try:
            steps = prepare_batch(names, request, cleanup)
        except (KeyboardInterrupt, SystemExit):
            say("interrupted: 0 converted, while the batch was being prepared; run it again")
            raise
        results = run_batch(steps, request)
        try:
            with (
                progress_bar(len(steps), "file", wanted=with_bar) as advance,
                contextlib.closing(results),
            ):
                for _, result in results:
                    report.add(result)
                    advance()
        except (KeyboardInterrupt, SystemExit):
            report.finish(left=len(steps) - report.counts.total())
            raise
        report.finish()


def _pipe(names: list[str], request: "Request", report: "Report") -> None:
    from ledraw.batch.run import convert_to_memory

    if sys.stdout is None:
        raise UsageError("standard output is closed, so the picture has nowhere to go; use -o")
    if is_terminal(sys.stdout):
        raise UsageError("--stdout would print a picture on the terminal; redirect it, or use -o")
    result, picture = convert_to_memory(names, request)
    unsent = memoryview(picture)
    while unsent:  # under python -u, one write may take only a part
        unsent = unsent[sys.stdout.buffer.write(unsent) :]
    sys.stdout.buffer.flush()
    report.add(result)
    report.finish()
