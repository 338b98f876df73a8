"""Vectors of four and symmetric 4×4 blocks, as tuples that stay in registers.

A block is its upper triangle, row by row: 00 01 02 03 11 12 13 22 23 33. Each entry has two lanes, one for each of
two blocks that are worked on at once.
"""

from willmore_axi.linalg.jit import inlined
from willmore_axi.linalg.packs import Pack, all_positive

Vector = tuple[Pack, ...]
Block = tuple[Pack, ...]

_MOST_CANCELLATION = 1e6  # in a determinant, beyond which the block counts as ill-conditioned

# fmt: off


@inlined
def dot(u: Vector, v: Vector) -> Pack:
    return (u[0] * v[0] + u[1] * v[1]) + (u[2] * v[2] + u[3] * v[3])


@inlined
def scaled(a: Pack, v: Vector) -> Vector:
    return a * v[0], a * v[1], a * v[2], a * v[3]


@inlined
def plus(u: Vector, a: Pack, v: Vector) -> Vector:
    """Return u + a v."""
    return u[0] + a * v[0], u[1] + a * v[1], u[2] + a * v[2], u[3] + a * v[3]


@inlined
def swapped(v: Vector) -> Vector:
    """Return P v, where P exchanges the first pair of components with the second."""
    return v[2], v[3], v[0], v[1]


@inlined
def times(s: Block, v: Vector) -> Vector:
    return (dot((s[0], s[1], s[2], s[3]), v), dot((s[1], s[4], s[5], s[6]), v),
            dot((s[2], s[5], s[7], s[8]), v), dot((s[3], s[6], s[8], s[9]), v))


@inlined
def plus_swapped(s: Block, a: Pack, g: Block) -> Block:
    """Return S + a P G P."""
    return (s[0] + a * g[7], s[1] + a * g[8], s[2] + a * g[2], s[3] + a * g[5], s[4] + a * g[9],
            s[5] + a * g[3], s[6] + a * g[6], s[7] + a * g[0], s[8] + a * g[1], s[9] + a * g[4])


@inlined
def plus_outer(s: Block, u: Vector, v: Vector) -> Block:
    """Return the upper triangle of S + u vᵀ."""
    return (s[0] + u[0] * v[0], s[1] + u[0] * v[1], s[2] + u[0] * v[2], s[3] + u[0] * v[3],
            s[4] + u[1] * v[1], s[5] + u[1] * v[2], s[6] + u[1] * v[3],
            s[7] + u[2] * v[2], s[8] + u[2] * v[3], s[9] + u[3] * v[3])


@inlined
def times_tail(s: Block, q2: Pack, q3: Pack) -> Vector:
    """Return S q, for q = (0, 0, q₂, q₃)."""
    return s[2] * q2 + s[3] * q3, s[5] * q2 + s[6] * q3, s[7] * q2 + s[8] * q3, s[8] * q2 + s[9] * q3


@inlined
def less_both_outers(s: Block, m: Vector, q2: Pack, q3: Pack) -> Block:
    """Return S − m qᵀ − q mᵀ, for q = (0, 0, q₂, q₃)."""
    return (s[0], s[1], s[2] - m[0] * q2, s[3] - m[0] * q3,
            s[4], s[5] - m[1] * q2, s[6] - m[1] * q3,
            s[7] - 2 * m[2] * q2, s[8] - m[2] * q3 - m[3] * q2, s[9] - 2 * m[3] * q3)


@inlined
def invert(s: Block) -> tuple[Block, bool]:
    """Return the inverse, from the 2×2 minors of the upper and lower rows, and whether it is accurate."""
    a, b, c, d, e, f, g, h, i, j = s
    u01, u02, u03 = a * e - b * b, a * f - b * c, a * g - b * d
    u12, u13, u23 = b * f - c * e, b * g - d * e, c * g - d * f
    l02, l03 = c * i - d * h, c * j - d * i
    l12, l13, l23 = f * i - g * h, f * j - g * i, h * j - i * i
    determinant = (u01 * l23 - u02 * l13) + (u03 * l12 + u12 * l03) + (u23 * u23 - u13 * l02)
    size = abs(a * e * h * j) + abs(u02 * l13) + abs(u13 * l02) + abs(u03 * l12) + u23 * u23
    k = 1 / determinant
    inverse = (k * (e * l23 - f * l13 + g * l12), k * (c * l13 - b * l23 - d * l12),
               k * (g * u23 - i * u13 + j * u12), k * (h * u13 - f * u23 - i * u12),
               k * (a * l23 - c * l03 + d * l02), k * (i * u03 - d * u23 - j * u02),
               k * (c * u23 - h * u03 + i * u02), k * (d * u13 - g * u03 + j * u01),
               k * (f * u03 - c * u13 - i * u01), k * (c * u12 - f * u02 + h * u01))
    return inverse, all_positive(_MOST_CANCELLATION * abs(determinant) - size)
