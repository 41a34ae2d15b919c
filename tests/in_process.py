"""Run the command and its workers in the test's own process, which saves a second for each call.

A test whose subject is the process is marked `processes`, and gets real ones.
"""

import contextlib
import logging
import pickle
import signal
import subprocess

from click.testing import CliRunner

from ledraw.batch.running import worker_process
from ledraw.batch.running.worker import Worker
from ledraw.cli import main
from ledraw.errors import LedrawError
from ledraw.machine import STOP_SIGNALS


def call_in_process(_worker, task, *arguments):
    """Stands in for `Worker.call`. Both ways are pickled, as between processes."""
    reply = _copied(worker_process.perform(task, _copied(arguments)))
    if isinstance(reply, LedrawError):
        raise reply
    return reply


def is_active():
    return Worker.call is call_in_process


def run_in_process(arguments):
    with _process_state_kept():
        outcome = CliRunner().invoke(main, arguments, catch_exceptions=False)
    return subprocess.CompletedProcess(
        arguments, outcome.exit_code, outcome.stdout_bytes, outcome.stderr_bytes
    )


def _copied(value):
    return pickle.loads(pickle.dumps(value))


@contextlib.contextmanager
def _process_state_kept():
    logger = logging.getLogger("ledraw")
    handlers, level = logger.handlers, logger.level
    signal_handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    try:
        yield
    finally:
        logger.handlers = handlers
        logger.setLevel(level)
        for number, handler in signal_handlers.items():
            signal.signal(number, handler)
