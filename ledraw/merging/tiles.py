"""Work through a frame tile by tile, with the same result on any number of threads."""

import threading
from collections.abc import Callable

from ledraw.compiled.scratch import Scratch
from ledraw.rectangle import Rectangle
from ledraw.threads import for_each


def for_each_tile(
    work: Callable[[Rectangle, Scratch], None],
    whole: Rectangle,
    size: tuple[int, int],
    threads: int,
) -> None:
    """Strips that touch never run at the same time, so a tile may read what is around it."""
    per_thread = threading.local()

    def do_strip(strip: Rectangle) -> None:
        scratch = vars(per_thread).setdefault("scratch", Scratch())
        for tile in strip.pieces(*size):
            work(tile, scratch)

    strips = list(whole.pieces(size[0], whole.width))
    for apart in strips[::2], strips[1::2]:
        for_each(do_strip, apart, threads if len(apart) > 1 else 1)
