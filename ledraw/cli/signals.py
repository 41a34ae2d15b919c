"""Being asked to stop ends a run as Ctrl-C does: with its summary, and without partial files."""

import signal
import sys
import threading
from types import FrameType

from ledraw.machine import STOP_SIGNALS


def stop_in_order() -> None:
    if threading.current_thread() is threading.main_thread():
        for number in STOP_SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, _stop)


def _stop(number: int, _: FrameType | None) -> None:
    for other in STOP_SIGNALS:  # a closing terminal sends two, and the second would cut it short
        signal.signal(other, signal.SIG_IGN)
    sys.exit(128 + number)
