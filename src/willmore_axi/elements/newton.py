"""One implicit step: Newton's method on the energy plus a drag toward an anchor."""

import math
from itertools import pairwise

import numpy as np

from willmore_axi.elements.assembly import (
    ANCHOR_R,
    ANCHOR_Z,
    DRAG_RR,
    DRAG_RZ,
    DRAG_ZZ,
    PREFERRED,
    evaluate,
    newton_step,
)
from willmore_axi.elements.chain import AREA, BORDERS, LENGTH, VOLUME, Chain, Setting, free_unknowns
from willmore_axi.linalg import riccati
from willmore_axi.linalg.jit import inlined, kernel
from willmore_axi.linalg.riccati import RIGHT
from willmore_axi.linalg.sparse import SingularMatrix
from willmore_axi.surface.geometry import Array

CONVERGED = 1e-6  # after a step this small, what is left is its square
_CLOSE = 1e-2  # steps this small need not shrink every time: a narrow neck answers the rest only late
_LONGEST_STEP = 0.5  # in radians, and as a fraction of r or of the length


class Newton:
    """The workspace for one mesh. `slips` are the tangential frictions of the two ends, over the normal ones.

    The mesh follows each of the `necks`: the direction at that node is held, and the part of the chain before it
    gains a length of its own. The shares then change with every iteration, in place.
    """

    def __init__(
        self,
        chain: Chain,
        setting: Setting,
        slips: tuple[float, float],
        *,
        hold_first_angle: bool = False,
        necks: tuple[int, ...] = (),
    ) -> None:
        self.setting, self.slips, self.necks = setting, slips, necks
        nodes, borders = len(chain.shares), BORDERS + 2 * len(necks)
        free = free_unknowns(setting, hold_first_angle=hold_first_angle)
        self.free = np.array([*free, *range(3 + BORDERS, 3 + borders)], dtype=np.intp)
        self.matrix = riccati.empty_matrix(nodes + 1, borders)
        self.step = Chain(np.empty_like(chain.rows), np.empty(borders), chain.shares)
        self.drag, self.cells = np.zeros((nodes, 6)), np.empty((nodes, 2))
        self.stretches = np.zeros((1 + len(necks), nodes))
        self.stretches[0] = 1
        for k, (start, neck) in enumerate(pairwise((0, *necks))):
            shares = chain.shares[start:neck]
            self.stretches[1 + k, start:neck] = shares / shares.max()  # long edges take it up, so no jump is left
            self.matrix.columns[BORDERS + 2 * k + 1, neck : neck + 2, 2] = 1
        self.unstable = 0  # directions of negative curvature that the constraints allow, at the last iterate
        self._constraints = sum(k > 3 for k in free) + len(necks)
        self._doubtful = False

    def energy(self, chain: Chain) -> float:
        """Return the chain's energy, and leave each cell's mean curvature and area in `cells`."""
        return evaluate(chain, self.setting, self.cells)

    def set_drag(self, chain: Chain, anchor: Chain, dt: float) -> None:
        """Make the drag that of a backward Euler step from the anchor, in the metric of this chain."""
        _fill_drag(chain.rows, anchor.rows, self.setting.periodic, *self.slips, dt, self.drag)

    def linearise(self, chain: Chain) -> bool:
        """Put the Newton step at this chain into `step`, and return whether there is one."""
        negatives = newton_step(chain, self.setting, self.drag, self.stretches, self.free, self.matrix, self.step)
        self._doubtful = negatives == riccati.DOUBTFUL
        if self._doubtful:
            return self.solve_again(self.step)
        self.unstable = max(0, negatives - self._constraints)
        return True

    def solve_again(self, into: Chain) -> bool:
        """Solve with the same matrix and whatever its right side now holds."""
        solver = riccati.solve_by_sparse_lu if self._doubtful else riccati.solve
        try:
            solver(self.matrix, self.free, into.rows, into.borders)
        except SingularMatrix:
            return False
        return True

    def meet_ends(self, change: Chain) -> None:
        """Make a change meet the last row's conditions exactly, as the solve leaves it to rounding."""
        _meet_ends(change.rows, self.setting)

    def apply(self, chain: Chain) -> float:
        """Add `step` to the chain, shortened if it is long. Return its full size, or NaN for a bad result.

        The size also covers the constraints' residuals, which the matrix's right side must still hold.
        """
        size = _apply(chain, self.step, self.setting, self.matrix.columns, self.matrix.corner)
        if self.necks:
            growth = self.step.borders[BORDERS::2] @ self.stretches[1:] / chain.borders[LENGTH]
            largest = float(np.abs(growth).max())
            if not (largest < _LONGEST_STEP and size < _LONGEST_STEP):
                return math.nan
            chain.shares[:] *= 1 + growth
            chain.borders[LENGTH] *= chain.shares.sum()
            chain.shares[:] /= chain.shares.sum()
            size = max(size, largest)
        return size

    def solve(
        self,
        chain: Chain,
        anchor: Chain | None,
        dt: float,
        *,
        until: float = CONVERGED,
        fewest: int = 1,
        most: int = 10,
        patient: bool = False,
    ) -> int:
        """Improve the chain in place, and return the number of iterations, or 0 if they fail.

        With no anchor the drag follows the iterate: it then only damps the motions that cost nothing.
        With dt = 0 the drag is left as it is. Unless it is patient, it gives up once its steps stop shrinking.
        """
        previous = math.inf
        for iteration in range(most):
            if dt and (anchor is None or iteration < 2):  # the first correction makes the metric second order
                self.set_drag(chain, anchor or chain, dt)
            size = self.apply(chain) if self.linearise(chain) else math.nan
            if size < until and iteration + 1 >= fewest:
                return iteration + 1
            if not size < (max(previous, _CLOSE) if iteration > 2 and not patient else 20.0):
                break
            previous = size
        return 0

    def prefer_present_shape(self, chain: Chain, scales: Array) -> None:
        """Make the drag hold each node over its own length scale, and ϰ̄ the present curvature."""
        self.energy(chain)
        self.set_drag(chain, chain, 1.0)
        self.drag[:, DRAG_RR : DRAG_ZZ + 1] /= scales[:, None] ** 4
        self.drag[:, PREFERRED] = self.cells[:, 0]


@kernel
def _fill_drag(
    rows: Array, anchor: Array, periodic: bool, first_slip: float, last_slip: float, dt: float, drag: Array
) -> None:
    """Write the lumped metric 2π r Q over dt, with the cells' areas as weights."""
    nodes = len(drag)
    in_r, in_z = (rows[-1, 0] - rows[-2, 0], rows[-1, 1] - rows[-2, 1])  # zero unless periodic
    for j in range(nodes):
        r, out_r, out_z = rows[j, 0], rows[j + 1, 0] - rows[j, 0], rows[j + 1, 1] - rows[j, 1]
        area = math.sqrt(in_r**2 + in_z**2) * (r - in_r / 4) + math.sqrt(out_r**2 + out_z**2) * (r + out_r / 4)
        tau_r, tau_z, slip = in_r + out_r, in_z + out_z, first_slip if j == 0 else 0.0
        if not periodic and j in (0, nodes - 1):
            angle, slip = (rows[0, 2], first_slip) if j == 0 else (rows[-1, 2], last_slip)
            tau_r, tau_z = math.cos(angle), math.sin(angle)
        weight = math.pi * area / (dt * (tau_r**2 + tau_z**2))
        drag[j, ANCHOR_R], drag[j, ANCHOR_Z] = anchor[j, 0], anchor[j, 1]
        drag[j, DRAG_RR] = weight * (tau_z**2 + slip * tau_r**2)
        drag[j, DRAG_RZ] = weight * (slip - 1) * tau_r * tau_z
        drag[j, DRAG_ZZ] = weight * (tau_r**2 + slip * tau_z**2)
        in_r, in_z = out_r, out_z


@kernel
def _meet_ends(change: Array, setting: Setting) -> None:
    last = setting.ends[1]
    for i, moves in enumerate((last.moves_r, last.moves_z)):
        change[-2, i] *= moves
        change[-1, i] = change[0 if setting.periodic else -2, i]
    change[-1, 2] = change[0, 2] if setting.periodic else change[-1, 2] * last.hinged


@kernel
def _apply(chain: Chain, step: Chain, setting: Setting, columns: Array, corner: Array) -> float:
    rows, change = chain.rows, step.rows
    _meet_ends(change, setting)
    size, total = abs(step.borders[LENGTH] / chain.borders[LENGTH]), 0.0
    for j in range(len(rows)):
        size = max(size, abs(change[j, 2]), abs(change[j, 0]) / rows[j, 0] if rows[j, 0] else 0.0)
        total += change[j, 0] + change[j, 1] + change[j, 2]
    if not math.isfinite(total):
        return math.nan
    fraction = min(1.0, _LONGEST_STEP / size)  # so no node can pass through the axis
    for j in range(len(rows)):
        for i in range(5):
            rows[j, i] += fraction * change[j, i]
    for k in range(len(chain.borders)):
        chain.borders[k] += fraction * step.borders[k]
    for j in range(len(rows) - 1):
        if abs(rows[j + 1, 2] - rows[j, 2]) >= math.pi:
            return math.nan
    return max(size, _violation(chain, setting, columns[RIGHT], corner[RIGHT]))


@inlined
def _violation(chain: Chain, setting: Setting, right: Array, borders: Array) -> float:
    """Return how far the constraints were from holding. If they contradict each other, a step is no guide."""
    gap = 0.0
    for j in range(len(chain.shares)):
        edge = chain.borders[LENGTH] * chain.shares[j]
        gap = max(gap, (abs(right[j, 3]) + abs(right[j, 4])) / (edge + chain.rows[j, 0] / 100 + 1e-8))
    area = abs(borders[AREA] / setting.area) if setting.area else 0.0
    volume = abs(borders[VOLUME] / setting.volume) if setting.volume else 0.0
    return max(gap, area, volume) / 10
