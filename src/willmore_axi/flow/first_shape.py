"""The smooth shape that the start of an adaptive flow stands for."""

import math

from willmore_axi.elements.constraints import projected
from willmore_axi.elements.contact import Bodies
from willmore_axi.elements.drag import Drag
from willmore_axi.elements.faults import check_terms
from willmore_axi.elements.fitting import close_fit
from willmore_axi.elements.layout import BUBBLE_STIFFNESS
from willmore_axi.elements.meshing import MOST_ELEMENTS, Accuracy, assess, refined
from willmore_axi.elements.newton import System, with_forces, with_springs
from willmore_axi.elements.polygons import measure_polygon
from willmore_axi.elements.problem import Problem, amount
from willmore_axi.elements.shape import Shape
from willmore_axi.flow.seating import seated, with_layers
from willmore_axi.model.held import NEARLY_ROUND, deflation
from willmore_axi.model.obstacles import contacts_of
from willmore_axi.surface import geometry
from willmore_axi.surface.geometry import Array

_MOST_MESHES = 30
_WITHIN_A_WELL = 0.1  # of its range: how far the fit may lie from a polygon that adheres
_SAME_SIZE = 1e-12


def fit_of(problem: Problem, points: Array, accuracy: Accuracy, rounding: float) -> Shape:
    """Return the smooth curve through a polygon, with its corners rounded over a length, on a mesh that sees each term.

    The energy in `accuracy` is a share of the fit's own.
    """
    close = accuracy
    if any(each.adhesion for each in contacts_of(problem.model).values()):
        well = Bodies(problem, problem.values).ranges.max()
        distance = min(accuracy.distance, _WITHIN_A_WELL * well / geometry.extent(points))
        close, rounding = accuracy._replace(distance=distance), min(rounding, well)
    fit = close_fit(problem, points, close, rounding)
    check_terms(problem, fit)
    has_terms = problem.model.extras or problem.users_terms or problem.tiling.fades
    return _with_terms_resolved(problem, fit, accuracy) if has_terms and fit.valid else fit


def _with_terms_resolved(problem: Problem, shape: Shape, accuracy: Accuracy) -> Shape:
    """Return a fit on a mesh that gets its energy right. The fit itself looks only at the curve."""
    for _ in range(_MOST_MESHES):
        system = System(problem, shape.mesh, may_slide=True)
        system.assemble(shape, Drag(0.0, (0.0, 0.0)).table(shape, shape.fields))
        system.error_data[:, BUBBLE_STIFFNESS] = 0
        shape = Shape(shape.mesh, shape.x, system.error_data)
        energy = accuracy.energy * max(abs(system.energy) / problem.rigidity, 1.0)
        indicator = assess(problem, shape, accuracy._replace(energy=energy, distance=math.inf, angle=1))
        if indicator.worst <= 1 or shape.elements > MOST_ELEMENTS:
            break
        shape = refined(problem, shape, indicator)
    return shape


def constrained(
    problem: Problem, fit: Shape, points: Array, accuracy: Accuracy, frictions: tuple[float, float]
) -> Shape:
    """Return the fit of a polygon with what is conserved, on the hard walls that it touches, and with its forces."""
    sizes = _sprung_sizes(problem, fit, points)
    slots = {name: problem.slots[problem.targets[name]] for name in sizes}
    fit = fit.with_values({slots[name]: size for name, size in sizes.items()})
    shape = on_walls = None
    if fit.valid:
        on_walls = seated(problem, fit, points, accuracy, tuple(sizes)) if contacts_of(problem.model) else None
        shape = on_walls or projected(problem, fit, sprung=sizes)
    if shape is None:
        raise ValueError(
            "No smooth curve near this curve has its ends, and its conserved area and volume. Smooth it, or sample "
            "it more finely."
        )
    shape = shape.with_values({slot: problem.values[slot] for slot in slots.values()})
    system = System(problem, shape.mesh, may_slide=True)
    shape = with_springs(problem, with_forces(system, shape))
    return with_layers(system, shape, frictions) if on_walls else shape


def _sprung_sizes(problem: Problem, fit: Shape, points: Array) -> dict[str, float]:
    """Return the polygon's area and volume, where a stiff spring would feel that the fit has others.

    A nearly round vesicle keeps those of its fit, since it would have to deform by the square root of the difference.
    """
    sizes = dict(zip(("area", "volume"), measure_polygon(points, fit.mesh.periodic), strict=False))
    if not fit.valid or (not problem.has_rims and deflation(sizes) < NEARLY_ROUND):
        return {}
    return {
        name: sizes[name]
        for name in problem.stiff_springs
        if not math.isclose(sizes[name], amount(fit, name), rel_tol=_SAME_SIZE)
    }
