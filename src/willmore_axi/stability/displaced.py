"""The geometry of a surface of revolution that is displaced out of its symmetry, to second order, as formulas.

The displacement is (U n + W t) cos mφ + T e_x. The direction n is the normal with its kinks smoothed, and t is at right
angles to it. In equilibrium only the normal part of a displacement matters, and how the rims move. So U is the unknown,
W is there to slide a rim, and T shifts a narrow neck sideways, which U alone could do only by cancelling huge terms.

Vectors have their parts along the tangent, round the axis, and along the normal. Each quantity varies as cos mφ or as
sin mφ, and only its amplitude is kept: in the energy a cosine meets only cosines, and both squares have the same mean.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from willmore_axi.model.formula import ONE, ZERO, Formula, derivatives, symbol

FIELDS = "UWT"

# What is known at each Gauss point. n leans from the normal by an angle, and turns along the profile at a rate.
INPUTS = R, Z, SIN, COS, MEAN, GAUSSIAN, MERIDIONAL, AZIMUTHAL, LEAN_SIN, LEAN_COS, TURNING, TURNING_SLOPE = [
    symbol(f"[{name}]")
    for name in (
        *("r", "z", "normal_r", "normal_z"),
        *(f"{kind}_curvature" for kind in ("mean", "gaussian", "meridional", "azimuthal")),
        *("lean sin", "lean cos", "turning", "turning slope"),
    )
]
ARGUMENTS = R, Z, SIN, COS, MEAN, GAUSSIAN  # of a density
ORDER = symbol("[m]")


def jets(field: str) -> list[Formula]:
    """Return a field and its first two derivatives by the arc length."""
    return [symbol(f"[{field}{k}]") for k in range(3)]


@dataclass(frozen=True)
class Series:
    """value + ε first + ε² second."""

    value: Any
    first: Any = ZERO
    second: Any = ZERO

    def __add__(self, other: "Series") -> "Series":
        return Series(self.value + other.value, self.first + other.first, self.second + other.second)

    def __sub__(self, other: "Series") -> "Series":
        return Series(self.value - other.value, self.first - other.first, self.second - other.second)

    def __mul__(self, other: "Series") -> "Series":
        return Series(
            self.value * other.value,
            self.value * other.first + self.first * other.value,
            self.value * other.second + self.first * other.first + self.second * other.value,
        )

    def __pow__(self, power: float) -> "Series":
        assert self.value is ONE
        return Series(ONE, power * self.first, power * self.second + power * (power - 1) / 2 * self.first**2)


def _moved(vector: Iterable[Any], change: Iterable[Any]) -> list[Series]:
    return [Series(ZERO + value, ZERO + first) for value, first in zip(vector, change, strict=True)]


def _dot(one: list[Series], other: list[Series]) -> Series:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


class Displaced:
    """The surface once the named fields have displaced it. `across` is the displacement's normal part."""

    def __init__(self, fields: str) -> None:
        (u, du, ddu), (w, dw, ddw), (shift, dshift, ddshift) = (jets(f) if f in fields else [ZERO] * 3 for f in FIELDS)
        n, t, e_r, e_z, e_phi = (
            np.array([ZERO + part for part in vector], object)
            for vector in ((LEAN_SIN, 0, LEAN_COS), (LEAN_COS, 0, -LEAN_SIN), (COS, 0, SIN), (-SIN, 0, COS), (0, 1, 0))
        )
        e_x, m = e_r - e_phi, ORDER

        # The amplitude v of the wave, and its derivatives along the profile.
        dv_n, dv_t = du - TURNING * w, dw + TURNING * u
        ddv_n = ddu - TURNING_SLOPE * w - TURNING * (dw + dv_t)
        ddv_t = ddw + TURNING_SLOPE * u + TURNING * (du + dv_n)
        v, dv, ddv = _sum((n, u), (t, w)), _sum((n, dv_n), (t, dv_t)), _sum((n, ddv_n), (t, ddv_t))

        # The displacement, and its covariant derivatives along (1) and round (2) the surface.
        d, hoop = _sum((v, ONE), (e_x, shift)), (v @ e_r) / R
        d1, d2 = _sum((dv, ONE), (e_x, dshift)), _sum((v, -m / R), (e_phi, hoop))
        d11 = _sum((ddv, ONE), (e_x, ddshift))
        d22 = _sum((v, -((m / R) ** 2)), (e_r, -hoop / R), (e_phi, -2 * m * hoop / R), (d1, COS / R))
        d12 = _sum((dv, -m / R), (v, m * COS / R**2), (e_phi, (dv @ e_r - hoop * COS) / R))

        x1, x2 = _moved((1, 0, 0), d1), _moved((0, 1, 0), d2)
        cross = [x1[k - 2] * x2[k - 1] - x1[k - 1] * x2[k - 2] for k in range(3)]
        metric = _dot(cross, cross)
        normal = [part * metric**-0.5 for part in cross]
        b11, b22, b12 = (
            _dot(normal, _moved((0, 0, bend), change))
            for bend, change in ((MERIDIONAL, d11), (AZIMUTHAL, d22), (0, d12))
        )
        outward = _moved((1, 0, 0), ((d @ e_r) / R, d[1] / R, 0))  # from the axis to the point, over r
        spread = _dot(outward, outward)
        normal_r, normal_z = (_dot(normal, _moved(axis, (0, 0, 0))) for axis in (e_r, e_z))

        self.across, self._stretch = d[2], metric**0.5
        self._arguments = {
            R: Series(R) * spread**0.5,
            Z: Series(Z, d @ e_z),
            SIN: (normal_r * outward[0] + normal[1] * outward[1]) * spread**-0.5,
            COS: normal_z,
            MEAN: (b11 * _dot(x2, x2) + b22 * _dot(x1, x1) - (b12 + b12) * _dot(x1, x2)) * metric**-1,
            GAUSSIAN: (b11 * b22 - b12 * b12) * metric**-1,
        }

    def integrand(self, density: Formula) -> Series:
        """Return a density on the displaced surface, for each unit of the undisplaced area."""
        first = second = ZERO
        for name, argument in self._arguments.items():
            (slope,) = derivatives([density], name.label)
            first, second = first + slope * argument.first, second + slope * argument.second
            for other_name, other in self._arguments.items():
                second += derivatives([slope], other_name.label)[0] * (argument.first * other.first) / 2
        return Series(density, first, second) * self._stretch


def _sum(*parts: tuple[Any, Formula]) -> Any:
    """Return the sum of vectors, each times its factor."""
    return np.array([sum((vector[k] * factor for vector, factor in parts), ZERO) for k in range(3)], object)
