"""What domains ask of a search for rest, and the tension along a shape that has them."""

import numpy as np
from numpy.polynomial import legendre

from willmore_axi.elements.basis import ANALYSIS
from willmore_axi.elements.layout import WIDTH, R
from willmore_axi.elements.newton import System
from willmore_axi.elements.polygons import places_of
from willmore_axi.elements.problem import Problem, local_density, place_of
from willmore_axi.elements.shape import Shape
from willmore_axi.equilibria.statics import make_statics
from willmore_axi.equilibria.verification import extrapolated
from willmore_axi.model.description import Place
from willmore_axi.model.domains import are_plain, check_room, covers, total_area
from willmore_axi.model.energy import Energy, parameters_of
from willmore_axi.model.held import is_spherical
from willmore_axi.model.terms import bending
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array

_TINY = 1e-30  # of a complex step


def held_with_domains(curve: Curve, model: Energy, held: dict[str, float], growth: float) -> dict[str, float]:
    """Return what to hold, and refuse domains that it leaves no room for. Those that cover a vesicle hold its area."""
    if "area" in held:
        check_room(model.domains, held["area"], "the area that is held")
    elif curve.closed:
        check_room(model.domains, growth**2 * curve.area, "the start's area, which area= would change,")
        held = held | {"area": total_area(model.domains)} if covers(model.domains, growth**2 * curve.area) else held
    if curve.closed and is_spherical(held) and not are_plain(model.domains, parameters_of(model)):
        raise ValueError(
            "Only a sphere has a reduced volume of 1, and no finite pressure keeps a surface with domains spherical. "
            "Ask for less, or leave the volume free."
        )
    return held


def local_tension_of(curve: Curve, model: Energy, held: dict[str, float]) -> Array:
    """Return the local tension less that of the rest of the surface, at each point of an equilibrium.

    New area at some place costs its region's multiplier, and shifts every fade beyond it: so the tension falls along
    the profile by the derivative of the density by the area from the first end.
    """
    statics = make_statics(curve, model, held)
    problem, shape = statics.problem, statics.resting(curve)
    shape = extrapolated(System(problem, shape.mesh), shape) if problem.obstacles else shape
    places = places_of(shape, curve.points / problem.units.length)
    borders = shape.mesh.sites[1:-1]
    for site in shape.knots[borders]:  # a border's own point belongs to the domain that ends there
        places[np.abs(places - site).argmin()] = site
    elements = np.clip(shape.knots.searchsorted(places) - 1, 0, shape.elements - 1)
    multipliers = np.array([*(problem.multiplier(shape, name) for name in problem.tiling.kept), 0.0])
    tension = multipliers[borders.searchsorted(elements, "right")]
    if problem.tiling.fades:
        series = legendre.legint(_pull_of_fades(problem, shape) @ ANALYSIS.T, lbnd=1, scl=-0.5, axis=1)
        whole = legendre.legval(-1.0, series.T)
        t = 2 * (places - shape.knots[elements]) / np.diff(shape.knots)[elements] - 1
        tension += legendre.legval(t, series[elements].T, tensor=False) + (whole.sum() - whole.cumsum())[elements]
    return np.asarray(tension * problem.units.of("tension"))


def _pull_of_fades(problem: Problem, shape: Shape) -> Array:
    """Return the density's derivative by the area from the first end, times the area element, at the Gauss points."""
    values, place = {name: shape.values[slot] for name, slot in problem.slots.items()}, place_of(shape)
    place, sites = place._replace(area=place.area + 1j * _TINY), shape.mesh.sites
    densities = [
        local_density(
            [bending.TERM], problem.tiling, k, Place(*(field[sites[k] : sites[k + 1]] for field in place)), values
        )
        for k in range(len(sites) - 1)
    ]
    return np.asarray(np.concatenate(densities).imag / _TINY * 2 * np.pi * shape.field(R) * shape.field(WIDTH))
