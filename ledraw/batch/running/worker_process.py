"""The program that a worker runs: it reads requests, calls `tasks`, and sends the replies."""

import logging
import os
import pickle
import queue
import signal
import threading
from typing import Any

from ledraw.batch.running.worker import COMPILING, READY
from ledraw.compiled.cache import compilation_log
from ledraw.errors import CrashError, LedrawError, unexpected
from ledraw.machine import STOP_SIGNALS
from ledraw.writing.atomic import remove_own_partials


def _serve() -> None:
    for number in STOP_SIGNALS:  # they reach a whole group, and the parent decides what they mean
        signal.signal(number, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # stray prints must not land among the replies
    replies.write(b"\n" + READY)
    replies.flush()
    # On Windows, loading a library waits for any read that is pending on standard input.
    incoming = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    requests: queue.SimpleQueue[tuple[str, tuple[Any, ...]]] = queue.SimpleQueue()

    def send(reply: object) -> None:
        replies.write(pickle.dumps(reply))
        replies.flush()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(incoming))
        finally:
            remove_own_partials()  # the parent is gone, however it went: leave nothing behind
            os._exit(0)

    class Relay(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send(COMPILING)

    compilation_log.addHandler(Relay())
    compilation_log.setLevel(logging.INFO)
    threading.Thread(target=listen, daemon=True).start()
    while True:
        send(perform(*requests.get()))


def perform(task: str, arguments: tuple[Any, ...]) -> object:
    try:
        from ledraw.batch.running import tasks

        return getattr(tasks, task)(*arguments)
    except LedrawError as fault:
        return fault
    except MemoryError:
        return CrashError("there is not enough memory for it; try a lower -j")
    except Exception as fault:
        return unexpected(fault)


if __name__ == "__main__":
    _serve()
