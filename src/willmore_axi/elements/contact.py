"""True contact at rest. A pole may touch an obstacle at a point, lie on it in a cap, or stand off it inside a ring.

A point is a constraint on the pole's gap. A cap or a ring is a region whose border, the contact line, is held on the
obstacle and tangent to it; a cap is one element with no bubbles. The energy is stationary in the line's place where the
bending moment jumps by ±√(2αW) at a cap, and not at all at a ring. Only the plus sign lifts the surface off the
obstacle, and with no adhesion W the two roots merge. So the jump itself takes the place of the energy's derivative by
the region's length, as a border of the Newton matrix.
"""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from willmore_axi.elements import recording
from willmore_axi.elements.basis import BUBBLES
from willmore_axi.elements.layout import (
    ANCHOR_R,
    ANCHOR_Z,
    COLUMNS,
    COS,
    NODE_R,
    NODE_Z,
    SIN,
    STIFFNESS,
    WIDTH,
    Mesh,
    R,
    Z,
)
from willmore_axi.elements.newton import System
from willmore_axi.elements.problem import Problem, formulas_of, programmed
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.tape import Program
from willmore_axi.model.energy import Energy
from willmore_axi.model.extras.obstacle import Gap, gap_of
from willmore_axi.model.formula import ZERO, derivatives, formula, symbol
from willmore_axi.model.obstacles import contacts_of
from willmore_axi.model.units import Units
from willmore_axi.surface.ends import Axis, Ends
from willmore_axi.surface.geometry import Array

_LINE_GRIP = 8.0  # how hard a grip holds a contact line back, in moments of a shape's own size
_FAINTEST = 1e-16  # an adhesion that is added to any, since the root of none has no derivative

POINT, CAP, RING = "point", "cap", "ring"


class Touch(NamedTuple):
    """A pole's contact with the obstacle of this name."""

    name: str
    facing: int  # 1 if the normal points away from the obstacle, and else −1
    kind: str  # POINT, CAP or RING


Touches = tuple[Touch | None, Touch | None]  # of the first end and the last
APART: Touches = (None, None)


class ContactSystem(System):
    """A Newton matrix with an equation for each contact line. Their residuals are the last two of `gradient`."""

    problem: "ContactProblem"

    def __init__(self, problem: Problem, mesh: Mesh, **options: Any) -> None:
        super().__init__(problem, mesh, **options)
        assert len(mesh.sites) == 2 + len(problem.tiling.kept) + sum(problem.lines), "the mesh is for other contacts"
        elements, size = len(mesh.shares), len(self.free)
        self._sides = [side for side in (0, 1) if self.problem.lines[side] and self.program is problem.program]
        self._residuals = [size - 2 + side for side in self._sides]
        # Against (P₈ + P₇)/2, the smooth part of the reaction on a cap drops out, and the line's moment is left.
        self._tests, self._slides, self._rows, self._moves = np.zeros((4, len(self._sides), size))
        for k, side in enumerate(self._sides):
            start = side * (elements - 1) * COLUMNS
            self._tests[k, start : start + BUBBLES] = mesh.caps[side] * (1 - 2 * side) ** np.arange(BUBBLES)
            self._slides[k, length_slot(mesh, side)] = 1.0
        self._inverse = np.empty((0, 0))

    def assemble(self, shape: Shape, drag: Array) -> None:
        super().assemble(shape, drag)
        slots, values, first = self.problem.slots, shape.values, shape.first_slot
        for k, side in enumerate(self._sides):
            touch, outward, site = self.problem.touches[side], 1 - 2 * side, (1, -2)[side]
            assert touch
            item, cap = shape.elements + site % len(self.mesh.sites), side * (shape.elements - 1)
            node, line, row = self.mesh.sites[site] * COLUMNS, shape.fields[item, :, 0].tolist(), self._rows[k]
            tilt, sticks = slots[f"<tilt {side}>"], slots[f"{touch.name}.adhesion"]
            bends = slots[self.problem.rigidity_at(side)]
            per_length = outward / (2 * math.pi * line[R])
            moment = per_length * (touch.facing * (self._tests[k] @ self.gradient) + values[tilt])
            adhesion = values[sticks] + _FAINTEST
            needed = math.copysign(math.sqrt(abs(2 * values[bends] * adhesion)), adhesion) * (touch.kind == CAP)
            row[:] = per_length * touch.facing * super().times(self._tests[k])
            row[first + tilt] += per_length
            row[first + sticks] -= needed / (2 * adhesion)
            row[first + bends] -= needed / (2 * values[bends])
            grip = drag[cap, STIFFNESS, 0] * shape.fields[cap, WIDTH, 0] / (2 * math.pi * shape.fields[cap, R, 0])
            hold = grip and outward * _LINE_GRIP * grip * (needed / values[bends] + 2 / shape.size.extent) / line[R]
            slid = (line[R] - drag[item, ANCHOR_R, 0]) * line[COS] - (line[Z] - drag[item, ANCHOR_Z, 0]) * line[SIN]
            row[node + NODE_R] += hold * line[COS] - moment / line[R]
            row[node + NODE_Z] -= hold * line[SIN]
            self.gradient[self._residuals[k]] = moment - needed + hold * slid

    def factor(self) -> bool:
        """A line is unstable if the moment at it falls as it advances."""
        if not (is_finite := super().factor()) or not self._sides:
            return is_finite
        for k, slide in enumerate(self._slides):
            self._moves[k] = slide + super().response(super().times(slide))
        stiffness = self._rows @ self._moves.T
        (a, b), (c, d) = stiffness.tolist() if stiffness.size > 1 else ((stiffness.item(), 0), (0, 1))
        if not 0 < abs(determinant := a * d - b * c) < math.inf:
            return False
        self._inverse = np.array([[d, -b], [-c, a]])[: len(stiffness), : len(stiffness)] / determinant
        self.unstable += 1 if determinant < 0 else 2 * (a + d < 0)
        return True

    def response(self, force: Array) -> Array:
        change = super().response(force)
        if self._sides:
            change -= self._inverse @ (force[self._residuals] + self._rows @ change) @ self._moves
        return change

    def times(self, change: Array) -> Array:
        product = super().times(change)
        product[self._residuals] = self._rows @ change
        return product


class ContactProblem(Problem):
    """A problem whose obstacles without a reach are touched in these ways, and are otherwise not felt."""

    system = ContactSystem

    def __init__(
        self,
        model: Energy,
        ends: Ends | None,
        held: Mapping[str, float],
        units: Units,
        varied: tuple[str, ...] = (),
        touches: Touches = APART,
    ) -> None:
        self.touches, self.contacts = touches, contacts_of(model)
        super().__init__(model, ends, held, units, varied, stiffness=0.0)
        first, last = (touch.kind if touch else POINT for touch in touches)
        self.caps, self.lines = (first == CAP, last == CAP), (first != POINT, last != POINT)
        self.poles = [side for side, end in enumerate(ends or ()) if isinstance(end, Axis)]
        self.values = np.append(self.values, [0.0, 0.0])  # these only keep a place for the lines' residuals
        self._floats, self.slides = self.slides, False  # where it is matters, even while nothing holds it there
        for name, obstacle in self.contacts.items():
            if (obstacle.adhesion or f"{name}.adhesion" in varied) and (term := _stiffening(self._structure[0])):
                raise ValueError(
                    f"True contact with adhesion does not cover the term {term!r}, which changes the stiffness against "
                    f"bending. Give {name!r} a reach."
                )

    def rigidity_at(self, side: int) -> str:
        """Return the name of the bending rigidity at a pole, and so in all of its contact."""
        region = side * len(self.tiling.kept)
        domain = next((each for each in self.tiling.borders if each.site > region), None)
        return f"{domain.name}.bending_rigidity" if domain and "bending_rigidity" in domain.own else "bending_rigidity"

    def touching(self, touches: Touches) -> "ContactProblem":
        """Return the same problem with other contacts."""
        return ContactProblem(self.model, self.ends, self.held, self.units, self.varied, touches)

    def _recorded(self, with_energy: bool) -> tuple[Program, dict[str, int], bool]:
        terms, acting, *rest = self._structure
        kept = [k for k, term in enumerate(terms) if term.name not in self.contacts]
        structure = (tuple(terms[k] for k in kept), tuple(acting[k] for k in kept), *rest)
        gaps = tuple(touch and self.contacts[touch.name].gap for touch in self.touches)
        return _recorded(structure, self.touches, gaps, self.varied, with_energy)

    def free(self, mesh: Mesh, drifts: bool) -> Array:
        free, elements = super().free(mesh, drifts), len(mesh.shares)
        for side in (0, 1):
            if self.caps[side]:
                start = side * (elements - 1) * COLUMNS
                free[start : start + BUBBLES] = 0
            if self.lines[side]:
                free[length_slot(mesh, side)] = 0
        if self._floats and not drifts:
            free[NODE_Z] = 0
        return free


def length_slot(mesh: Mesh, side: int) -> int:
    """Return the place among the unknowns of the length of the arc just inside a contact line."""
    return int((len(mesh.shares) + 1) * COLUMNS + mesh.arcs[mesh.sites[-2] if side else mesh.sites[1] - 1])


@lru_cache(maxsize=256)
def _recorded(
    structure: tuple[Any, ...], touches: Touches, gaps: tuple[Gap, ...], varied: tuple[str, ...], with_energy: bool
) -> tuple[Program, dict[str, int], bool]:
    tiles, ends, multipliers, parameters = formulas_of(*structure, with_energy)  # type: ignore[call-arg]
    x, c = recording.PLACE, {name: symbol(name) for name in parameters}
    regions, sites = list(tiles), list(ends)
    for side, touch in enumerate(touches):
        if not touch:
            continue
        gap, push, tilt = gap_of(touch.name, gaps[side], x.r, x.z, c), f"<push {side}>", f"<tilt {side}>"
        multipliers = [*multipliers, push, *[tilt] * (touch.kind != POINT)]
        if touch.kind != POINT:
            by_r, by_z = (derivatives([gap], each.label)[0] for each in (x.r, x.z))
            regions.insert(
                side * len(regions), tiles[-side] - c[f"{touch.name}.adhesion"] * (with_energy and touch.kind == CAP)
            )
            sites.insert((1, -1)[side], symbol(tilt) * (x.normal_z * by_r - x.normal_r * by_z) - symbol(push) * gap)
        else:
            sites[-side] -= symbol(push) * gap
    return programmed(regions, sites, multipliers, parameters, varied)


@lru_cache(maxsize=256)
def _stiffening(terms: tuple[Any, ...]) -> str | None:
    """Return the name of a term other than bending whose density is not linear in the meridional curvature."""
    turn = recording.turn.label
    for term in terms:
        if term.density and term.name != "bending":
            first = derivatives([formula(term.density(recording.PLACE, _Symbols()))], turn)
            if derivatives(first, turn)[0] is not ZERO:
                return str(term.name)
    return None


class _Symbols(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        return symbol(name)


def facing_of(gap: Callable[[float, float], Any], slope: float, r: float, z: float, step: float) -> int:
    """Return the facing of a touch at this point of a curve. step is a short length."""
    return 1 if gap(r + step * math.sin(slope), z + step * math.cos(slope)) > gap(r, z) else -1
