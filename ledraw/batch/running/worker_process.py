"""The program that a worker runs: it reads requests, calls `tasks`, and sends the replies."""

import contextlib
import gc
import importlib
import os
import pickle
import queue
import signal
import threading
from typing import Any

from ledraw import progress
from ledraw.batch.running.worker import READY
from ledraw.errors import CrashError, LedrawError, library_error, unexpected
from ledraw.machine import STOP_SIGNALS, private_stdin
from ledraw.writing.atomic import remove_own_partials


def _serve() -> None:
    for number in STOP_SIGNALS:  # they reach a whole group, and the parent decides what they mean
        signal.signal(number, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # stray prints must not land among the replies
    replies.write(b"\n" + READY)
    replies.flush()
    incoming = private_stdin()
    requests: queue.SimpleQueue[tuple[str, tuple[Any, ...], int]] = queue.SimpleQueue()

    sending = threading.Lock()

    def send(reply: object) -> None:
        with sending:
            replies.write(pickle.dumps(reply))
            replies.flush()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(incoming))
        finally:
            remove_own_partials()  # the parent is gone, however it went: leave nothing behind
            os._exit(0)

    progress.listeners.append(send)
    threading.Thread(target=listen, daemon=True).start()
    _load_libraries()
    while True:
        task, arguments, threads = requests.get()
        os.environ["OMP_NUM_THREADS"] = str(threads)  # LibRaw reads it when it loads
        send(perform(task, arguments))


def _load_libraries() -> None:
    """While the parent is still planning. If one is broken, the first task will say so."""
    gc.disable()  # all that they make stays, so looking through it for garbage is wasted
    with contextlib.suppress(Exception):
        for module in "batch.running.tasks", "compiled.target":
            importlib.import_module(f"ledraw.{module}")
    gc.freeze()
    gc.enable()


def perform(task: str, arguments: tuple[Any, ...]) -> object:
    try:
        from ledraw.batch.running import tasks

        return getattr(tasks, task)(*arguments)
    except LedrawError as fault:
        return fault
    except ImportError as fault:
        return library_error(fault)
    except MemoryError:
        return CrashError("there is not enough memory for it; try a lower -j")
    except Exception as fault:
        return unexpected(fault)


if __name__ == "__main__":
    _serve()
