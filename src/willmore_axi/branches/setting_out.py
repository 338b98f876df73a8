"""From an equilibrium and the name of a parameter to the first point of a branch."""

from willmore_axi.branches.continuation import Family, Point
from willmore_axi.branches.holding import held_along
from willmore_axi.branches.singular_ends import (
    has_empty_region,
    is_domain_area,
    varied,
)
from willmore_axi.branches.tracing import Tracer
from willmore_axi.elements.shape import Shape
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.equilibria.statics import make_statics
from willmore_axi.model.energy import parameters_of
from willmore_axi.model.held import HELD, deflation, is_spherical
from willmore_axi.surface.curve import Curve

_WIDEST_SPAN = 1e6  # of the parameter's own size, at first. The span grows as a branch to a far target goes on


def value_of(shape: Equilibrium, name: str) -> float:
    """Return a shape's value of a parameter."""
    values = parameters_of(shape.model) | held_along(shape, name)
    return float(f"{1 - deflation(values):.14g}") if name == "reduced_volume" else values[name]


def family_of(shape: Equilibrium, name: str, one: float, other: float) -> Family:
    """Return the family through a shape, for a parameter that is to go from one value to the other."""
    shape = varied(shape, name, (one + other) / 2) if has_empty_region(shape, name, value_of(shape, name)) else shape
    statics = make_statics(shape.curve, shape.model, held_along(shape, name), varied=(name,))
    units = statics.problem.units
    is_size = (name in HELD and one and (shape.curve.closed or name == "area")) or is_domain_area(shape, name)
    natural = abs(one) if is_size else max(units.of(name), abs(one))
    if name in units.coefficients and not units.coefficients[name].has_unit:
        natural = abs(one) or abs(other) or 1.0
    return Family(
        statics, min(max(abs(other - one), 0.2 * natural), _WIDEST_SPAN * max(natural, units.of(name))), shape.tolerance
    )


def is_sphere_at(family: Family, curve: Curve, value: float) -> bool:
    """Return whether what is held at this value leaves a closed surface no choice but the sphere."""
    return curve.closed and is_spherical(family.held_at(value))


def solver_shape_at(family: Family, curve: Curve, value: float) -> Shape:
    """Return a curve that is an equilibrium at this value as a shape of the family."""
    return family.statics.solver_shape(curve, {family.name: family.internal(value)})


def set_out(tracer: Tracer, first: Shape, sign: float) -> Point:
    """Return the point at a shape, with a tangent along which the parameter moves this way."""
    family = tracer.family
    family.ignore_zero_modes(first, tracer.rows[-1].unstable_modes)
    for fixed in (True, False):  # at a fold, the parameter cannot be kept
        here = family.correct(first, None, fixed=fixed, most=14)
        if here and family.length(first, here.shape.x - first.x) < 1:
            return here if sign > 0 else here.reversed()
    for _ in range(2):  # between tethers, the first try only refines the mesh
        if here := family.regularised(first, first, sign):
            return here
    raise tracer.failure("it starts at a singular point")
