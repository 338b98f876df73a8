"""The modes of an equilibrium, on a mesh that resolves them and in the user's units."""

import math

import numpy as np

from willmore_axi import checks
from willmore_axi.elements.layout import WIDTH
from willmore_axi.elements.meshing import split
from willmore_axi.elements.newton import System, settle, with_forces
from willmore_axi.elements.polygons import places_of
from willmore_axi.equilibria.statics import make_statics
from willmore_axi.flow.results import SolverError
from willmore_axi.model.energy import Energy
from willmore_axi.model.freedoms import rim_frictions
from willmore_axi.model.held import is_spherical
from willmore_axi.stability.modes import Spectrum, displacements
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array


def softest_modes(curve: Curve, model: Energy, held: dict[str, float], count: int) -> tuple[Array, Array]:
    """Return what Equilibrium.modes does."""
    count = checks.whole("count", count, 1, 30)
    if is_spherical(held):
        raise ValueError("A sphere with its area and its volume both held cannot move, so it has no modes.")
    statics = make_statics(curve, model, held)
    problem, shape = statics.problem, statics.resting(curve)
    while (pieces := shape.field(WIDTH)[:, 0] / shape.size.length * (count + 3)).max() > 1:  # a half wave to an element
        shape = split(shape, pieces)
    system = System(problem, shape.mesh, drifts=True)
    found = settle(System(problem, shape.mesh), shape := with_forces(system, shape))
    if found and shape.stride(found.shape.x - shape.x) < 1e-3:  # at a special point, Newton's method is singular
        shape = found.shape
    first, last = (each / problem.units.length for each in rim_frictions(curve, model, "area" in held))
    rates, modes = Spectrum(system, shape, (first, last)).softest(count)
    places = places_of(shape, curve.points / problem.units.length)
    moves = np.array([displacements(shape, mode, places) for mode in modes])
    if not (np.isfinite(moves).all() and math.isfinite(sum(rates))):
        raise SolverError("The modes could not be found: the shape's Hessian is singular. Move off this point.")
    return np.array(rates) / problem.units.of("time"), moves / geometry.norm(moves).max(axis=1)[:, None, None]
