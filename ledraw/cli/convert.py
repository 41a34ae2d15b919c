"""`ledraw convert`."""

import contextlib
import os
import sys
from typing import TYPE_CHECKING, Any

import click

from ledraw.cli import flags
from ledraw.cli.framework import ANY_PATH, SectionedCommand, option, section
from ledraw.cli.terminal import progress
from ledraw.errors import UsageError, naming
from ledraw.options import NAMES
from ledraw.options.formats import format_of
from ledraw.options.parsing import as_word

if TYPE_CHECKING:
    from ledraw.batch.run import Request
    from ledraw.cli.report import Report

_SWITCH: dict[str, Any] = {"is_flag": True, "default": None}
_RIVALS = [{"wb", "wb_area"}, {"quiet", "verbose"}, {"output", "stdout"}, {"overwrite", "update"}]
"""A flag overrides its rival in a preset too."""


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
                help="Write here, not beside each input. One input can have a file name.",
            ),
            option(
                "-r",
                "--recursive/--no-recursive",
                default=None,
                help="Include subfolders, and mirror them under -o.",
            ),
            *flags.named("format", "size", "wb", "exposure", "tone", "method", "denoise", "lens"),
        ),
        *section(
            "Files",
            option("--overwrite/--no-overwrite", default=None, help="Replace existing pictures."),
            option(
                "--update/--no-update",
                default=None,
                help="Replace only those from other settings or a changed source.",
            ),
            option(
                "--name",
                metavar="TEMPLATE",
                help="Such as {date:%Y-%m-%d}/{name}, or {camera}_{number:04}.",
            ),
            option(
                "--keep-time/--no-keep-time", default=None, help="Give each its source's file time."
            ),
            option(
                "--files-from",
                type=ANY_PATH,
                metavar="FILE|-",
                help="Read more inputs: lines, or NUL-separated.",
            ),
            option("--dry-run", **_SWITCH, help="Print the plan and write nothing."),
            option("--stdout", **_SWITCH, help="Send one picture to standard output."),
        ),
        *section("Picture", *flags.named(*flags.PICTURE, "region", "sharpen")),
        *section(
            "Output",
            *flags.named("quality", "colorspace", "gamma", "depth", "compression", "metadata"),
        ),
        *section("Lens and sensor", *flags.named("lens-profile", "dark", "flat", "hot-pixels")),
        *section(
            "Batch",
            option(
                "--preset",
                type=ANY_PATH,
                metavar="FILE.toml",
                help="Options under their flag names; flags override it.",
            ),
            option(
                "--match",
                type=ANY_PATH,
                metavar="FILE",
                help="Give every frame this one's balance, exposure, fringes and noise.",
            ),
            option(
                "--deflicker/--no-deflicker",
                default=None,
                help="Even out exposure and white balance along a time-lapse.",
            ),
            option(
                "-j",
                "--jobs",
                type=click.IntRange(1),
                metavar="N",
                help="Workers.  [default: the usable cores]",
            ),
            option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
        ),
        *section("Rarely needed", *flags.named("black", "white", "steepness", "decoder")),
        *section(
            "Messages",
            option("--json", **_SWITCH, help="Print one line of JSON for each file."),
            option("-q", "--quiet", **_SWITCH, help="Print only errors and mismatched pictures."),
            option("-v", "--verbose", **_SWITCH, help="Print a line for each file."),
        ),
    ],
    epilog="""\b
    Examples:
      ledraw convert *.dng
      ledraw convert -r card -o jpegs --format jpeg --size 2048 --sharpen 1
      ledraw convert frames --match frames/0001.NEF --wb auto --exposure auto
      ledraw convert night.NEF --denoise 0.7 --lens all --format dng

    Exit codes: 0 all converted or skipped, 1 some failed, 2 wrong usage, 130 interrupted.""",
)
@click.pass_context
def convert(context: click.Context, inputs: tuple[str, ...], **values: Any) -> None:
    """Convert RAW files, or folders of them, to TIFF, JPEG, PNG, EXR or linear DNG."""
    from ledraw.batch.run import Request
    from ledraw.cli.notes import show_notes
    from ledraw.cli.report import Report

    settings = _with_preset(flags.given(values), inputs, context.command.params)
    if settings.get("output") == "-":
        settings |= {"output": None, "stdout": True}
    options = {name: settings[name] for name in NAMES if name in settings}
    _refuse_together(settings, "quiet", "verbose")
    _refuse_together(settings, "stdout", "output", "json", "dry_run", "scheduler", "deflicker")
    show_notes(quiet=bool(settings.get("quiet")))
    names = [*inputs, *_listed(settings.get("files_from"))]
    if not names:
        listed = f"{settings['files_from']} lists no files; " if "files_from" in settings else ""
        raise UsageError(f"{listed}name some RAW files or a folder: ledraw convert *.dng")
    report = Report(
        as_json=bool(settings.get("json")),
        quiet=bool(settings.get("quiet")),
        verbose=bool(settings.get("verbose")),
        dry_run=bool(settings.get("dry_run")),
        auto_exposure=as_word(options.get("exposure")) == "auto" and "match" not in settings,
    )
    request = Request(**{name: settings[name] for name in Request._fields if name in settings})
    if settings.get("stdout"):
        _pipe(names, options, request, report)
    else:
        _run_batch(names, options, request, report, not (settings.get("quiet") or request.dry_run))
    context.exit(1 if report.counts["failed"] else 0)


def _with_preset(
    given: dict[str, Any], inputs: tuple[str, ...], parameters: list[click.Parameter]
) -> dict[str, Any]:
    if "preset" not in given:
        return given
    from ledraw.cli.preset import read_preset

    with naming(given["preset"]):
        preset = read_preset(given["preset"], parameters)
    overruled = set().union(*(rivals for rivals in _RIVALS if any(map(given.get, rivals))))
    output = given.get("output", "")
    if format_of(output) and len(inputs) < 2 and not any(map(os.path.isdir, (*inputs, output))):
        overruled |= {"format", "name"}
    if format_of(given.get("name", "")):
        overruled.add("format")
    if "format" in given and format_of(preset.get("name", "")):
        preset["name"] = os.path.splitext(preset["name"])[0]
    if as_word((preset | given).get("lens")) == "off":
        overruled |= {"lens", "lens_profile"} if {"lens", "lens_profile"} & set(given) else set()
    return {name: value for name, value in preset.items() if name not in overruled} | given


def _refuse_together(settings: dict[str, Any], name: str, *others: str) -> None:
    for other in others:
        if settings.get(name) and settings.get(other):
            raise UsageError(
                f"--{name} and --{other.replace('_', '-')} exclude each other; give one"
            )


def _listed(path: str | None) -> list[str]:
    if path is None:
        return []
    from ledraw.cli.text_files import read_file_list

    with naming(path):
        return read_file_list(path)


def _run_batch(
    names: list[str], options: dict[str, Any], request: "Request", report: "Report", with_bar: bool
) -> None:
    from ledraw.batch.run import plan_batch, run_plan

    with contextlib.ExitStack() as cleanup:
        plan = plan_batch(names, options, request, cleanup)
        results = run_plan(plan, request)
        try:
            with (
                progress(len(plan), "file", wanted=with_bar) as advance,
                contextlib.closing(results),
            ):
                for _, result in results:
                    report.add(result)
                    advance()
        except (KeyboardInterrupt, SystemExit):
            report.finish(left=len(plan) - report.counts.total())
            raise
        report.finish()


def _pipe(names: list[str], options: dict[str, Any], request: "Request", report: "Report") -> None:
    from ledraw.batch.run import convert_to_memory

    if sys.stdout is None:
        raise UsageError("standard output is closed, so the picture has nowhere to go; use -o")
    if sys.stdout.isatty():
        raise UsageError("--stdout would print a picture on the terminal; redirect it, or use -o")
    result, picture = convert_to_memory(names, options, request)
    unsent = memoryview(picture)
    while unsent:  # under python -u, one write may take only a part
        unsent = unsent[sys.stdout.buffer.write(unsent) :]
    sys.stdout.buffer.flush()
    report.add(result)
    report.finish()
