"""`ledraw compare`."""

import os
import re
from typing import Any

import click

from ledraw.cli import flags
from ledraw.cli.framework import ANY_PATH, SectionedCommand, option, section
from ledraw.cli.terminal import say
from ledraw.errors import UsageError, naming
from ledraw.evaluation import require_extra
from ledraw.options import Options
from ledraw.options.parsing import as_path


@click.command(
    short_help="Show crops of one picture under every method.",
    cls=SectionedCommand,
    params=[
        click.Argument(["raw"], type=ANY_PATH),
        *section(
            "Sheet",
            option(
                "-o",
                "--output",
                type=ANY_PATH,
                metavar="FILE.png",
                help="The sheet.  [default: NAME_compare.png]",
            ),
            option(
                "--at",
                multiple=True,
                metavar="X,Y",
                help="Centre a crop here. Give it several times for more.  "
                "[default: where the methods differ most]",
            ),
        ),
        *section(
            "Picture", *flags.named("wb", "exposure", "tone", *flags.PICTURE, "black", "white")
        ),
        *section(
            "Corrections",
            *flags.named("denoise", "lens", "lens-profile", "lens-database", "hot-pixels"),
        ),
    ],
    epilog="""\b
    Example:
      ledraw compare IMG_0001.CR2 -o sheet.png --at 2400,1300""",
)
def compare(raw: str, output: str | None, at: tuple[str, ...], **values: Any) -> None:
    """Show enlarged crops of one picture under every method and LibRaw's AHD."""
    from ledraw.batch.paths import file_stamp
    from ledraw.batch.running.worker import Worker
    from ledraw.cli.notes import show_notes
    from ledraw.machine import usable_cores
    from ledraw.writing.atomic import whole_file

    options, centres = Options(**flags.given(values)), [_point(text) for text in at]
    raw = as_path(raw)
    stem = os.path.splitext(os.path.basename(raw))[0]
    output = as_path(output) if output else f"{stem}_compare.png"
    is_the_input = os.path.exists(output) and file_stamp(output) == file_stamp(raw)
    if is_the_input or not output.lower().endswith(".png"):
        raise UsageError(f"{output}: the sheet needs a name of its own that ends in .png")
    require_extra("ledraw compare", "PIL")
    show_notes()
    with naming(raw), Worker(usable_cores()) as worker:
        png = worker.call("comparison", raw, options, centres, usable_cores())
    with whole_file(output, overwrite=True) as file:
        file.write(png)
    say(f"wrote {output}")


def _point(text: str) -> tuple[int, int]:
    if found := re.fullmatch(r"\s*(\d+)\s*,\s*(\d+)\s*", text):
        return int(found[1]), int(found[2])
    raise UsageError(f"--at must be X,Y in whole pixels, not {text!r}")
