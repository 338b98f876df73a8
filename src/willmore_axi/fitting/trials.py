"""Equilibria for given values of a fit's unknowns, and their distances from the outline."""

import math
import warnings
from functools import cached_property

import numpy as np

from willmore_axi.elements.adhesion import spurious_contacts
from willmore_axi.elements.contact import advanced, gaps_of, patches_of
from willmore_axi.elements.drag import neutral_drag
from willmore_axi.elements.fitting import smooth_of
from willmore_axi.elements.layout import NODE_SLOPE
from willmore_axi.elements.meshing import MOST_ELEMENTS, assess, refined
from willmore_axi.elements.newton import System, relax
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.termination import CLOSED_NECK, Stopped
from willmore_axi.equilibria.find import solved
from willmore_axi.equilibria.penalty import thinning_needed
from willmore_axi.equilibria.statics import Statics
from willmore_axi.equilibria.verification import Fault, Verified, accuracy_for, mesh_share, verify
from willmore_axi.fitting.distances import Target
from willmore_axi.fitting.unknowns import ROUNDNESS, Unknowns
from willmore_axi.flow.results import SolverError
from willmore_axi.model.description import STIFFNESS
from willmore_axi.model.energy import Energy, parameters_of, with_parameters
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve, stored_curve
from willmore_axi.surface.ends import Clamped
from willmore_axi.surface.geometry import Array

TOLERANCE = 1e-6  # of the energy

_FAITHFUL = 1e-6  # of the extent: what the mesh may add to a distance
_LONGEST_STRIDE = 0.8  # radians between one trial and the next
_SHORT_MOVE = 0.01  # of the extent: a longer step that fails is better shortened than searched for
_JUMP = 3.0  # times the residual that a move should leave: a shape that is further off is on another branch
_SAME_WAY = 0.7  # the cosine between two directions
_HOVERING = 0.1  # of the extent
_MOST_MESHES = 10
_TOO_WIDE = 2.0  # times its due width: a contact layer that is wider is thinned again


class Trial:
    """A verified equilibrium for some values, with its distances from the points."""

    def __init__(self, family: "Family", system: System, verified: Verified, values: Array) -> None:
        self.family, self.system, self.verified, self.values = family, system, verified, values
        self.shape, self.shift = verified.shape, family.unknowns.shift(values)
        self.distances = family.target.distances(verified.sharp, self.shift)
        self.residual = math.sqrt(np.mean(self.distances.values**2))
        self._dead_ends: list[Array] = []  # directions in which the branch ends. Finding that costs a whole descent

    @cached_property
    def sensitivities(self) -> Array:
        """The derivative of the shape's unknowns by each value."""
        unknowns, shape = self.family.unknowns, self.shape
        self.system.linearise(shape, neutral_drag(shape, unknowns.rigidity(shape)).table(shape, shape.fields))
        return unknowns.sensitivities(self.system, shape, self.values, range(len(self.values)))

    @cached_property
    def jacobian(self) -> Array:
        """The derivative of the distances by each value, a column each."""
        return self.family.unknowns.jacobian(self.distances, self.sensitivities, range(len(self.values)))

    def aligned(self) -> "Trial":
        """Return the same equilibrium, with the shift that brings the outline nearest to it."""
        trial, unknowns = self, self.family.unknowns
        for _ in range(3 * unknowns.shifts):
            values, rise = trial.values.copy(), trial.distances.by_rise
            values[-1] += rise @ trial.distances.values / (rise @ rise)
            trial = Trial(self.family, self.system, self.verified, values)
        return trial

    def moved_to(self, values: Array, *, persists: bool = False) -> "Trial | None":
        """Return the trial on the same branch for other values, unless they are too far off or it has none there.

        Among obstacles it may search for one. Unless it `persists`, it does not do so again where that has failed.
        """
        family, change = self.family, (values - self.values) @ self.sensitivities
        if self.shape.stride(change) < _LONGEST_STRIDE:
            guess, share = advanced(family.problem, self.shape, change)
            if share == 1 and (found := family.newton(guess, values, may_hover=family.hovers(self.shape))):
                return found
        move = np.abs(self.jacobian @ (values - self.values)).max()
        if not family.problem.obstacles or move > _SHORT_MOVE * self.shape.size.extent:
            return None
        way = (values - self.values) / family.unknowns.steps
        way /= np.linalg.norm(way) or 1.0
        if not persists and any(way @ other > _SAME_WAY for other in self._dead_ends):
            return None
        # Newton's method assumes that the contact keeps its form, and fails where a cap becomes a point, say.
        found = family.searched(self.shape, values)
        if not found or found.residual > _JUMP * (self.residual + move):
            self._dead_ends.append(way)
        return found


class Family:
    """The equilibria that a fit's unknowns run through. held names what is held, at the outline's own values."""

    def __init__(self, held: dict[str, float], unknowns: Unknowns, target: Target) -> None:
        self.unknowns, self.target, self.problem = unknowns, target, unknowns.problem
        self.statics = Statics(held, self.problem)

    def first(self, shape: Shape, values: Array) -> Trial | None:
        """Return the trial near a shape that is close to equilibrium, and whose contact may still be soft."""
        return self.searched(shape, values) if self.problem.obstacles else self.newton(shape, values, most=20)

    def newton(self, shape: Shape, values: Array, most: int = 12, *, may_hover: bool = False) -> Trial | None:
        """Return the trial that Newton's method finds from a shape, on a mesh that suits it."""
        problem = self.problem
        self.target.tick()
        for _ in range(_MOST_MESHES):
            if not (shape := self.unknowns.imposed(shape, values)).valid or shape.elements > MOST_ELEMENTS / 4:
                return None
            system, rigidity = System(problem, shape.mesh), self.unknowns.rigidity(shape)
            found = relax(system, shape, neutral_drag(shape, rigidity), most=most, patient=most > 12)
            if not found or (shape := found.shape).size.neck < CLOSED_NECK * shape.size.extent:
                return None
            accuracy = accuracy_for(mesh_share(problem) * TOLERANCE, max(abs(found.energy), rigidity), rigidity)
            indicator = assess(problem, shape, accuracy._replace(distance=_FAITHFUL))
            if indicator.worst <= 1:
                result = verify(system, shape, TOLERANCE, indicator=indicator)
                if not isinstance(result, Fault):
                    is_allowed = self._is_sharp(result) and (may_hover or not self.hovers(shape))
                    return Trial(self, system, result, values) if is_allowed else None
                indicator = indicator._replace(is_stale=True)
            shape = refined(problem, shape, indicator)
        return None

    def _is_sharp(self, found: Verified) -> bool:
        """Return whether an equilibrium's contact, if it has any, stands for that with a hard wall."""
        problem, shape = self.problem, found.shape
        if not problem.obstacles:
            return True
        is_thin = thinning_needed(problem, found, TOLERANCE) < _TOO_WIDE
        return is_thin and not spurious_contacts(problem, shape)

    def hovers(self, shape: Shape) -> bool:
        """Return whether a shape that is free to slide stands just off a sticky body. It would fit any adhesion.

        So it counts only where a search has tried to set it on the body, and it has let go.
        """
        problem = self.problem
        if not problem.obstacles or patches_of(problem, shape) or not all(end.moves[1] for end in problem.ends or ()):
            return False
        gaps = zip(problem.obstacles.items(), gaps_of(problem, shape).min(axis=(1, 2)), strict=True)
        near = [name for (name, each), gap in gaps if gap < _HOVERING * shape.size.extent and not each.reach]
        return any(problem.value(shape, f"{name}.adhesion") > 0 for name in near)

    def searched(self, shape: Shape, values: Array) -> Trial | None:
        """Return the trial that `find_equilibrium` finds from a shape: the nearest, or else the one downhill."""
        problem, units, shape = self.problem, self.problem.units, self.unknowns.imposed(shape, values)
        if not shape.valid:
            return None
        points = shape.sample(np.linspace(0, shape.knots[-1], 401)[: 401 - shape.mesh.periodic])[1:3].T.copy()
        points[shape.poles, 0] = 0.0
        smooth = smooth_of(shape, units.length, problem.value(shape, STIFFNESS) * units.of(STIFFNESS))
        start = self.with_angles(stored_curve(points * units.length, problem.ends, smooth), values)
        return self.descended(start, values, nearest=not self.hovers(shape))

    def descended(self, start: Curve, values: Array, *, nearest: bool = False) -> Trial | None:
        """Return the trial that `find_equilibrium` finds from a curve. Its rims replace those among the values."""
        numbers, units = self.numbers(values), self.problem.units
        self.target.tick()
        try:
            with warnings.catch_warnings(action="ignore"):
                held = {name: numbers[name] for name in self.statics.held}
                found, _ = solved(start, self.model(values), held, TOLERANCE, nearest, self.problem.work)
            changes = {name: numbers[name] / units.of(name) for name in self.problem.varied}
            shape = self.statics.solver_shape(found.curve, changes)
        except (Stopped, ValueError, SolverError):
            return None
        return self.newton(shape, self.unknowns.with_rims_of(shape, values), may_hover=not nearest)

    def numbers(self, values: Array) -> dict[str, float]:
        """Return the varied parameters and what is held, in the user's units."""
        units = self.problem.units
        numbers = {name: x * units.of(name) for name, x in zip(self.problem.varied, values.tolist(), strict=False)}
        if ROUNDNESS in numbers:
            numbers[ROUNDNESS] = 1 - numbers[ROUNDNESS] ** 2
            numbers["volume"] = numbers[ROUNDNESS] * geometry.sphere_volume(numbers["area"])
        return numbers

    def model(self, values: Array) -> Energy:
        """Return the energy with these values."""
        numbers, model = self.numbers(values), self.problem.model
        return with_parameters(model, {name: numbers[name] for name in parameters_of(model) if name in numbers})

    def with_angles(self, curve: Curve, values: Array) -> Curve:
        """Return a curve whose clamps have the angles that are among these values."""
        ends = list(curve.ends or ())
        for each, value in zip(self.unknowns.each, values.tolist(), strict=True):
            if each.column == NODE_SLOPE:
                ends[each.end] = Clamped((value + (math.pi if each.end else -math.pi) / 2) % (2 * math.pi))
                curve = stored_curve(curve.points, (ends[0], ends[1]), curve._smooth)
        return curve
