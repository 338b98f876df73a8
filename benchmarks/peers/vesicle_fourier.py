"""Baseline: a vesicle relaxes in Stokes flow, by collocation on Fourier series and scipy.integrate.solve_ivp.

The rigidity and both viscosities are 1. The unknowns are the velocity and the tension at material points, and the
Stokeslet is integrated round the axis by quadrature. It shares nothing with the library.
"""

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.integrate import solve_ivp

KNOWN_HEIGHT = 3.7678939  # of the spheroid with the semi-axes 1 and 2, at t = 2
POINTS_FOR_1E4, TOL_FOR_1E4 = 10, 1e-4  # about the cheapest that give it to 1e-4


def graded_rule(nodes: int, power: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a Gauss rule on (0, 1) in the variable x^(1/power), for a singularity at 0."""
    roots, weights = leggauss(nodes)
    base = (roots + 1) / 2
    return base**power, power * base ** (power - 1) * weights / 2


class Collocation:
    """Functions on the profile, at evenly spaced angles. r and the like are sine series, and z a cosine series."""

    def __init__(self, points: int) -> None:
        self.angles = np.pi * (np.arange(points) + 0.5) / points
        behind, weights = graded_rule(points + 12, 3)
        spans = np.column_stack([-self.angles, np.pi - self.angles])[:, :, None]
        sources = (self.angles[:, None, None] + spans * behind).reshape(points, -1)
        self.weights = (np.abs(spans) * weights).reshape(points, -1)
        self.at_sources, self.derivative = {}, {}
        for name, waves, phase in (("odd", np.arange(1, points + 1), 0.0), ("even", np.arange(points), np.pi / 2)):
            phases = np.outer(self.angles, waves) + phase
            analysis = np.linalg.inv(np.sin(phases))
            self.at_sources[name] = np.sin(sources[:, :, None] * waves + phase) @ analysis
            self.derivative[name] = (waves * np.cos(phases)) @ analysis
        self.height = (1 - (-1.0) ** np.arange(points)) @ analysis
        turn, weights = graded_rule(48, 4)
        self.versines, self.turn_weights = 1 - np.cos(np.pi * turn), weights / 4  # both halves, over 8π

    def mobility(self, r: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Return the single layer, from the force per area to the velocity, with the r components first."""
        odd, even = self.at_sources["odd"], self.at_sources["even"]
        radius, rise = odd @ r, even @ z - z[:, None]
        areas = (
            radius * self.weights * np.hypot(even @ (self.derivative["odd"] @ r), odd @ (self.derivative["even"] @ z))
        )
        step, product = radius - r[:, None], radius * r[:, None]
        inverse = ((step**2 + rise**2)[:, :, None] + 2 * product[:, :, None] * self.versines) ** -0.5
        moments = self.turn_weights[:, None] * self.versines[:, None] ** np.arange(3)
        (a0, a1, _), (b0, b1, b2) = np.moveaxis(inverse @ moments, 2, 0), np.moveaxis(inverse**3 @ moments, 2, 0)
        kernel = [
            [a0 - a1 + step**2 * (b0 - b1) - product * b2, rise * (step * b0 - radius * b1)],
            [rise * (step * b0 + r[:, None] * b1), a0 + rise**2 * b0],
        ]
        return np.block(
            [
                [np.einsum("ts,tsn->tn", entry * areas, basis) for entry, basis in zip(row, (odd, even), strict=True)]
                for row in kernel
            ]
        )

    def velocity(self, state: np.ndarray, mobility: np.ndarray | None = None) -> np.ndarray:
        """Return the velocity of the points, whose r and then z are the state."""
        r, z = np.split(state, 2)
        dr, dz = self.derivative["odd"] @ r, self.derivative["even"] @ z
        length = np.hypot(dr, dz)
        cos, sin = dr / length, -dz / length
        of_odd, of_even = (self.derivative[name] / length[:, None] for name in ("odd", "even"))
        meridional, azimuthal = cos * (of_odd @ sin) - sin * (of_even @ cos), sin / r
        mean = meridional + azimuthal
        slope = of_even @ mean
        bending = of_odd @ slope + cos / r * slope + mean * (meridional - azimuthal) ** 2 / 2
        pull = np.vstack([cos[:, None] * of_even - np.diag(sin * mean), -sin[:, None] * of_even - np.diag(cos * mean)])
        stretching = np.hstack([cos[:, None] * of_odd + np.diag(1 / r), -sin[:, None] * of_even])
        mobility = self.mobility(r, z) if mobility is None else mobility
        free, by_tension = mobility @ np.concatenate([sin * bending, cos * bending]), mobility @ pull
        return free - by_tension @ np.linalg.solve(stretching @ by_tension, stretching @ free)

    def jacobian(self, state: np.ndarray) -> np.ndarray:
        """Return the velocity's derivative by differences, with the mobility held."""
        mobility, step = self.mobility(*np.split(state, 2)), 1e-7
        shifted = np.array([self.velocity(state + step * unit, mobility) for unit in np.eye(len(state))])
        return (shifted - self.velocity(state, mobility)).T / step


def relax(points: int = POINTS_FOR_1E4, tol: float = TOL_FOR_1E4) -> float:
    """Return the spheroid's height at t = 2."""
    grid = Collocation(points)
    start = np.concatenate([np.sin(grid.angles), 2 * np.cos(grid.angles)])
    flow = solve_ivp(
        lambda _, state: grid.velocity(state),
        (0, 2),
        start,
        "BDF",
        jac=lambda _, y: grid.jacobian(y),
        rtol=tol,
        atol=tol,
    )
    return float(grid.height @ flow.y[points:, -1])
