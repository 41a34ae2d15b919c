"""Everything that reaches the terminal passes through here."""

import contextlib
import os
import sys
import unicodedata
from collections.abc import Callable, Iterator
from typing import Any

_BIDIRECTIONAL = {*range(0x202A, 0x202F), *range(0x2066, 0x206A)}
_bars: list[Any] = []


def printable(text: object) -> str:
    """File names and metadata may hold escape sequences, line breaks and invalid bytes."""

    def shown(character: str) -> str:
        code = ord(character)
        if 0xDC80 <= code <= 0xDCFF:  # a byte that is not UTF-8
            return f"\\x{code & 0xFF:02x}"
        if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") or code in _BIDIRECTIONAL:
            return ascii(character)[1:-1]
        return character

    text = str(text)
    return text if text.isprintable() else "".join(map(shown, text))


def say(message: object) -> None:
    """One line on standard error, above the progress bar if there is one."""
    try:
        _write(printable(message), sys.stderr)
    except OSError:  # its terminal was closed, which must not keep the run from tidying up
        silence(sys.stderr)


def silence(stream: Any) -> None:
    """Keep Python's last flush from failing on a stream that leads nowhere."""
    with contextlib.suppress(OSError, AttributeError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def emit(line: object) -> None:
    """One line on standard output."""
    _write(printable(line), sys.stdout)


def emit_json(value: object) -> None:
    import json

    emit(json.dumps(value))


def _write(line: str, stream: Any) -> None:
    if stream is None:  # closed by the caller
        return
    encoding = stream.encoding or "utf-8"
    line = line.encode(encoding, "backslashreplace").decode(encoding)
    with _bars[-1].external_write_mode(stream) if _bars else contextlib.nullcontext():
        print(line, file=stream, flush=True)


def is_terminal(stream: Any) -> bool:
    """On Windows, isatty is true for NUL as well."""
    if stream is None or not stream.isatty():
        return False
    if sys.platform != "win32":
        return True
    import ctypes
    import msvcrt

    handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
    return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))


@contextlib.contextmanager
def progress_bar(
    total: int | None, unit: str, title: str = "", wanted: bool = True
) -> Iterator[Callable[..., object]]:
    """Gives a function to call after each step. The bar shows on a terminal only."""
    if not (wanted and is_terminal(sys.stderr)):
        yield lambda *_: None
        return
    from tqdm import tqdm

    bar = tqdm(desc=title, total=total, unit=unit, leave=False, dynamic_ncols=True)
    _bars.append(bar)
    try:
        yield bar.update
    finally:
        _bars[:] = [other for other in _bars if other is not bar]
        bar.close()
