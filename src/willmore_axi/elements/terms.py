"""The discrete energy of the implicit scheme, a node at a time.

A node's cell is the two half edges that meet there. The revolved polygon gives the cell an exact area 2π a,
volume π v and integral of mean curvature 2π m, so its mean curvature is m / a. Poles and rims need no formulas
of their own: their cells are half edges. Squaring m / a, rather than expanding the square, lets a catenoidal neck
have no energy at all, however narrow it is.

A new energy term goes into `surface_energy` or `rim_energy`.
"""

import math
from typing import NamedTuple

from willmore_axi.linalg.jit import inlined
from willmore_axi.model.energy import Coefficients
from willmore_axi.schemes.problem import Boundary

TWO_PI = 2 * math.pi


class Jet(NamedTuple):
    """A function of r, an edge's angle t and the chain's length l, with its derivatives."""

    value: float
    r: float
    t: float
    l: float  # noqa: E741
    rr: float
    rt: float
    rl: float
    tt: float
    tl: float
    ll: float


class Half(NamedTuple):
    """Half an edge's part of a cell."""

    m: Jet
    a: Jet
    v: Jet


@inlined
def half_edge(r: float, angle: float, sin: float, cos: float, share: float, length: float, side: float) -> Half:
    """Return m, a and v for the half edge that leaves a node (side 1) or arrives at it (side −1).

    m is the node's turn times r, plus the integral of sin θ. To spare rounding, angle is the whole turn for
    the edge that leaves, and zero for the other.
    """
    p = share / 2
    h, c, s = p * length, side * cos, side * sin  # along the half edge, the radius is r + c x for 0 < x < h
    m = Jet(r * angle + h * sin, angle, side * r + h * cos, p * sin, 0.0, side, 0.0, -h * sin, p * cos, 0.0)
    far = r + c * h
    a = Jet(h * (r + far) / 2, h, -s * h * h / 2, p * far, 0.0, 0.0, p, -c * h * h / 2, -p * s * h, p * p * c)
    squares, by_c = h * (r * far + c * c * h * h / 3), h * h * (r + 2 * c * h / 3)  # ∫ radius², and its ∂/∂c
    v = Jet(
        value=-sin * squares,
        r=-2 * sin * a.value,
        t=-cos * squares + sin * s * by_c,
        l=-sin * p * far * far,
        rr=-2 * sin * h,
        rt=-2 * (cos * a.value + sin * a.t),
        rl=-2 * sin * a.l,
        tt=sin * squares + 3 * sin * c * by_c - 2 * sin**3 * h**3 / 3,
        tl=p * far * (2 * sin * s * h - cos * far),
        ll=-2 * sin * p * p * far * c,
    )
    return Half(m, a, v)


class Density(NamedTuple):
    """A cell's energy F(m, a), with its derivatives."""

    value: float
    m: float
    a: float
    mm: float
    ma: float
    aa: float


@inlined
def surface_energy(m: float, a: float, preferred: float, energy: Coefficients) -> Density:
    """Return bending and tension in one cell."""
    k, rigidity = m / a, TWO_PI * energy.bending_rigidity
    excess, stiffness, tension = k - preferred, rigidity / a, TWO_PI * energy.tension
    return Density(
        value=(rigidity / 2 * excess**2 + tension) * a,
        m=rigidity * excess,
        a=tension - rigidity / 2 * excess * (k + preferred),
        mm=stiffness,
        ma=-stiffness * k,
        aa=stiffness * k * k,
    )


@inlined
def rim_energy(r: float, angle: float, outward: float, end: Boundary, energy: Coefficients) -> tuple[float, ...]:
    """Return the Gaussian and line energies at an end, and their derivatives by r, by θ and by θ twice."""
    gauss = -TWO_PI * energy.gaussian_rigidity * outward if end.hinged else 0.0
    line = TWO_PI * energy.line_tension if end.hinged and end.moves_r else 0.0
    return gauss * math.cos(angle) + line * r, line, -gauss * math.sin(angle), -gauss * math.cos(angle)
