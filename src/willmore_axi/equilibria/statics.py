"""The problem of a shape at rest, and the way between it and the user's units."""

from functools import partial
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.contact import ContactProblem
from willmore_axi.elements.fitting import close_fit, shape_of, smooth_of
from willmore_axi.elements.layout import LINK
from willmore_axi.elements.meshing import MOST_ELEMENTS, Accuracy, judge, split
from willmore_axi.elements.newton import Solution, System, settle, with_forces
from willmore_axi.elements.polygons import graded_polygon
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.recognising import touches_of
from willmore_axi.elements.shape import Shape
from willmore_axi.model.energy import Energy
from willmore_axi.model.freedoms import is_scale_free
from willmore_axi.model.held import is_spherical
from willmore_axi.model.obstacles import contacts_of
from willmore_axi.model.units import Units, natural_units
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve, Smooth, deferred_curve
from willmore_axi.surface.geometry import Array

NEAR = 0.6  # radians: Newton's method is trusted to turn the curve no further than this

_EDGE_ANGLE, _FEWEST_EDGES = 0.02, 256  # of a polygon that is returned
_FAINT = 1e-12  # in units of α
_FAITHFUL = Accuracy(1.0, distance=1e-4, angle=1e-3)  # of a fit to a polygon that is at rest


class Statics(NamedTuple):
    """What the user asked to hold, and the problem that stands for it."""

    held: dict[str, float]
    problem: Problem

    def curve(self, shape: Shape, centre: float) -> Curve:
        """Return a shape in the user's units. One that could be anywhere along the axis is put at this mean z."""
        return deferred_curve(partial(self._drawn, shape, centre), self.problem.ends)

    def _drawn(self, shape: Shape, centre: float) -> tuple[Array, Smooth]:
        problem, units = self.problem, self.problem.units
        shape = shape.raised(centre - shape.centre) if problem.slides else shape
        area, volume = (
            float(shape.values[problem.slots[name]]) if name in self.held and name in problem.held else 0.0
            for name in ("area", "volume")
        )
        if "reduced_volume" in problem.varied:
            volume = float(shape.values[problem.slots["reduced_volume"]]) * geometry.sphere_volume(area)
        points = graded_polygon(problem, shape, _EDGE_ANGLE, _FEWEST_EDGES, area, volume)
        return points * units.length, smooth_of(shape, units.length)

    def readings(self, solution: Solution) -> tuple[float, float, float, float]:
        """Return the energy and the whole tension, pressure and force, in the user's units."""
        problem, shape, units = self.problem, solution.shape, self.problem.units
        tension = shape.values[problem.slots["tension"]] + problem.multiplier(shape, "area") * ("area" in self.held)
        pressure, force = (problem.load(shape, name) * units.of(name) for name in ("pressure", "force"))
        return solution.energy * units.energy, float(tension) * units.of("tension"), pressure, force

    def resting(self, curve: Curve, parameters: dict[str, float] | None = None) -> Shape:
        """Return the shape of a curve that is at rest, with its forces. A bare polygon is fitted, and settled again.

        parameters are those, in the solver's units, in which its problem differs from this one.
        """
        problem = self.problem
        is_own = curve._smooth and curve._smooth.regions[-1] == len(problem.tiling.kept) + sum(problem.lines)
        if curve._smooth and is_own:
            shape = shape_of(problem, curve._smooth)
        else:
            points = curve.points / problem.units.length
            shape = close_fit(problem, points, _FAITHFUL, 1e-3 * geometry.extent(points))
        for name, value in (parameters or {}).items():
            shape.values[problem.slots[name]] = value
        system = System(problem, shape.mesh)
        shape = with_forces(system, shape)
        found = None if is_own else settle(system, shape, 20, patient=True)  # at a fold, the fit must do
        return found.shape if found and shape.stride(found.shape.x - shape.x) < NEAR / 10 else shape


def make_statics(
    curve: Curve, model: Energy, held: dict[str, float], growth: float = 1.0, varied: tuple[str, ...] = ()
) -> Statics:
    """Return the problem for a curve that is to grow by this factor.

    A sphere's volume follows from its area, so it is left free. Where size costs nothing, the area is held to fix
    it, which takes no tension.
    """
    fixed = {name: held[name] for name in sorted(held)}
    if curve.closed and is_spherical(held) and not set(varied) & {"area", "volume", "reduced_volume"}:
        check_round(model, held)
        del fixed["volume"]
    if not held and is_scale_free(curve, model):
        fixed["area"] = curve.area
    return Statics(held, problem_for(curve, model, fixed, natural_units(curve, model, growth), varied))


def problem_for(curve: Curve, model: Energy, fixed: dict[str, float], units: Units, varied: tuple[str, ...]) -> Problem:
    """Return the problem with a curve's ends, and with its contacts if the model has any."""
    if contacts_of(model):
        return ContactProblem(model, curve.ends, fixed, units, varied, touches_of(curve, model))
    return Problem(model, curve.ends, fixed, units, varied)


def check_round(model: Energy, held: dict[str, float]) -> None:
    """Refuse a load that would deform a sphere which holds its area and its volume. Nothing finite balances it."""
    if loads := deforming_loads(model, held):
        raise ValueError(
            f"Only a sphere has a reduced volume of 1, and it cannot give way to {' or '.join(loads)}. Ask for less, "
            "or leave the volume free."
        )


def deforming_loads(model: Energy, held: dict[str, float]) -> list[str]:
    """Return words for what would not leave a sphere round."""
    return [*["the force"] * bool(model.force), *["a held height"] * ("height" in held), *map(repr, model.extras)]


def accuracy_for(tolerance: float, energy: float, rigidity: float) -> Accuracy:
    """Return the accuracy that a relative tolerance asks. A faint energy gets more, so that zero is seen to be zero."""
    return Accuracy(max(tolerance * abs(energy) / rigidity, min(tolerance, _FAINT)))


def error_of(solution: Solution, rigidity: float) -> float:
    """Return the estimate of the energy's error: what the mesh's last bubbles hold, and rounding."""
    rounding = 1e-12 * max(abs(solution.energy), rigidity) + 1e-14 * float(np.abs(solution.shape.rows[:, LINK:]).max())
    return judge(solution.shape, Accuracy(1.0), rigidity).error + rounding


def refined(system: System, solution: Solution, tolerance: float) -> tuple[Solution, bool]:
    """Cut elements and settle again until the energy meets the tolerance. Return the last rest, and whether it does."""
    rigidity = system.problem.rigidity
    for _ in range(30):
        verdict = judge(solution.shape, accuracy_for(0.9 * tolerance, solution.energy, rigidity), rigidity)
        if verdict.worst <= 1:
            return solution, True
        shape = split(solution.shape, verdict.pieces)
        found = settle(system := system.on(shape.mesh), shape, 12) if shape.elements < MOST_ELEMENTS else None
        if not found or shape.stride(found.shape.x - shape.x) > NEAR / 2:
            return solution._replace(shape=shape), False
        solution = found
    return solution, False
