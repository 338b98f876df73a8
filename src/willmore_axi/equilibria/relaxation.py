"""How fast an equilibrium's disturbances decay in a fluid, in the user's units."""

import numpy as np

from willmore_axi import checks
from willmore_axi.elements.meshing import split
from willmore_axi.elements.newton import System, settle, with_forces
from willmore_axi.elements.shape import Shape
from willmore_axi.equilibria.statics import make_statics
from willmore_axi.flow.results import SolverError
from willmore_axi.flow.viscous_limits import MOST_PANELS, near_contact
from willmore_axi.fluid.description import Fluid, check_vesicle, has_far_flow, in_units, time_unit
from willmore_axi.fluid.gaps import film_pieces, gaps_of
from willmore_axi.fluid.rates import decay_rates
from willmore_axi.fluid.threads import one_thread
from willmore_axi.model.energy import Energy
from willmore_axi.model.held import is_spherical
from willmore_axi.reasons import Reason
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array

_MOST_RATES = 30
_SAME_SHAPE = 1e-3  # a solution on a finer mesh that is further off belongs to another branch, as near a bifurcation


def relaxation_rates_of(curve: Curve, model: Energy, held: dict[str, float], fluid: Fluid, count: int) -> Array:
    """Return what Equilibrium.relaxation_rates does."""
    checks.instance("fluid", fluid, Fluid)
    count = checks.whole("count", count, 1, _MOST_RATES)
    check_vesicle(curve, model)
    if has_far_flow(fluid):
        raise ValueError(
            f"The shape is an equilibrium only in a fluid at rest, unlike {fluid}. Leave out its far flow."
        )
    if is_spherical(held):
        raise ValueError(
            "A sphere that holds both its area and its volume has no definite tension, and so no rates. Hold only its "
            "area and give the Energy a pressure, or deflate it slightly."
        )
    statics = make_statics(curve, model, held)
    problem, shape = statics.problem, _refined(statics.solver_shape(curve), count)
    system = System(problem, shape.mesh)
    found = settle(system, shape := with_forces(system, shape))
    if found and shape.stride(found.shape.x - shape.x) < _SAME_SHAPE:
        shape = found.shape
    also_kept = [name for name in ("area", "volume") if name not in problem.held]
    if is_spherical({"area": shape.size.area, "volume": shape.size.volume}):  # to first order, either keeps the other
        also_kept = also_kept[1:]
    with one_thread(shape.elements):
        rates = decay_rates(system, shape, in_units(fluid, problem.units), also_kept)
    return rates[:count] / time_unit(fluid, problem.units)


def _refined(shape: Shape, count: int) -> Shape:
    """Return the shape on a mesh whose elements hold half a wave of the last mode, and resolve any film."""
    while shape.elements <= MOST_PANELS:
        gaps = gaps_of(shape)
        if near_contact(shape, gaps, 0.0, 1.0):
            raise SolverError(
                "The rates cannot be found: two parts of the surface are closer than the integrals can resolve.",
                reason=Reason.NEAR_CONTACT,
            )
        pieces = np.maximum(np.diff(shape.knots) / shape.size.length * (count + 3), film_pieces(shape, gaps))
        if pieces.max() <= 1:
            return shape
        shape = split(shape, pieces)
    raise SolverError(
        f"The rates cannot be found: the shape needs over {MOST_PANELS} elements. Ask for fewer rates, or find the "
        "shape with a larger tolerance.",
        reason=Reason.CRUMPLED,
    )
