"""The axisymmetric modes of a shape: the eigenpairs of its Hessian, under the constraints, in the flow's metric.

A drag shifts every eigenvalue by its inverse time step, so the Newton matrix with a drag is the shifted pencil.
"""

import numpy as np

from willmore_axi.elements.drag import Drag, relaxation_rate
from willmore_axi.elements.newton import System, without_forces
from willmore_axi.elements.shape import Shape
from willmore_axi.stability.eigensolver import Eigenpair, eigenpair, inverse_iteration
from willmore_axi.surface.geometry import Array

ZERO_MODE = 1e-4  # in α / radius⁴: a smaller eigenvalue is that of a motion which costs nothing, and is not listed
_SPREAD = 16.0  # asinh of the eigenvalues that are looked among first, over ZERO_MODE: up to 400 α / radius⁴
_SPAN = 141.0  # likewise, of the bracket whose halvings set how closely an eigenvalue is located
_DIFFERENCE = 1e-5  # radians, by which a shape is turned to see how a mode moves its points


class Spectrum:
    """The modes of a shape that has its forces. frictions are those of its rims."""

    def __init__(self, system: System, shape: Shape, frictions: tuple[float, float]) -> None:
        self._system, self._shape, self._frictions = system, shape, frictions
        self._unit = ZERO_MODE * relaxation_rate(shape, system.problem.rigidity)
        self._kept = without_forces(system, shape)
        self._metric = System(system.problem, shape.mesh, program=system.problem.constraints())
        self._metric.assemble(Shape(shape.mesh, shape.x * self._kept), Drag(1.0, frictions).table(shape, shape.fields))

    def below(self, shift: float) -> int:
        """Factor at this shift, and return how many eigenvalues are lower."""
        self._system.linearise(self._shape, Drag(-shift, self._frictions).table(self._shape, self._shape.fields))
        return self._system.unstable

    def solve(self, force: Array) -> Array:
        """Return the response to a force, at the last shift."""
        return self._system.response(-force)

    def mass_times(self, vector: Array) -> Array:
        """Return the drag on a change of the unknowns."""
        return self._metric.times(vector * self._kept) * self._kept

    def start(self) -> Array:
        """Return a change with no pattern, on the scale of each unknown."""
        return np.random.default_rng(0).normal(size=len(self._kept)) * self._system.blocks.scales

    def mode(self, index: int, others: tuple[Array, ...] = (), halvings: int = 20) -> Eigenpair:
        """Return the eigenpair at this place in rising order, whose mode is orthogonal to the others."""
        return eigenpair(self, index, self._unit, 0.0, _SPREAD, others, _SPAN / 2 ** (halvings - 1))

    def nearest(self, shift: float, others: tuple[Array, ...] = ()) -> Eigenpair:
        """Return the eigenvalue that is nearest to a shift, and its mode, with a mean square of 1."""
        self.below(shift)
        return inverse_iteration(self, shift, self.start(), self._unit, others)[0]

    def softest(self, count: int) -> tuple[list[float], tuple[Array, ...]]:
        """Return the lowest eigenvalues and their modes, less the zero modes."""
        unstable, first_stable = self.below(-self._unit), self.below(self._unit)
        eigenvalues: list[float] = []
        modes: tuple[Array, ...] = ()
        for index in [*range(unstable), *range(first_stable, first_stable + count)][:count]:
            eigenvalue, mode = self.mode(index, modes)
            eigenvalues, modes = [*eigenvalues, eigenvalue], (*modes, mode)
        return eigenvalues, modes


def displacements(shape: Shape, mode: Array, places: Array) -> Array:
    """Return how a mode moves the points at these arc lengths: a rim as it does, and the others along the normal."""
    step = _DIFFERENCE / max(shape.stride(mode), 1e-3 * float(np.abs(mode[: shape.first_slot]).max()))
    ahead, behind = (
        moved.sample(np.interp(places, shape.knots, moved.knots))[1:3].T
        for moved in (shape.plus(step * mode), shape.plus(-step * mode))
    )
    slope = shape.sample(places)[0]
    moves, normals = (ahead - behind) / (2 * step), np.column_stack([np.sin(slope), np.cos(slope)])
    across = np.sum(moves * normals, axis=1)[:, None] * normals
    if not shape.mesh.periodic:
        across[[0, -1]] = moves[[0, -1]]
    return np.asarray(across)
