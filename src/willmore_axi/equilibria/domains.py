"""What domains ask of a search for an equilibrium, and the local tension along a shape."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from willmore_axi.elements import recording
from willmore_axi.elements.basis import ANALYSIS, WEIGHTS
from willmore_axi.elements.layout import AREA, NODE_AREA
from willmore_axi.elements.newton import System
from willmore_axi.elements.polygons import places_of
from willmore_axi.elements.problem import Problem, local_density
from willmore_axi.elements.shape import Shape
from willmore_axi.equilibria.statics import make_statics
from willmore_axi.equilibria.verification import extrapolated
from willmore_axi.model.description import WHOLE_AREA, Description
from willmore_axi.model.domains import Tiling, are_plain, check_room, covers, total_area
from willmore_axi.model.energy import Energy, parameters_of
from willmore_axi.model.formula import Formula, derivatives, evaluated, formula, symbol
from willmore_axi.model.held import is_spherical
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array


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

    New area at some place costs its region's multiplier, and shifts all that lies beyond it: so the tension falls along
    the profile by the derivative of the density by the area from the first end. It also adds to the whole area.
    """
    statics = make_statics(curve, model, held)
    problem, shape = statics.problem, statics.solver_shape(curve)
    shape = extrapolated(System(problem, shape.mesh), shape) if problem.obstacles else shape
    places = places_of(shape, curve.points / problem.units.length)
    borders = shape.mesh.sites[1:-1]
    for site in shape.knots[borders]:  # a border's own point belongs to the domain that ends there
        places[np.abs(places - site).argmin()] = site
    elements = np.clip(shape.knots.searchsorted(places) - 1, 0, shape.elements - 1)
    multipliers = np.array([*(problem.multiplier(shape, name) for name in problem.tiling.kept), 0.0])
    tension = multipliers[borders.searchsorted(elements, "right")]
    if problem.program.uses_area:
        by_area, by_whole = _pulls(problem, shape)
        tension += np.sum(by_whole @ WEIGHTS)
        series = legendre.legint(by_area @ ANALYSIS.T, lbnd=1, scl=-0.5, axis=1)
        whole = legendre.legval(-1.0, series.T)
        t = 2 * (places - shape.knots[elements]) / np.diff(shape.knots)[elements] - 1
        tension += legendre.legval(t, series[elements].T, tensor=False) + (whole.sum() - whole.cumsum())[elements]
    return np.asarray(tension * problem.units.of("tension"))


def _pulls(problem: Problem, shape: Shape) -> Array:
    """Return the density's derivatives by the area so far and by the whole area, times the area element."""
    values, sites = problem.numbers(shape) | {WHOLE_AREA: shape.rows[-1, NODE_AREA]}, shape.mesh.sites
    pulls = np.zeros((2, *shape.field(AREA).shape))
    for region, (first, last) in enumerate(pairwise(sites)):
        fields = {each.label: shape.field(k)[first:last] for k, each in enumerate(recording.FIELD_SYMBOLS)}
        formulas = _pull_formulas(problem.terms, problem.tiling, region, tuple(problem.slots))
        pulls[0, first:last], pulls[1, first:last] = evaluated(formulas, values | fields)
    return pulls


@lru_cache(maxsize=256)
def _pull_formulas(
    terms: tuple[Description, ...], tiling: Tiling, region: int, names: tuple[str, ...]
) -> list[Formula]:
    density = formula(local_density(terms, tiling, region, recording.PLACE, {name: symbol(name) for name in names}))
    return [recording.AREA_ELEMENT * derivatives([density], name)[0] for name in (recording.area.label, WHOLE_AREA)]
