"""The axisymmetric modes of a shape: the eigenpairs of its Hessian, under the constraints, in the flow's metric.

A drag shifts every rate by its own, so the Newton matrix's inertia counts the rates below any value. Bisection on that
count finds a rate, and inverse iteration its mode. That works alike for a neck's modes and the whole surface's.
"""

import math

import numpy as np

from willmore_axi.elements.drag import Drag, relaxation_rate
from willmore_axi.elements.newton import System, without_forces
from willmore_axi.elements.shape import Shape
from willmore_axi.surface.geometry import Array

RESTING = 1e-4  # in α / radius⁴: slower modes are left out of a list of modes, as motions that cost nothing
_WIDEST = 70.0  # asinh of the largest rate that is looked for, in those units


class Spectrum:
    """The modes of a shape that has its forces. frictions are those of its rims."""

    def __init__(self, system: System, shape: Shape, frictions: tuple[float, float]) -> None:
        self._system, self._shape, self._frictions = system, shape, frictions
        self._unit = RESTING * relaxation_rate(shape, system.problem.rigidity)
        self._kept = without_forces(system, shape)
        self._metric = System(system.problem, shape.mesh, program=system.problem.constraints)
        self._metric.assemble(Shape(shape.mesh, shape.x * self._kept), Drag(1.0, frictions).table(shape, shape.fields))

    def below(self, rate: float) -> int:
        """Return how many modes decay more slowly than this."""
        self._system.linearise(self._shape, Drag(-rate, self._frictions).table(self._shape, self._shape.fields))
        self._system.work += self._shape.elements
        return self._system.unstable

    def mode(self, index: int, others: tuple[Array, ...] = (), halvings: int = 20) -> tuple[float, Array]:
        """Return the rate at this place in rising order, and its mode, which is orthogonal to the others."""
        low, high = -_WIDEST - 1, _WIDEST
        for _ in range(halvings):
            middle = (low + high) / 2
            low, high = (low, middle) if self.below(self._unit * math.sinh(middle)) > index else (middle, high)
        return self.nearest(self._unit * math.sinh(low), others)

    def nearest(self, rate: float, others: tuple[Array, ...] = ()) -> tuple[float, Array]:
        """Return the rate that is nearest to this one, and its mode, with a mean square of 1."""
        self.below(rate)
        mode, gain = np.random.default_rng(0).normal(size=len(self._kept)) * self._system.blocks.scales, 1.0
        for _ in range(4):
            pull = self._dragged(mode)
            mode = self._system.response(-pull)
            for other in others:
                mode -= (self._dragged(other) @ mode) * other
            gain = float(pull @ mode)
            mode /= math.sqrt(self._dragged(mode) @ mode)
        return rate + 1 / gain, mode

    def softest(self, count: int) -> tuple[list[float], tuple[Array, ...]]:
        """Return the lowest rates and their modes, less those that cost nothing."""
        unstable, resting = self.below(-self._unit), self.below(self._unit)
        rates: list[float] = []
        modes: tuple[Array, ...] = ()
        for index in [*range(unstable), *range(resting, resting + count)][:count]:
            rate, mode = self.mode(index, modes)
            rates, modes = [*rates, rate], (*modes, mode)
        return rates, modes

    def _dragged(self, change: Array) -> Array:
        return self._metric.times(change * self._kept) * self._kept


def displacements(shape: Shape, mode: Array, places: Array) -> Array:
    """Return how a mode moves the points at these arc lengths: a rim as it does, and the others along the normal."""
    step = 1e-5 / max(shape.stride(mode), 1e-3 * float(np.abs(mode[: shape.first_slot]).max()))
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
