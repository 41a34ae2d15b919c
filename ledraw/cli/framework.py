"""What ledraw adds to click: one handler for every fault, and help in sections."""

import errno
import itertools
import os
import sys
from typing import Any, NoReturn

import click

from ledraw.cli.quotes import as_meant_on_windows
from ledraw.cli.signals import stop_in_order
from ledraw.cli.terminal import say, silence
from ledraw.errors import LedrawError, UsageError, loading_libraries

INTERRUPTED = 130


class Program(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if sys.platform == "win32" and not ctx.resilient_parsing:
            args = as_meant_on_windows(args)
        return super().parse_args(ctx, args)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name = args[0]
        is_path = os.path.lexists(name) or any(mark in name for mark in "./\\*~")
        if is_path and name not in self.commands and not ctx.resilient_parsing:
            rest = " ..." if args[1:] else ""
            raise UsageError(
                f"{name} is not a command; to convert it, type: ledraw convert {name}{rest}"
            )
        return super().resolve_command(ctx, args)

    def main(self, *arguments: Any, **settings: Any) -> NoReturn:
        stop_in_order()
        settings |= {"standalone_mode": False, "windows_expand_args": False}
        try:
            with loading_libraries():
                sys.exit(super().main(*arguments, **settings) or 0)
        except click.exceptions.NoArgsIsHelpError as bare:
            bare.show()
            sys.exit(bare.exit_code)
        except click.UsageError as fault:
            command = fault.ctx.command_path if fault.ctx else "ledraw"
            say(f"error: {fault.format_message()} See '{command} --help'.")
            sys.exit(fault.exit_code)
        except LedrawError as fault:
            say(f"error: {fault}")
            sys.exit(fault.exit_code)
        except (click.Abort, KeyboardInterrupt):
            sys.exit(INTERRUPTED)
        except OSError as fault:  # what is left is standard output
            is_closed_pipe = sys.platform == "win32" and fault.errno == errno.EINVAL
            if not is_closed_pipe:  # elsewhere click ends such a run, as quietly
                say(f"error: cannot write the output ({fault.strerror}); check where it leads")
            silence(sys.stdout)
            sys.exit(1)


class SectionedOption(click.Option):
    section = "Options"


class SectionedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [option for option in self.get_params(ctx) if isinstance(option, click.Option)]
        for title, members in itertools.groupby(options, lambda o: getattr(o, "section", "Help")):
            with formatter.section(title):
                formatter.write_dl([row for one in members if (row := one.get_help_record(ctx))])


def section(title: str, *options: SectionedOption) -> list[click.Parameter]:
    for option in options:
        option.section = title
    return list(options)


def option(*names: str, **settings: Any) -> SectionedOption:
    return SectionedOption(names, **settings)


ANY_PATH = click.Path(readable=False)
"""Completes file names, and leaves faults to be reported file by file."""
