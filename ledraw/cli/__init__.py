"""The command line: the only place that prints or exits. Commands import what they need late."""

import click

from ledraw.cli.calibrate import calibrate
from ledraw.cli.compare import compare
from ledraw.cli.convert import convert
from ledraw.cli.evaluate import evaluate
from ledraw.cli.framework import Program
from ledraw.cli.info import info
from ledraw.version import __version__


@click.group(
    "ledraw",
    cls=Program,
    commands=[convert, info, calibrate, compare, evaluate],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="""\b
    Examples:
      ledraw convert *.dng
      ledraw convert -r card -o tiffs
      ledraw info IMG_0001.CR2

    Run 'ledraw COMMAND --help' for a command's options.""",
)
@click.version_option(__version__, message="%(prog)s %(version)s")
def main() -> None:
    """Turn camera RAW files into 16-bit TIFFs, or JPEG, PNG, EXR or linear DNG."""
