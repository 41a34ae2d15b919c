"""Tetrahedral interpolation in a cube of colours."""

from numpy import ndarray

from ledraw.compiled.jit import inline
from ledraw.compiled.simd import Vector, floor, gather, maximum, minimum, splat, where_less


@inline
def looked_up(
    cube: ndarray, red: Vector, green: Vector, blue: Vector
) -> tuple[Vector, Vector, Vector]:
    """`cube` is blue x green x red x 3. The colour must lie between 0 and 1.

    The way from a cell's first corner to its last goes along the channel that has come furthest,
    then along the next, then along the third. Those four corners are mixed.
    """
    size = len(cube)
    (r, r_cell), (g, g_cell), (b, b_cell) = (
        _place(red, size),
        _place(green, size),
        _place(blue, size),
    )
    r_step, g_step, b_step = splat(3), splat(3 * size), splat(3 * size * size)
    most, least = maximum(r, maximum(g, b)), minimum(r, minimum(g, b))
    middle = r + g + b - most - least
    first = r_cell * r_step + g_cell * g_step + b_cell * b_step
    last = first + (r_step + g_step + b_step)
    second = first + where_less(r, most, where_less(g, most, b_step, g_step), r_step)
    third = last - where_less(least, b, where_less(least, g, r_step, g_step), b_step)
    corners = first, second, third, last
    weights = 1 - most, most - middle, middle - least, least
    return (
        _mixed(cube, 0, corners, weights),
        _mixed(cube, 1, corners, weights),
        _mixed(cube, 2, corners, weights),
    )


@inline
def _place(value: Vector, size: int) -> tuple[Vector, Vector]:
    """How far into its cell it lies, and which cell that is."""
    place = value * (size - 1)
    cell = minimum(floor(place), size - 2)
    return place - cell, cell


@inline
def _mixed(
    cube: ndarray, channel: int, corners: tuple[Vector, ...], weights: tuple[Vector, ...]
) -> Vector:
    total = gather(cube, channel, corners[0]) * weights[0]
    total += gather(cube, channel, corners[1]) * weights[1]
    total += gather(cube, channel, corners[2]) * weights[2]
    return total + gather(cube, channel, corners[3]) * weights[3]
