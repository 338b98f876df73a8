"""The Stokeslet and the stresslet, integrated round a ring (C. Pozrikidis, Boundary Integral and Singularity Methods
for Linearized Viscous Flow, 1992, chapter 2).

A target at the radius a sees a ring of radius b, at a height h above it. With u = 1 − cos φ, their distance is d, and
d² = ρ² + 2ab u, where ρ² = (b − a)² + h². Every entry of both kernels is a sum of the integrals

    S_jn = ∮ uⁿ / dʲ dφ = 4 × 2ⁿ A_jn / Qʲ,      A_jn = ∫ sin²ⁿθ / (p + m sin²θ)^(j/2) dθ  from 0 to π/2,

with Q² = ρ² + 4ab, p = ρ² / Q² and m = 1 − p. The usual forms in the elliptic integrals K and E divide by up to m³, and
lose all their digits near the axis. Here A_52 and A_53 are evaluated directly, and recurrences that never divide by m
give the rest.
"""

import math
from typing import Any

import numpy as np

from willmore_axi.fluid.panels import OFFSET_R, OFFSET_Z, TANGENT_R, TANGENT_Z
from willmore_axi.linalg.jit import inlined
from willmore_axi.linalg.lanes import LANES, row, spread, store
from willmore_axi.surface.geometry import Array

# A set of rings has the rows of a panel's nodes, with offsets from the target, and then a row of quadrature weights.
WEIGHT, RING_ROWS = 4, 5

# A_52 and A_53 as P(p) + L(p) log p. These are the coefficients of P and then of L, in rising order, from a
# least-squares fit on 0 < p ≤ 1 in 60-digit arithmetic. Both are good to 1e-13.
# fmt: off
_A52 = np.array([
    0.052961027786557556, -0.1837987152547478, -0.20217329276996604, -0.2071378361854685,
    -0.2087232691959084, -0.19875832622661568, -0.09477498107588954, 0.2838005369835049,
    0.6970285451606065, 0.5203511230905724, 0.12406581849772064, 0.006207991737720197,
    -0.5, -0.6249999999986655, -0.8203124968623575, -1.0253894865381374,
    -1.2335629471986793, -1.4396626770507708, -1.6018367045818347, -1.5330006198186255,
    -1.013947421270551, -0.3527457835278276, -0.0467445038114136, -0.0012792037563754029,
])
_A53 = np.array([
    0.9999999999999956, 1.6175974303368157, 2.4493179111071175, 3.293546824074769,
    4.1333627911995965, 4.798248369475342, 3.876568659505181, -1.906059037332755,
    -9.220764611436257, -7.583547926349047, -1.87211380454074, -0.09528275391661409,
    -3.0724186140375786e-16, 1.2499999999782212, 3.281249948662309, 6.152325056726253,
    9.867567256674496, 14.371909228899737, 18.972204075931334, 20.4337197937327,
    14.495752132285986, 5.241202035792612, 0.7097287039205223, 0.019674823076697913,
])
# fmt: on
_TERMS = len(_A52) // 2


@inlined
def ring_kernels(a: float, rings: Array, with_double: bool, scratch: Array, out: Array) -> None:
    """Write the velocity at a target of radius a that each ring makes, times the ring's weight. The viscosity is 1.

    Rows 0 to 3 of out are the single layer: v_r from a unit traction along the normal and along the tangent, and then
    v_z. Rows 4 to 7 are the double layer: v_r from a unit density along r and along z, and then v_z.
    """
    delta, h = row(rings, OFFSET_R), row(rings, OFFSET_Z)
    dr, dz, b = row(rings, TANGENT_R), row(rings, TANGENT_Z), delta + a
    near = delta * delta + h * h
    far = near + 4 * a * b
    inverse = 1.0 / far
    p = near * inverse
    m = 1.0 - p
    store(p, scratch, 0)
    store(inverse, scratch, 1)
    for q in range(LANES):
        scratch[0, q], scratch[1, q] = np.log(scratch[0, q]), np.sqrt(scratch[1, q])
    log, over_p = row(scratch, 0), far / near

    a52, a53 = _fitted(_A52, p, log), _fitted(_A53, p, log)
    a51 = (4 * p * a52 + m * a53) * over_p * (1 / 3)  # these two by parts
    a50 = (2 * a51 - m * a52) * over_p
    a30, a31, a32 = p * a50 + m * a51, p * a51 + m * a52, p * a52 + m * a53
    a10, a11 = p * a30 + m * a31, p * a31 + m * a32

    first = row(rings, WEIGHT) * b * row(scratch, 1) * (4 / (8 * math.pi))
    third = first * inverse
    rr, rz, zr, zz = _dyad(a, delta, h, third * a30, 2 * third * a31, 4 * third * a32)
    rr, zz = rr + first * (a10 - 2 * a11), zz + first * a10
    store(rz * dr - rr * dz, out, 0)  # the normal is (−dz, dr)
    store(rr * dr + rz * dz, out, 1)
    store(zz * dr - zr * dz, out, 2)
    store(zr * dr + zz * dz, out, 3)
    if with_double:
        fifth = -6 * third * inverse
        flat, curved = fifth * (h * dr - delta * dz), fifth * dz * (-2 * a)  # of the separation along the normal
        layer = _dyad(
            a, delta, h, flat * a50 + curved * a51, 2 * (flat * a51 + curved * a52), 4 * (flat * a52 + curved * a53)
        )
        for k in range(4):
            store(layer[k], out, 4 + k)


@inlined
def _fitted(coefficients: Array, p: Any, log: Any) -> Any:
    plain, singular = spread(0.0), spread(0.0)
    for k in range(_TERMS - 1, -1, -1):
        plain, singular = plain * p + coefficients[k], singular * p + coefficients[_TERMS + k]
    return plain + singular * log


@inlined
def _dyad(a: float, delta: Any, h: Any, zeroth: Any, first: Any, second: Any) -> tuple[Any, Any, Any, Any]:
    """Return rr, rz, zr and zz of ∮ s s w dφ for the separation s, from the moments ∮ uⁿ w dφ of a weight w."""
    b = delta + a
    return (
        delta * delta * (zeroth - first) - a * b * second,
        h * (delta * zeroth - b * first),
        h * (delta * zeroth + a * first),
        h * h * zeroth,
    )
