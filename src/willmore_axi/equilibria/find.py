"""find_equilibrium."""

import math

import numpy as np

from willmore_axi import checks
from willmore_axi.elements.fitting import Outline
from willmore_axi.elements.grading import round_angle
from willmore_axi.equilibria.approach import reach_targets
from willmore_axi.equilibria.descent import come_to_rest
from willmore_axi.equilibria.escapes import check_that_it_has_a_size, size_of
from willmore_axi.equilibria.refinement import equilibrium_of, levels_at_rest, limit_of
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.equilibria.statics import SPHERE, deflation, is_spherical, make_statics
from willmore_axi.flow.results import SolverError
from willmore_axi.model.energy import Energy
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve, with_clamp_angles
from willmore_axi.surface.geometry import Array
from willmore_axi.surface.noise import warn_if_inflated

NEARLY_ROUND = 2e-3  # 1 less the reduced volume

_COARSE_ANGLE = 0.1
_SPHERE_ANGLE = 0.005  # a polygon loses its stability before the sphere does, by a share of about angle / 5


def find_equilibrium(
    curve: Curve,
    energy: Energy,
    *,
    area: float | None = None,
    volume: float | None = None,
    reduced_volume: float | None = None,
    tolerance: float = 1e-6,
    nearest: bool = False,
) -> Equilibrium:
    """Return the local minimum of the energy that a start leads to, among axisymmetric shapes.

    Parameters
    ----------
    curve : Curve
        The start. It may be rough, and far from the area and volume that are asked for.
    energy : Energy
    area, volume : float, optional
        Values to hold. None leaves the quantity free.
    reduced_volume : float, optional
        In place of ``volume``: its ratio to that of a sphere with the same area, above 0 and at most 1. It
        holds the area too, at ``area`` or else at the curve's.
    tolerance : float
        The error allowed in the energy, relative to the larger of it and the bending rigidity. From 1e-10 to 0.1.
    nearest : bool
        Return the nearest stationary shape instead, even if it is a saddle.

    Returns
    -------
    Equilibrium

    Raises
    ------
    SolverError
        If there is no equilibrium to reach, as when a neck closes or the surface grows without bound.

    Examples
    --------
    >>> shape = wa.find_equilibrium(wa.shapes.spheroid(1, 2), wa.Energy(), reduced_volume=0.8)
    >>> round(shape.energy / (8 * np.pi), 5)
    1.38744
    """
    checks.instance("curve", curve, Curve)
    checks.instance("energy", energy, Energy)
    tolerance, nearest = checks.within("tolerance", tolerance, 1e-10, 0.1), checks.flag("nearest", nearest)
    curve = with_clamp_angles(curve)
    held = checked_targets(curve, area, volume, reduced_volume)
    if held.get("area") == curve.area:
        warn_if_inflated(curve.points, curve.periodic, stacklevel=2)
    growth = _growth(curve, held)
    statics = make_statics(curve, energy, held, growth)
    setting = statics.setting
    points = _start_points(curve, held, growth) / statics.units.length

    starts_round = len(held) == 1 and curve.closed and not curve.periodic and geometry.is_sphere(curve.points, 1e-4)
    angle = _SPHERE_ANGLE if starts_round else round_angle(_COARSE_ANGLE, setting)
    chain = Outline(points, setting, 0.05 * geometry.extent(points)).graded(angle)
    first, chain = size_of(chain), reach_targets(chain, statics, angle, nearest)
    for _ in range(4):  # close to a fold or a branch point, a finer mesh can disagree with the coarse one
        chain = come_to_rest(chain, statics, angle, nearest or is_spherical(held))
        limit = limit_of(levels_at_rest(chain, setting), tolerance, setting.energy.bending_rigidity)
        if limit and limit.converged and (nearest or is_spherical(held) or not limit.level.unstable):
            check_that_it_has_a_size(limit.level.chain, first, statics)
            return equilibrium_of(limit, statics, tolerance)
        angle /= 3
    raise SolverError(
        f"The energy did not settle to tolerance = {tolerance:g} as the mesh was refined. The shape may be at the "
        "very end of its branch, or free to drift. Loosen tolerance, or move the parameters slightly."
    )


def checked_targets(
    curve: Curve, area: float | None, volume: float | None, reduced_volume: float | None
) -> dict[str, float]:
    """Return the area and volume to hold, and refuse those that no surface has."""
    held = {name: checks.positive(name, x) for name, x in (("area", area), ("volume", volume)) if x is not None}
    if not curve.closed and (volume is not None or reduced_volume is not None):
        raise ValueError("An open surface encloses no volume, so volume and reduced_volume must be None.")
    if reduced_volume is not None:
        if volume is not None:
            raise ValueError("Give volume or reduced_volume, not both.")
        held.setdefault("area", curve.area)
        held["volume"] = checks.positive("reduced_volume", reduced_volume) * geometry.sphere_volume(held["area"])
    if deflation(held) < -SPHERE:
        raise ValueError(
            f"The reduced volume is {1 - deflation(held):.10g}, but reduced_volume can be at most 1: no surface "
            "holds more volume than the sphere of its area."
        )
    if curve.periodic and is_spherical(held):
        raise ValueError("Only a sphere has a reduced volume of 1, and this surface is a torus. Ask for less.")
    return held


def _growth(curve: Curve, held: dict[str, float]) -> float:
    """Return the factor that scales a closed surface to its area, or else its volume."""
    if not (curve.closed and held):
        return 1.0
    if "area" in held:
        return math.sqrt(held["area"] / curve.area)
    return (held["volume"] / curve.volume) ** (1 / 3) if curve.volume > 0 else 1.0


def _start_points(curve: Curve, held: dict[str, float], growth: float) -> Array:
    """Return the start, scaled.

    At a sphere the gradients of area and volume are parallel, and neither says which way to go. So a start or a
    target that is nearly round gets a spheroid, oblate if the start is wider than tall and otherwise prolate.
    """
    r, z = curve.points.T
    middle = (z.max() + z.min()) / 2
    if curve.periodic or len(held) < 2 or min(deflation(held), 1 - curve.reduced_volume) > NEARLY_ROUND:
        return (curve.points - (0, middle)) * growth + (0, middle) if growth != 1 else curve.points
    stretch = math.sqrt(15 / 4 * min(max(deflation(held), 0.0), 0.02))  # 1 − v = (4/15) stretch²
    aspect = math.exp(stretch if np.ptp(z) > 1.999 * r.max() else -stretch)
    angle = np.linspace(0, np.pi, 2001)
    points = np.column_stack([np.sin(np.minimum(angle, np.pi - angle)), aspect * np.cos(angle)])
    return points * math.sqrt(held["area"] / geometry.area(points, False)) + (0, middle)
