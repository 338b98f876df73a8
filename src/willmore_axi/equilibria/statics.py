"""The problem of a shape at rest, in the solver's units, and Newton's method for it."""

from typing import NamedTuple

import numpy as np

from willmore_axi.elements.chain import (
    AREA,
    VOLUME,
    Chain,
    Setting,
    bends,
    make_chain,
    make_setting,
    rolled,
)
from willmore_axi.elements.grading import arc_fractions, remeshed
from willmore_axi.elements.newton import Newton
from willmore_axi.model.energy import Energy
from willmore_axi.model.units import Units, natural_units
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve, stored_curve
from willmore_axi.surface.ends import Ends
from willmore_axi.surface.geometry import Array

NEUTRAL = 1e-4  # a mode that decays or grows more slowly than this, in α / radius⁴, costs nothing
SPHERE = 1e-9  # a reduced volume this near 1 is the sphere's


class Statics(NamedTuple):
    """An energy and what is held, with the means to get back to the user's units."""

    model: Energy
    held: dict[str, float]
    ends: Ends | None
    units: Units
    setting: Setting

    def curve(self, chain: Chain) -> Curve:
        """Return a chain in the user's units."""
        return stored_curve(chain.points * self.units.length, self.ends)

    def chain(self, curve: Curve) -> Chain:
        """Return the chain of a curve that is at rest, with its forces."""
        chain = make_chain(curve.points / self.units.length, self.setting)
        newton = rest_solver(chain, self.setting)
        for _ in range(2):  # the forces enter linearly, and the first pass lacks their share of the Hessian
            newton.set_drag(chain, chain, 1e-8 * rest_time(chain, self.setting))
            if newton.linearise(chain):
                chain.rows[:, 3:] += newton.step.rows[:, 3:]
                chain.borders[1:] += newton.step.borders[1:]
                chain.rows[[0, -1], 2] += newton.step.rows[[0, -1], 2] * [end.hinged for end in self.setting.ends]
        return chain


def make_statics(curve: Curve, model: Energy, held: dict[str, float], growth: float = 1.0) -> Statics:
    """Return the problem for a curve that is to grow by this factor.

    A sphere's volume follows from its area, so it is left free. Where size costs nothing, the area is held to fix
    it, which takes no tension.
    """
    units = natural_units(curve, model, growth)
    area, volume = (held.get(name, 0.0) / units.of(name) for name in ("area", "volume"))
    if is_spherical(held):
        volume = 0.0
    if not held and is_scale_free(curve, model):
        area = curve.area / units.of("area")
    return Statics(model, held, curve.ends, units, make_setting(units.coefficients(model), curve.ends, area, volume))


def deflation(held: dict[str, float]) -> float:
    """Return 1 less the reduced volume that is held, or 1 if none is."""
    return 1 - held["volume"] / geometry.sphere_volume(held["area"]) if len(held) == 2 else 1.0


def is_spherical(held: dict[str, float]) -> bool:
    """Return whether only a sphere has this area and volume."""
    return deflation(held) <= SPHERE


def is_scale_free(curve: Curve, model: Energy) -> bool:
    """Return whether the surface can change its size at no cost."""
    if model.spontaneous_curvature or model.tension or model.ade_rigidity:
        return False
    if curve.ends is None or curve.closed:
        return True
    rims = [end for end, r in zip(curve.ends, curve.points[[0, -1], 0], strict=True) if r]
    spans_a_gap = not any(end.moves[1] for end in curve.ends) and curve.points[0, 1] != curve.points[-1, 1]
    return not (model.line_tension or spans_a_gap) and all(end.moves[0] for end in rims)


def rest_time(chain: Chain, setting: Setting) -> float:
    """Return the time step whose drag holds the motions that cost nothing, and no others."""
    return (geometry.extent(chain.points) / 2) ** 4 / (NEUTRAL * setting.energy.bending_rigidity)


def rest_solver(chain: Chain, setting: Setting) -> Newton:
    """Return a workspace in which rims have a drag in every direction, and a ring's mesh cannot spin."""
    if setting.periodic:
        return Newton(chain, setting, (0.0, 0.0), hold_first_angle=True)
    return Newton(chain, setting, (0.1 / chain.shares[0], 0.1 / chain.shares[-2]))


def settle(newton: Newton, chain: Chain, most: int = 10) -> bool:
    """Bring the chain to rest in place, by Newton's method, and return whether that worked."""
    dt = rest_time(chain, newton.setting)
    # A right shape with wrong forces takes one iteration, but the count of unstable modes needs the right ones.
    return newton.solve(chain, None, dt, fewest=2, most=most, patient=most > 10) > 0


def readings(newton: Newton, chain: Chain) -> Array:
    """Return the energy, the whole tension and the pressure."""
    tension = newton.setting.energy.tension + chain.borders[AREA]
    return np.array([newton.energy(chain), tension, -chain.borders[VOLUME]])


def first_node(chain: Chain) -> int:
    """Return where a ring should start: at a point of high curvature, and on a mirror plane if there may be one."""
    bend, r = bends(chain), chain.points[:, 0]
    for candidate in (int(r.argmin()), int(r.argmax())):
        if bend[candidate] > 0.6 * bend.max():
            return candidate
    return int(bend.argmax())


def well_started(chain: Chain) -> Chain:
    """Return the chain, rolled to its first_node if it is a ring whose mesh is poorly held."""
    if chain.periodic and (bend := bends(chain))[0] < 0.4 * bend.max():
        return rolled(chain, first_node(chain))
    return chain


def fitted_mesh(chain: Chain, setting: Setting, scales: Array, angle: float) -> Chain:
    """Return the chain on a new mesh.

    A shape that is roughly its own mirror image gets a mesh that is exactly so. Any other would break the
    pitchforks between symmetric and asymmetric shapes, and lead one branch onto another.
    """
    mirrored = _mirrored(chain, scales)
    symmetric = np.max(mirrored / scales) < 2
    chain = remeshed(chain, setting, np.minimum(scales, mirrored) if symmetric else scales, angle)
    if symmetric:
        shares = chain.shares[: chain.edges]
        shares[:] = (shares + shares[::-1]) / 2
    return chain


def lacks_symmetry(chain: Chain, scales: Array) -> bool:
    """Return whether the shape is nearing a mirror symmetry that its mesh does not have."""
    shares = chain.shares[: chain.edges]
    return not np.array_equal(shares, shares[::-1]) and bool(np.max(_mirrored(chain, scales) / scales) < 1.6)


def _mirrored(chain: Chain, scales: Array) -> Array:
    place = arc_fractions(chain)
    return np.interp(1 - place, place, scales)


def narrowest_neck(chain: Chain) -> tuple[float, float]:
    """Return the narrowest neck's radius over the surface's extent, and its z. With none the radius is inf."""
    neck = geometry.narrowest_neck(chain.points, chain.periodic)
    r, z = (np.inf, 0.0) if neck is None else chain.points[neck]
    return r / geometry.extent(chain.points), z
