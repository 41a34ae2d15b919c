"""`demosaicking.companding` for vectors. `root` is the square root of its offset."""

from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.simd import LANES, Vector, any_less, load, maximum, minimum, splat, sqrt, store
from ledraw.demosaicking.companding import SCALE


@inline
def compand(linear: Vector, root: float) -> Vector:
    below = minimum(linear, 0) * (0.5 / root)
    return SCALE * (sqrt(maximum(linear, 0) + root * root) + below)


@inline
def expand(companded: Vector, root: float) -> Vector:
    above = companded * (1 / SCALE) - root
    return above * (2 * root + maximum(above, 0))


@kernel
def compand_planes(planes: ndarray, root: float, zero: float, white: float, out: ndarray) -> int:
    """Counted from `zero`. Returns whether some value may lie above `white`."""
    peak = splat(0)
    for plane in range(len(out)):
        for y in range(out.shape[1]):
            for x in range(0, out.shape[2], LANES):
                companded = compand(load(planes[plane, y], x), root)
                peak = maximum(peak, companded)
                store(out[plane, y], x, companded - zero)
    return 1 if any_less(white, peak) else 0


@kernel
def expand_planes(planes: ndarray, root: float, ceiling: float) -> None:
    for plane in range(len(planes)):
        for y in range(planes.shape[1]):
            line = planes[plane, y]
            for x in range(0, planes.shape[2], LANES):
                store(line, x, expand(minimum(load(line, x), ceiling), root))
