"""The exact flow of a sphere."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from willmore_axi import checks
from willmore_axi.model.energy import Energy
from willmore_axi.schemes.problem import other_terms
from willmore_axi.surface.ends import Axis

_COVERED = ("bending_rigidity", "tension", "ade_rigidity", "pressure")
_TOLERANCE = 1e-13  # of the integration, near the least that SciPy takes
_VANISHED = 1e-4  # of the first radius. What then remains of the sphere's life is under 1e-8 of it.


def sphere_radius(energy: Energy, t: ArrayLike, radius: float = 1.0) -> Any:
    """Return the radius of a sphere under the flow with nothing conserved, to about 1e-11.

    It solves R′ = −E′(R) / (4πR²), which is (6.3) for bending alone. Tension, area difference elasticity and
    pressure are covered too.

    Parameters
    ----------
    energy : Energy
    t : float or array
        Times from 0 on, in any order.
    radius : float
        At t = 0.

    Returns
    -------
    float, or an array of the shape of t

    Raises
    ------
    ValueError
        If a term would not keep the sphere round, or if it has shrunk to a point by one of the times.

    Examples
    --------
    >>> round(wa.discrete.sphere_radius(wa.Energy(tension=1.0), 0.1875), 9)  # R² = 1 − 4t
    0.5
    """
    from scipy.integrate import solve_ivp  # slow to import

    checks.instance("energy", energy, Energy)
    radius, times = checks.positive("radius", radius), np.asarray(t)
    if times.dtype.kind not in "fiu":
        raise TypeError(f"t must be a time or an array of times, not {t!r}.")
    if not np.all(np.isfinite(times) & (times >= 0)):
        raise ValueError("t must be finite, and not negative.")
    if others := other_terms(energy, (Axis(), Axis()), _COVERED):
        raise ValueError(f"sphere_radius does not cover the {' or the '.join(others)}: a sphere need not stay one.")

    alpha, preferred = energy.bending_rigidity, energy.spontaneous_curvature
    time_unit = radius**4 / alpha

    def rate(_: float, share: Any) -> Any:
        """Return the rate of R / radius, in that unit of time."""
        r = share * radius
        bending = alpha * preferred * (2 + preferred * r)
        area_difference = 2 * energy.ade_rigidity * (8 * np.pi * r + energy.ade_reference)
        return (energy.pressure - (bending + 2 * energy.tension * r + area_difference) / r**2) * time_unit / radius

    def vanishing(_: float, share: Any) -> float:
        return float(share[0] - _VANISHED)

    vanishing.terminal = True  # type: ignore[attr-defined]
    shares, last = np.ones(times.size), times.max(initial=0) / time_unit
    if last > 0:
        # LSODA turns implicit near an equilibrium, so a late time costs no more than an early one.
        options = {"rtol": _TOLERANCE, "atol": _TOLERANCE * _VANISHED, "events": vanishing, "dense_output": True}
        solution = solve_ivp(rate, (0, last), [1.0], "LSODA", **options)
        if solution.status:
            end = solution.t[-1] * time_unit
            raise ValueError(f"This sphere shrinks to a point at t = {end:.7g}, and t goes up to {times.max():.7g}.")
        shares = np.where(times.ravel() > 0, solution.sol(times.ravel() / time_unit)[0], 1.0)
    return radius * shares.reshape(times.shape) if times.ndim else radius * float(shares[0])
