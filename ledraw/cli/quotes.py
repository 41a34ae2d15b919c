"""Mend the arguments that Windows shells pass on other than they were meant.

cmd.exe does not know single quotes, and leaves them in. PowerShell completes a folder as
"My Photos\", where the backslash hides the closing quote, so that the argument runs on.
"""

import os
import re
from collections.abc import Sequence

from ledraw.errors import UsageError

_OPENS_SINGLE_QUOTE = re.compile(r"(--[a-z-]+=)?'")
_HIDDEN_CLOSING_QUOTE = re.compile(r'"(?: |$)')


def as_meant_on_windows(arguments: Sequence[str]) -> list[str]:
    return _without_single_quotes(_with_closing_quote(arguments))


def _with_closing_quote(arguments: Sequence[str]) -> list[str]:
    """No file name on Windows has a double quote in it, so one at a word's end was a backslash."""
    mended = []
    for place, argument in enumerate(arguments):
        if not (quote := _HIDDEN_CLOSING_QUOTE.search(argument)):
            mended.append(argument)
            continue
        folder, swallowed = argument[: quote.start()] + "\\", argument[quote.end() :]
        # Further quotes in the line were taken inside out, and their words cannot be told apart.
        if '"' in swallowed or place + 1 < len(arguments):
            raise UsageError(
                f'the backslash at the end of "{folder}" hides its closing quote, so the rest of '
                f'the command was misread; write "{folder[:-1]}" without it'
            )
        mended += [folder, *swallowed.split()]
    return mended


def _without_single_quotes(arguments: Sequence[str]) -> list[str]:
    """Also joins the words of 'My Photos'. A file that really has such a name is left alone."""
    mended, waiting = [], list(arguments)
    while waiting:
        opening = _OPENS_SINGLE_QUOTE.match(waiting[0])
        count = _words_up_to_closing_quote(waiting, opening.end()) if opening else 0
        if not opening or not count or os.path.lexists(waiting[0]):
            mended.append(waiting.pop(0))
            continue
        quoted = " ".join(waiting[:count])
        mended.append((opening[1] or "") + quoted[opening.end() : -1])
        del waiting[:count]
    return mended


def _words_up_to_closing_quote(words: Sequence[str], start: int) -> int:
    for count, word in enumerate([words[0][start:], *words[1:]], start=1):
        if word.endswith("'"):
            return count
    return 0
