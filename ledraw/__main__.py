"""The start of the `ledraw` command."""

import sys

from ledraw.batch.running.processes import starting_early


def run() -> None:
    """A worker starts before the command line is even parsed, since its start takes longest."""
    arguments = sys.argv[1:]
    converts = arguments[:1] == ["convert"] and not {"-h", "--help", "--dry-run"} & set(arguments)
    with starting_early(1 if converts else 0):
        from ledraw.cli import main

        main(prog_name="ledraw")


if __name__ == "__main__":
    run()
