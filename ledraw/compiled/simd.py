"""The words that kernels are written in, beyond plain Python. `lowering` gives them their code.

A `Vector` is sixteen float32 lanes as one value. Kernels written with it are vectorised by
construction, where an auto-vectoriser may give up in silence. LLVM maps it to one AVX-512, two AVX2
or four NEON registers. It has +, -, *, /, abs and <, which gives 1.0 where it holds and 0.0
elsewhere. Plain numbers mix with vectors and become float32, so a literal cannot widen a loop.

Loads and stores count elements from an array's first one and check no bounds.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from ledraw.compiled.inlining import inline

LANES = 16
Vector: TypeAlias = Any


def _primitive(meaning: str) -> Callable[..., Any]:
    def word(*_: Any) -> Any:
        raise TypeError(f"only a kernel can use {meaning}")

    return word


sqrt = _primitive("sqrt(v)")
floor = _primitive("floor(v)")
minimum = _primitive("minimum(a, b): b where a is NaN")
maximum = _primitive("maximum(a, b): b where a is NaN")
copysign = _primitive("copysign(size, sign)")
where_less = _primitive("where_less(a, b, then, otherwise)")
any_less = _primitive("any_less(a, b): whether a < b in some lane")
total = _primitive("total(v): the sum of the lanes")
least = _primitive("least(v): the smallest of the lanes")
splat = _primitive("splat(number): the number in every lane")
lane_numbers = _primitive("lane_numbers(): 0, 1, 2 and so on")
mantissa = _primitive("mantissa(v): from 1 up to 2, of a positive v")
exponent = _primitive("exponent(v): the rest of it, as a power of 2")
ldexp = _primitive("ldexp(v, n): v times 2 to the whole n, without overflow checks")

load = _primitive("load(array, index): LANES elements, float32 or unsigned")
load_pairs = _primitive("load_pairs(array, index): twice as many, as the even and the odd ones")
gather = _primitive("gather(array, index, offsets): the float32 at index + offset, for each lane")
prefetch = _primitive("prefetch(array, index): any index is harmless")
store = _primitive("store(array, index, v): truncates and saturates into an integer array")
store_interleaved = _primitive("store_interleaved(array, index, vectors): lane by lane")
turn = _primitive(
    "turn(array, index, step, rows, out, out_index, out_step, columns): a square of LANES rows and "
    "columns, turned over. It reads only so many rows, and writes only so many columns' rows"
)
zero_block = _primitive("zero_block(): BLOCK vectors of zeros, to start `accumulate` from")
accumulate = _primitive("accumulate(a, index, step, v, sums): sums[n] + a[index + n * step] * v")

peek = _primitive("peek(array, index): one element, as int64 if it is an integer")
poke = _primitive("poke(array, index, value)")
load_word = _primitive("load_word(bytes, index): eight of them as a big-endian int64")
store_word = _primitive("store_word(bytes, index, word)")
shift_left = _primitive("shift_left(word, count): by the count's low six bits")
shift_right = _primitive("shift_right(word, count): likewise, filling with zeros")
# Sixteen uint16 from an index on: each becomes the sum of itself and all that lie a multiple of
# one, two or four places before it. The ones before the index must be summed already.
sum_singles, sum_pairs, sum_fours = (_primitive(f"sum_{n}(array, index)") for n in (1, 2, 4))
unlikely = _primitive("unlikely(condition): the condition, with a hint for the code's layout")


@inline
def clip(value: Vector, lowest: Vector, highest: Vector) -> Vector:
    """Gives `lowest` for NaN, so the result is safe as an index."""
    return minimum(maximum(value, lowest), highest)


@inline
def mix(first: Vector, second: Vector, share: Vector) -> Vector:
    return first + share * (second - first)


@inline
def ramp(value: Vector, start: float, end: float) -> Vector:
    """0 up to `start`, and 1 from `end` on."""
    return clip((value - start) * (1 / (end - start)), 0, 1)


@inline
def interpolate(table: Any, start: int, place: Vector) -> Vector:
    """Between the elements around `start + place`. The next one must exist."""
    before = floor(place)
    return mix(gather(table, start, before), gather(table, start + 1, before), place - before)


@inline
def log2(value: Vector) -> Vector:
    """For a value above 0."""
    # This polynomial and the next are minimax on 0..1, and exact at 0, so that 1 stays 1.
    t = mantissa(value) - 1
    return exponent(value) + t * (
        1.4425531
        + t
        * (-0.71828173 + t * (0.45826981 + t * (-0.2795359 + t * (0.12344922 + t * -0.026456605))))
    )


@inline
def exp2(value: Vector) -> Vector:
    """For a result that is a normal float32."""
    whole = floor(value)
    f = value - whole
    return ldexp(
        1 + f * (0.69304483 + f * (0.24128033 + f * (0.052242212 + f * 0.013426848))), whole
    )


@inline
def power(base: Vector, to: float) -> Vector:
    """For a base above 0 and a result that is a normal float32. It is within 5 in a million."""
    return exp2(log2(base) * to)
