"""LED and Hamilton-Adams on one GRBG tile. `reference` has the same functions in plain NumPy.

A *field* holds one quantity as four quarter-size planes, one for each site of the quad

    G R      planes   0 1
    B G               2 3

each flattened with `stride` quads to a row. A `pixel` is (quad index, stride, y, x): site (y, x) of
LANES quads side by side. Sites and directions are constants once the helpers are inlined, so every
neighbour is a unit-stride load and no loop tests parity. Loops run straight across row ends; what
wraps around lands in the tile's halo, which is thrown away. `bounds` has the lowest and highest
sample of each colour.
"""

from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.simd import LANES, Vector, load, maximum, minimum, store
from ledraw.demosaicking.patterns import BLUE, GREEN, RED

Pixel = tuple[int, int, int, int]
Direction = tuple[int, int]
Bounds = tuple[tuple[float, float], ...]
HORIZONTAL, VERTICAL, DIAGONAL, ANTIDIAGONAL = (0, 1), (1, 0), (1, 1), (-1, 1)


@inline
def place(field: ndarray, pixel: Pixel, down: int, right: int) -> int:
    quad, stride, y, x = pixel
    y, x = y + down, x + right
    return ((y & 1) * 2 + (x & 1)) * field.shape[1] + quad + (y >> 1) * stride + (x >> 1)


@inline
def at(field: ndarray, pixel: Pixel, d: Direction, steps: int) -> Vector:
    return load(field, place(field, pixel, steps * d[0], steps * d[1]))


@inline
def get(field: ndarray, pixel: Pixel) -> Vector:
    return load(field, place(field, pixel, 0, 0))


@inline
def put(field: ndarray, pixel: Pixel, value: Vector) -> None:
    store(field, place(field, pixel, 0, 0), value)


@inline
def mean(field: ndarray, pixel: Pixel, d: Direction) -> Vector:
    return (at(field, pixel, d, 1) + at(field, pixel, d, -1)) * 0.5


@inline
def second_derivative(field: ndarray, pixel: Pixel, d: Direction) -> Vector:
    bend = at(field, pixel, d, 2) + at(field, pixel, d, -2) - 2 * get(field, pixel)
    return bend * (0.125 if d[0] and d[1] else 0.25)


@inline
def curvature_between(field: ndarray, pixel: Pixel, d: Direction) -> Vector:
    far = at(field, pixel, d, 3) + at(field, pixel, d, -3)
    return (far - (at(field, pixel, d, 1) + at(field, pixel, d, -1))) * 0.125


@inline
def variation(m: ndarray, pixel: Pixel, d: Direction) -> Vector:
    step = 2**0.5 if d[0] and d[1] else 1.0
    first_derivative = (at(m, pixel, d, 1) - at(m, pixel, d, -1)) * (0.5 / step)
    return abs(first_derivative) + abs(second_derivative(m, pixel, d)) * (2 * step)


@inline
def logistic(x: Vector, k: float) -> Vector:
    """1 / (1 + exp(kx)) to within 5e-5, by the [7/6] Pade approximant of tanh."""
    t = maximum(minimum(x * (k * 0.5), 4.97), -4.97)  # where the approximant reaches 1
    tt = t * t
    above = t * (135135 + tt * (17325 + tt * (378 + tt)))
    below = 135135 + tt * (62370 + tt * (3150 + tt * 28))
    return 0.5 - 0.5 * (above / below)


@inline
def blend(weight: Vector, first: Vector, second: Vector) -> Vector:
    return second + weight * (first - second)


@inline
def clip_to_samples(value: Vector, bounds: Bounds, colour: int) -> Vector:
    return minimum(maximum(value, bounds[colour][0]), bounds[colour][1])


@inline
def axis_contrast(m: ndarray, pixel: Pixel) -> Vector:
    return variation(m, pixel, HORIZONTAL) - variation(m, pixel, VERTICAL)


@inline
def interpolate_green(
    m: ndarray, pixel: Pixel, w_h: Vector, bounds: Bounds, rgb: ndarray, difference: ndarray
) -> None:
    """Green at a red or blue site, and with it that site's colour difference."""
    across = mean(m, pixel, HORIZONTAL) - second_derivative(m, pixel, HORIZONTAL)
    down = mean(m, pixel, VERTICAL) - second_derivative(m, pixel, VERTICAL)
    green = clip_to_samples(blend(w_h, across, down), bounds, GREEN)
    put(rgb[GREEN], pixel, green)
    put(difference, pixel, green - get(m, pixel))


@inline
def along_diagonals(m: ndarray, pixel: Pixel, k: float, wanted: ndarray, own: ndarray) -> Vector:
    """g - r at a blue site, whose `own` difference is g - b, or the other way round."""
    w_d = logistic(variation(m, pixel, DIAGONAL) - variation(m, pixel, ANTIDIAGONAL), k)
    falling = mean(wanted, pixel, DIAGONAL) - second_derivative(own, pixel, DIAGONAL)
    rising = mean(wanted, pixel, ANTIDIAGONAL) - second_derivative(own, pixel, ANTIDIAGONAL)
    return blend(w_d, falling, rising)


@inline
def along_axes(difference: ndarray, pixel: Pixel, w_h: Vector) -> Vector:
    """A colour difference at a green site."""
    across = mean(difference, pixel, HORIZONTAL) - curvature_between(difference, pixel, HORIZONTAL)
    down = mean(difference, pixel, VERTICAL) - curvature_between(difference, pixel, VERTICAL)
    return blend(w_h, across, down)


@inline
def put_colours(
    rgb: ndarray, pixel: Pixel, bounds: Bounds, green: Vector, g_r: Vector, g_b: Vector
) -> None:
    put(rgb[RED], pixel, clip_to_samples(green - g_r, bounds, RED))
    put(rgb[GREEN], pixel, green)
    put(rgb[BLUE], pixel, clip_to_samples(green - g_b, bounds, BLUE))


@inline
def in_registers(limits: ndarray) -> Bounds:
    return (limits[0, 0], limits[0, 1]), (limits[1, 0], limits[1, 1]), (limits[2, 0], limits[2, 1])


@inline
def quads(stride: int, rows: int, margin: int) -> range:
    """Every vector of quads but those in the first and last `margin` rows."""
    return range(margin * stride, (rows - margin) * stride, LANES)


@inline
def greens(
    m: ndarray, quad: int, stride: int, k: float, bounds: Bounds, scratch: ndarray, rgb: ndarray
) -> None:
    red, blue = (quad, stride, 0, 1), (quad, stride, 1, 0)
    interpolate_green(m, red, logistic(axis_contrast(m, red), k), bounds, rgb, scratch[0])
    interpolate_green(m, blue, logistic(axis_contrast(m, blue), k), bounds, rgb, scratch[1])


@kernel
def led_green(
    m: ndarray, stride: int, rows: int, k: float, limits: ndarray, scratch: ndarray, rgb: ndarray
) -> None:
    """The first step of `led`, with a halo of one quad."""
    bounds = in_registers(limits)
    for quad in quads(stride, rows, 1):
        greens(m, quad, stride, k, bounds, scratch, rgb)
        for site in range(2):
            put(rgb[GREEN], (quad, stride, site, site), get(m, (quad, stride, site, site)))


@kernel
def led(
    m: ndarray, stride: int, rows: int, k: float, limits: ndarray, scratch: ndarray, rgb: ndarray
) -> None:
    """Fill `rgb` from the mosaic `m`, except for a halo of 4 quads."""
    g_r, g_b, green, bounds = scratch[0], scratch[1], rgb[GREEN], in_registers(limits)
    # 1. Green at the red and blue sites.
    for quad in quads(stride, rows, 1):
        greens(m, quad, stride, k, bounds, scratch, rgb)
    # 2. Red at the blue sites and blue at the red ones.
    for quad in quads(stride, rows, 2):
        red, blue = (quad, stride, 0, 1), (quad, stride, 1, 0)
        put(g_b, red, along_diagonals(m, red, k, g_b, g_r))
        put(g_r, blue, along_diagonals(m, blue, k, g_r, g_b))
        put_colours(rgb, red, bounds, get(green, red), get(g_r, red), get(g_b, red))
        put_colours(rgb, blue, bounds, get(green, blue), get(g_r, blue), get(g_b, blue))
    # 3. Red and blue at the green sites.
    for site in range(2):
        for quad in quads(stride, rows, 4):
            pixel = (quad, stride, site, site)
            w_h = logistic(axis_contrast(m, pixel), k)
            differences = along_axes(g_r, pixel, w_h), along_axes(g_b, pixel, w_h)
            put_colours(rgb, pixel, bounds, get(m, pixel), *differences)


@inline
def step(x: Vector) -> Vector:
    """Hamilton-Adams' choice of direction: the logistic function as k grows without bound."""
    return 0.5 + 0.5 * ((x < 0) - (0 < x))  # noqa: SIM300 (vectors have only <)


@inline
def diagonal_mean(field: ndarray, pixel: Pixel) -> Vector:
    return (mean(field, pixel, DIAGONAL) + mean(field, pixel, ANTIDIAGONAL)) * 0.5


@kernel
def hamilton_adams(
    m: ndarray, stride: int, rows: int, limits: ndarray, scratch: ndarray, rgb: ndarray
) -> None:
    """Like `led`."""
    g_r, g_b, green, bounds = scratch[0], scratch[1], rgb[GREEN], in_registers(limits)
    for quad in quads(stride, rows, 1):
        red, blue = (quad, stride, 0, 1), (quad, stride, 1, 0)
        interpolate_green(m, red, step(axis_contrast(m, red)), bounds, rgb, g_r)
        interpolate_green(m, blue, step(axis_contrast(m, blue)), bounds, rgb, g_b)
    for quad in quads(stride, rows, 4):
        red, blue = (quad, stride, 0, 1), (quad, stride, 1, 0)
        put_colours(rgb, red, bounds, get(green, red), get(g_r, red), diagonal_mean(g_b, red))
        put_colours(rgb, blue, bounds, get(green, blue), diagonal_mean(g_r, blue), get(g_b, blue))
        upper, lower = (quad, stride, 0, 0), (quad, stride, 1, 1)
        differences = mean(g_r, upper, HORIZONTAL), mean(g_b, upper, VERTICAL)
        put_colours(rgb, upper, bounds, get(m, upper), *differences)
        differences = mean(g_r, lower, VERTICAL), mean(g_b, lower, HORIZONTAL)
        put_colours(rgb, lower, bounds, get(m, lower), *differences)
