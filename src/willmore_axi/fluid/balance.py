"""The balance of the membrane's forces with the fluid's drag, solved by Newton's method on a dense matrix."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from willmore_axi.elements.basis import POINTS
from willmore_axi.elements.layout import COLUMNS, DRAG_ROWS, LINK, NODE_Z
from willmore_axi.elements.newton import LONGEST_STEP, System
from willmore_axi.elements.shape import Shape
from willmore_axi.fluid.description import Fluid
from willmore_axi.fluid.motion import load_stiffness, material_motion, moving_unknowns
from willmore_axi.fluid.panels import Panels, outline_of, panels_of
from willmore_axi.fluid.resistance import Resistance
from willmore_axi.linalg.frontal import Blocks
from willmore_axi.linalg.jit import kernel
from willmore_axi.surface.geometry import Array, Indices

_MOST_ITERATIONS = 10
_SLOW = 0.1  # a correction that is this share of the last asks for a new Jacobian
_ROUNDING = 1e-9  # corrections this small need not shrink


class Balanced(NamedTuple):
    """A shape whose forces balance the drag on its motion."""

    shape: Shape
    rates: Array  # of all its unknowns
    traction: Array  # with which it pushes on the fluids and shears its membrane
    power: float  # the rate at which its energy falls


class Balance:
    """The equations R ẋ + ∇L(x) = load near one shape, at which the fluid's resistance R and load are evaluated.

    A rigid shape can only travel along the axis. The fluid is in the solver's units.
    """

    def __init__(self, system: System, shape: Shape, fluid: Fluid, rigid: bool = False) -> None:
        self.system, self.shape, self._rigid = system, shape, rigid
        self.outline = outline_of(shape)
        self.panels, self.motions = panels_of(self.outline), material_motion(shape)
        self.moving = moving_unknowns(shape.elements, len(shape.mesh.regions))
        self.resistance = Resistance(self.panels, self.motions, fluid)
        self._no_drag = np.zeros((len(shape.fields), DRAG_ROWS, POINTS))
        self.iterations = 0

    def solve(self, rates: Array, stiffness: float, traction: Array, tolerance: float) -> Balanced | None:
        """Return the solution when ẋ = rates + stiffness × (x − the given shape), as in an implicit time step.

        None means that Newton's method failed, or that the step is long enough to damp a mode that should grow.

        traction is that of the last step. How its work changes with the shape is added to the equations, to first
        order. That is no more than the error of the step, but without it a high pressure behind a neck, or a strong
        flow, would act explicitly and make long steps unstable.
        """
        matrix = stiffness * self.resistance.matrix + load_stiffness(self.shape, traction)
        # Behind a narrow neck the drag is a difference of huge terms. Updating it keeps its rounding fixed.
        drag = self._drag(rates[self.moving])
        shape, previous, is_stale = self.shape, math.inf, True
        for iteration in range(_MOST_ITERATIONS):
            residual = self._residual(shape, drag)
            if is_stale:
                solver = self._solver(matrix)
            correction = solver.response(residual)
            size = shape.stride(correction)
            self.iterations += 1
            if not size < LONGEST_STEP or (iteration > 3 and size > max(previous, _ROUNDING)):
                return None
            shape = Shape(shape.mesh, shape.x + correction, self.system.error_data)
            rates = rates + stiffness * correction
            if not shape.valid:
                return None
            is_done = iteration > 0 and (size < _ROUNDING or size**2 < tolerance * previous)
            if is_done and not solver.is_unstable:
                shape.error_data = self.system.error_data
                return self._balanced(shape, rates)
            if is_done and is_stale:  # only a Jacobian with the right multipliers can tell that
                return None
            drag += matrix @ correction[self.moving]
            is_stale, previous = is_done or size > _SLOW * previous, size
        return None

    def at_once(self, instant: float) -> Balanced:
        """Return the shape's own motion and multipliers, from one linear step that is as short as this instant."""
        residual, is_force = self._residual(self.shape, -self.resistance.load), _is_multiplier(self.shape)
        change = self._solver(self.resistance.matrix / instant).response(residual * (1 - is_force))
        return self._balanced(self.shape.plus(change * is_force), change * (1 - is_force) / instant)

    def velocity(self, rates: Array) -> Array:
        """Return the membrane's velocity at the Gauss points, for each row of these rates of the unknowns."""
        flat = rates.take(self.moving, axis=-1) @ self.motions.reshape(len(self.moving), -1)
        return np.asarray(flat.reshape(*rates.shape[:-1], *self.motions.shape[1:]))

    def largest_moves(self, changes: Array, travel: float, allowed: Array) -> list[float]:
        """Return how far each row of changes moves the surface along its normal, over what each element allows.

        The first row's move is counted from the shape when it has travelled this far along the axis.
        """
        moves, largest = self.velocity(changes), np.zeros(len(changes))
        moves[0, :, 1] -= travel
        _measure_moves(self.panels, moves, allowed, largest)
        return list(largest.tolist())

    def assemble(self, shape: Shape) -> None:
        """Fill the system's Hessian and gradient, with none of the plain flow's friction."""
        self.system.assemble(shape, self._no_drag)
        if not math.isfinite(self.system.energy):
            self.system.problem.spoilt = shape  # so that the message can name the term

    def _balanced(self, shape: Shape, rates: Array) -> Balanced:
        own = rates[self.moving]
        return Balanced(shape, rates, self.resistance.traction(own), float(own @ self._drag(own)))

    def _drag(self, rates: Array) -> Array:
        return np.asarray(self.resistance.matrix @ rates - self.resistance.load)

    def _residual(self, shape: Shape, drag: Array) -> Array:
        self.assemble(shape)
        residual = self.system.gradient.copy()
        residual[self.moving] += drag
        return residual

    def _solver(self, drag: Array) -> "Dense | _Travel":
        if self._rigid:
            return _Travel(self.system, travel_of(self.shape), self.moving, drag)
        return Dense(self.system, self.shape, self.moving, drag)


@kernel
def _measure_moves(panels: Panels, moves: Array, allowed: Array, largest: Array) -> None:
    for k in range(len(moves)):
        for e in range(len(allowed)):
            for q in range(POINTS):
                outward = moves[k, e, 1, q] * panels.tangents[e, 0, q] - moves[k, e, 0, q] * panels.tangents[e, 1, q]
                largest[k] = max(largest[k], abs(outward) / allowed[e])


def travel_of(shape: Shape) -> Array:
    """Return the change of a shape's unknowns that raises it by 1."""
    travel = np.zeros(len(shape.x))
    travel[NODE_Z : (shape.elements + 1) * COLUMNS : COLUMNS] = 1
    return travel


def _is_multiplier(shape: Shape) -> Array:
    """Return 1 for each multiplier among a shape's unknowns, and for the parameters, which never change."""
    mask = np.zeros(len(shape.x))
    mask[: (shape.elements + 1) * COLUMNS].reshape(-1, COLUMNS)[:, LINK:] = mask[shape.first_slot :] = 1
    return mask


class Dense:
    """The LU factors of a system's last Hessian plus a drag on the moving unknowns."""

    def __init__(self, system: System, shape: Shape, moving: Indices, drag: Array) -> None:
        self._free = system.blocks.scales.nonzero()[0]
        self._scales, size = system.blocks.scales[self._free], len(self._free)
        rows, matrix = np.empty(len(shape.x), np.intp), np.zeros((size, size))
        _fill_matrix(system.blocks, rows, moving, drag, self._scales, matrix)
        self._factors, self._pivots, _ = lapack.dgetrf(matrix.T, overwrite_a=True)
        self._multipliers = np.count_nonzero(_is_multiplier(shape)[self._free])

    def response(self, force: Array) -> Array:
        """Return the change of the unknowns that cancels this force, or each row of forces, to first order."""
        change = np.zeros(force.shape)
        right = (force.take(self._free, axis=-1) * self._scales).T
        change[..., self._free] = lapack.dgetrs(self._factors, self._pivots, right)[0].T * -self._scales
        return change

    @property
    def is_unstable(self) -> bool:
        """Whether an odd number of modes grow faster than the drag allows, by the determinant's sign.

        At a minimum, each multiplier gives one negative eigenvalue. As the steps lengthen, modes cross one by one.
        """
        swaps = np.count_nonzero(self._pivots != np.arange(len(self._pivots)))
        return bool((swaps + np.count_nonzero(self._factors.diagonal() < 0) + self._multipliers) % 2)


@kernel
def _fill_matrix(blocks: Blocks, rows: Indices, moving: Indices, drag: Array, scales: Array, matrix: Array) -> None:
    """Write the transpose of the scaled matrix, which LAPACK reads as the matrix. rows is a workspace."""
    count = 0
    for i in range(len(rows)):
        rows[i] = count if blocks.scales[i] else -1
        count += rows[i] >= 0
    for i in range(len(moving)):
        for j in range(len(moving) * (rows[moving[i]] >= 0)):
            if rows[moving[j]] >= 0:
                matrix[rows[moving[i]], rows[moving[j]]] = drag[j, i]
    for b in range(len(blocks.sizes)):
        places = blocks.places[b]
        for i in range(blocks.sizes[b]):
            for j in range(blocks.sizes[b] * (rows[places[i]] >= 0)):
                if rows[places[j]] >= 0:
                    matrix[rows[places[i]], rows[places[j]]] += blocks.entries[b, i, j]
    for i in range(len(scales)):
        scales[i] /= math.sqrt(max(1.0, abs(matrix[i, i]) * scales[i] ** 2))
    for i in range(len(scales)):
        for j in range(len(scales)):
            matrix[i, j] *= scales[i] * scales[j]


class _Travel:
    """The same equations for the one motion that is left to a rigid shape."""

    def __init__(self, system: System, travel: Array, moving: Indices, drag: Array) -> None:
        self._travel = travel
        self._stiffness = float(travel @ system.times(travel) + travel[moving] @ drag @ travel[moving])
        self.is_unstable = self._stiffness < 0

    def response(self, force: Array) -> Array:
        return self._travel * -(float(self._travel @ force) / self._stiffness)
