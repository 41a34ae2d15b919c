"""Tables that turn stored codes into linear raw values."""

from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.simd import peek, poke


def look_up(codes: ndarray, table: ndarray, out: ndarray) -> None:
    """For rows of unsigned codes. Those beyond the table get its last value."""
    if codes.shape != out.shape or not len(table):
        raise ValueError("the codes and their place differ")
    _look_up(codes, table, out)


@kernel
def _look_up(codes: ndarray, table: ndarray, out: ndarray) -> None:
    for y in range(len(out)):
        line, linear = codes[y], out[y]
        for x in range(len(linear)):
            poke(linear, x, peek(table, min(peek(line, x), len(table) - 1)))
