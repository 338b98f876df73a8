"""A model and what is held, as a Lagrangian for the core."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from willmore_axi.elements import recording
from willmore_axi.elements.basis import WEIGHTS
from willmore_axi.elements.layout import (
    AREA,
    CAP_BODY,
    CENTRE,
    COLUMNS,
    COS,
    EDGE,
    GAP_ESTIMATE,
    GAP_OFFSET,
    JOINT,
    LINK,
    NEAREST_BODY,
    NODE_AREA,
    NODE_R,
    NODE_SLOPE,
    NODE_Z,
    PIN_KINDS,
    PINNED_BODY,
    SIN,
    SMALL_CAP,
    TURN,
    WIDTH,
    Mesh,
    R,
    Z,
)
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.tape import Program
from willmore_axi.model.description import (
    OFFSET_SHARE,
    STIFFNESS,
    UNIT_ENERGY,
    UNIT_LENGTH,
    WHOLE_AREA,
    Description,
    Place,
    Rim,
    Values,
)
from willmore_axi.model.domains import Tiling, gaussian_excess, tiling_of
from willmore_axi.model.energy import Energy, parameters_of, terms_of, users_terms_of
from willmore_axi.model.extras.obstacle import Gap, Joint, cap_key, gap_key, numbers_of, range_of
from willmore_axi.model.extras.term import is_polynomial
from willmore_axi.model.formula import ZERO, derivatives, formula, frozen, select, symbol
from willmore_axi.model.held import HELD
from willmore_axi.model.obstacles import obstacles_of
from willmore_axi.model.sizes import rest_name, stiff_springs
from willmore_axi.model.units import Units
from willmore_axi.surface.ends import Axis, Ends, is_hinged
from willmore_axi.surface.geometry import Array, Indices

NEXT_TO_NONE = 1e-13  # for a spring's strength or an interface's width that varies: at zero the formulas are singular

_WORKS_ON = {"tension": ("area", 1), "pressure": ("volume", -1), "force": ("height", -1)}  # with the sign of the work
PIN_STIFFNESS = 1e3  # at one Gauss point, over the obstacle's own. It must outweigh the mesh's pull on the line


class Work:
    """The work that one call has done. It is counted in elements, so that it is bounded alike on any machine."""

    def __init__(self) -> None:
        self.newton_steps = self.cost = 0


class Problem:
    """An energy between two ends, with quantities to hold. held is in the user's units, and all else in the solver's.

    The Lagrangian is differentiated by the `varied` parameters too: those of the energy, what is held, or
    "reduced_volume", which then takes the volume's place. Hard-wall contact is a penalty of this stiffness, which is in
    the user's units. Like any parameter, it may differ from one shape to the next.
    """

    def __init__(
        self,
        model: Energy,
        ends: Ends | None,
        held: Mapping[str, float],
        units: Units,
        varied: tuple[str, ...] = (),
        *,
        stiffness: float = 0.0,
    ) -> None:
        self.model, self.ends, self.held, self.units, self.varied = model, ends, held, units, varied
        self.obstacles, self.work = obstacles_of(model), Work()
        self.has_rims = not all(isinstance(end, Axis) for end in ends or ())
        terms, parameters = terms_of(model, ends, varied), {**parameters_of(model), **held}
        parameters |= {UNIT_LENGTH: 1.0, UNIT_ENERGY: 1.0, STIFFNESS: stiffness, OFFSET_SHARE: 0.0}
        parameters[WHOLE_AREA] = held.get("area", 0.0)
        if "reduced_volume" in varied:
            parameters["reduced_volume"] = 6 * math.sqrt(math.pi) * held["volume"] / held["area"] ** 1.5
        acting = tuple((bool(ends and term.acts_at(ends[0])), bool(ends and term.acts_at(ends[1]))) for term in terms)
        self.tiling = tiling_of(model.domains, held.get("area"), varied)
        self.kept = (*held, *self.tiling.kept)  # what a constraint each sets, in their multipliers' order
        bodies = tuple(
            _Body(name, each.gap, each.joint, bool(each.reach), bool(each.adhesion) or f"{name}.adhesion" in varied)
            for name, each in self.obstacles.items()
        )
        self.may_adhere = any(each.may_adhere and not each.has_reach for each in bodies)  # to a hard wall
        self._structure = _Structure(terms, acting, tuple(held), tuple(parameters), varied, self.tiling, bodies)
        self.program, self.slots, feels_z = _recorded(self._structure, True)
        self.values = np.array([0.0] * self.program.multipliers + [x / units.of(k) for k, x in parameters.items()])
        self.terms = terms
        users = users_terms_of(model)
        self.users_terms = [term for term in terms if term.name in users]
        # Whether a term may have a feature between the Gauss points. A domain's has one where it fades.
        self.may_be_narrow = any(not is_polynomial(x) or ("." in key and self.tiling.fades) for key, x in users.items())
        self.may_be_narrow |= not all(term.is_smooth for term in terms)
        self.is_hard = np.array([not each.reach for each in self.obstacles.values()], dtype=bool)  # for each obstacle
        self.springs = [term for term in terms if term.spring]
        self.stiff_springs = stiff_springs(self.springs, parameters)
        self.nonlinear_states = [self.slots[f"<{x.name}>"] for x in self.springs if x.spring and not x.spring.is_linear]
        # The name of the number that sets each quantity, exactly or nearly.
        self.targets = {name: name for name in held} | {name: rest_name(x) for name, x in self.stiff_springs.items()}
        self.never_zero = [term.strength for term in self.springs]
        self.never_zero += [f"{border.name}.width" for border in self.tiling.borders if border.faded]
        for name in self.never_zero:
            self.values[self.slots[name]] = self.values[self.slots[name]] or NEXT_TO_NONE
        self.bodies: dict[bytes, Any] = {}  # what `contact.bodies_of` has worked out, by the parameters
        self.spoilt: Shape | None = None  # the last shape on which the Newton matrix was not finite
        self.rigidity = model.bending_rigidity / units.energy
        self.slides = not feels_z and all(end.moves[1] for end in ends or ())  # along the axis, at no cost

    @property
    def border_areas(self) -> Array:
        """From the first end to each border between regions."""
        return self.values[[self.slots[name] for name in self.tiling.kept]].cumsum()

    def constraints(self, sprung: Iterable[str] = ()) -> Program:
        """Return the program with no energy that keeps what is held, and these quantities where their springs rest."""
        return _recorded(self._structure, False, tuple(self.stiff_springs[name] for name in sprung))[0]

    def value(self, shape: Shape, name: str) -> float:
        """Return a shape's own value of a parameter."""
        return shape.x.item(shape.first_slot + self.slots[name])

    def numbers(self, shape: Shape) -> dict[str, float]:
        """Return all of a shape's multipliers and parameters, by name."""
        return dict(zip(self.slots, shape.values.tolist(), strict=True))

    def numbers_at(self, shape: Shape, area: Array, elements: Indices | None = None) -> dict[str, Any]:
        """Return those with the domains' indicators, at some areas within these elements, or else a row in each."""
        numbers, regions = self.numbers(shape), shape.mesh.regions[shape.mesh.arcs]
        return numbers | self.tiling.indicators(
            regions[:, None] if elements is None else regions[elements], area, numbers
        )

    def users_density(self, shape: Shape, place: Place, elements: Indices | None = None) -> Any:
        """Return the energy per area of the user's terms, at places within these elements, or else a row in each."""
        numbers = self.numbers_at(shape, place.area, elements)
        return sum(term.density(place, numbers) for term in self.users_terms if term.density)

    def multiplier(self, shape: Shape, name: str) -> float:
        """Return the multiplier of a held quantity, or 0 if it is free."""
        return float(shape.values[self.slots[f"<{name}>"]]) if name in self.kept else 0.0

    def least(self, shape: Shape, name: str) -> float:
        """Return the size against which a miss in a held quantity is judged where the quantity itself is near zero."""
        is_signed = name == "height" or (name == "volume" and self.has_rims)
        return (shape.size.extent / 4) ** HELD[name].lengths if is_signed else 1e-3

    def load(self, shape: Shape, name: str) -> float:
        """Return the whole "tension", "pressure" or "force": the model's, with that of what is held and of springs."""
        quantity, sign = _WORKS_ON[name]
        forces = (self.spring_force(shape, term) for term in self.springs if term.spring and term.spring.on == quantity)
        return self.value(shape, name) + sign * (self.multiplier(shape, quantity) + sum(forces))

    def spring_force(self, shape: Shape, term: Description) -> float:
        """Return the derivative of a spring's energy by its integral."""
        assert term.spring
        return float(term.spring.force(self.value(shape, f"<{term.name}>"), self.numbers(shape)))

    def pull(self, shape: Shape) -> float:
        """Return the largest axial force that the model applies across any ring."""
        names = ["force", *(f"{name}.force" for name in self.model.domains)]
        return max(accumulate(self.value(shape, name) for name in names), key=abs)

    def adopt(self, shape: Shape, source: "Problem | None" = None) -> Shape:
        """Return a shape with this problem's parameters, and the multipliers that it had in another."""
        values = self.values.copy()
        if source:
            values[self.slots[STIFFNESS]] = source.value(shape, STIFFNESS)
            for name, slot in self.slots.items():
                if slot < self.program.multipliers and name in source.slots:
                    values[slot] = shape.values[source.slots[name]]
        return Shape(shape.mesh, np.concatenate([shape.x[: shape.first_slot], values]), shape.error_data)

    def free(self, mesh: Mesh, may_slide: bool) -> Array:
        """Return 1 for each unknown that may change, and else 0. Translation along z is fixed unless `may_slide`."""
        nodes = len(mesh.shares) + 1
        free = np.empty(nodes * COLUMNS + len(mesh.regions) + len(self.values))
        free.fill(1.0)
        rows = free[: nodes * COLUMNS].reshape(nodes, COLUMNS)
        free[len(free) - len(self.values) + self.program.multipliers :] = rows[0, NODE_AREA] = 0
        if not self.program.uses_area:
            rows[:, NODE_AREA] = rows[:, LINK + 2] = 0
        if len(mesh.regions) >= len(mesh.sites):
            rows[1:-1, NODE_SLOPE] = mesh.arcs[1:] == mesh.arcs[:-1]
            rows[mesh.sites, NODE_SLOPE] = 1
        for row, end in zip((rows[0], rows[-1]), self.ends or (), strict=False):
            row[NODE_SLOPE], (row[NODE_R], row[NODE_Z]) = is_hinged(end), end.moves
        if "height" in self.held and not rows[-1, NODE_Z]:
            rows[0, NODE_Z] = 1
        if mesh.periodic:
            rows[0, NODE_SLOPE] = rows[-1, NODE_SLOPE:NODE_AREA] = 0
        if self.obstacles:  # a pin at a contact line holds the gap instead
            rows[mesh.arcs.searchsorted(np.flatnonzero(mesh.bodies >= 0)), NODE_SLOPE] = 1
        if self.slides and not may_slide:
            rows[0, NODE_Z] = 0
        return free

    @property
    def closable(self) -> tuple[bool, bool]:
        """Whether each end is a rim whose radius can change."""
        return (self.ends[0].moves[0], self.ends[1].moves[0]) if self.ends else (False, False)


def place_of(shape: Shape) -> Place:
    """Return the geometry at a shape's Gauss points."""
    r, z, area, sin, cos, turn, width = (shape.field(which) for which in (R, Z, AREA, SIN, COS, TURN, WIDTH))
    return Place(r, z, area, sin, cos, -turn / width, -sin / r)


def amount(shape: Shape, name: str) -> float:
    """Return how much a shape has of a quantity that can be held."""
    return float(shape.rows[0, NODE_Z] - shape.rows[-1, NODE_Z] if name == "height" else getattr(shape.size, name))


def tile_areas(shape: Shape) -> Array:
    """Return the area between each border and the next, from end to end."""
    return np.add.reduceat(shape.areas.sum(axis=1), shape.mesh.sites[:-1])


def remainder_of(problem: Problem, shape: Shape) -> float:
    """Return the share of a shape's area that lies beyond its last border."""
    if not problem.tiling.kept:
        return 1.0
    beyond = shape.fields[shape.mesh.sites[-2] : shape.elements]
    return 2 * math.pi * float(beyond[:, WIDTH, 0].dot(beyond[:, R]).dot(WEIGHTS)) / shape.size.area


def local_density(terms: Iterable[Description], tiling: Tiling, region: int, x: Place, c: Values) -> Any:
    """Return the terms' energy per area in a region, with its own coefficients."""
    local = tiling.values_in(region, x.area, c)
    return sum((term.density(x, local) for term in terms if term.density), gaussian_excess(x, local, c))


class _Body(NamedTuple):
    """All that a problem's formulas know of an obstacle."""

    name: str
    gap: Gap
    joint: Joint | None
    has_reach: bool
    may_adhere: bool  # if not, the formulas have no well


class _Structure(NamedTuple):
    """All that a problem's formulas depend on."""

    terms: tuple[Description, ...]
    acting: tuple[tuple[bool, bool], ...]  # whether each term has an energy at each end
    held: tuple[str, ...]
    parameters: tuple[str, ...]
    varied: tuple[str, ...]
    tiling: Tiling
    bodies: tuple[_Body, ...]


@lru_cache(maxsize=256)
def _recorded(
    structure: _Structure, with_energy: bool, rigid: tuple[Description, ...] = ()
) -> tuple[Program, dict[str, int], bool]:
    """Return the program for a Lagrangian, each symbol's slot, and whether it depends on z.

    Without the energy, some springs may be made rigid, and their states are then multipliers.
    """
    springs = (term.name for term in structure.terms if term.spring)
    multipliers = [f"<{name}>" for name in (*structure.held, *structure.tiling.kept, *springs)]
    names = [*multipliers, *structure.parameters]
    c: dict[str, Any] = {name: symbol(name) for name in names}
    pins = ZERO
    for index, body in enumerate(structure.bodies if with_energy else ()):
        name, gap, _, _, may_adhere = body
        c[f"{name}.adhesion"] = c[f"{name}.adhesion"] if may_adhere else ZERO
        true_gap = gap(recording.r, recording.z, numbers_of(name, c))
        c[gap_key(name)] = _estimated(index, true_gap, c)
        side = select(_names(CAP_BODY, index), 1, 0) - select(_names(CAP_BODY, -2 - index), 1, 0)
        c[cap_key(name)] = side, _drag_row(SMALL_CAP)
        pins += _pins(index, body, c, true_gap, structure.varied)
    regions, sites = _lagrangian(structure, c, with_energy)
    for term in rigid:
        assert term.spring
        regions = [each + c[f"<{term.name}>"] * term.spring.density(recording.PLACE, c) for each in regions]
        sites[0] -= c[f"<{term.name}>"] * c[rest_name(term)]
    feels_z = any(recording.z.label in each.symbols for each in (*regions, *sites))
    varied = (*structure.varied, STIFFNESS, OFFSET_SHARE)
    program = recording.record(regions, sites, names, len(multipliers), varied, pins)
    return program, {name: slot for slot, name in enumerate(names)}, feels_z


def _lagrangian(structure: _Structure, c: dict[str, Any], with_energy: bool) -> tuple[list[Any], list[Any]]:
    """Return the Lagrangian per area in each region, and that at each site."""
    terms, acting, held, _, varied, tiling, _ = structure
    if "reduced_volume" in varied:
        c["volume"] = c["reduced_volume"] * c["area"] * np.sqrt(c["area"] / (36 * math.pi))
    x, density, sites = recording.PLACE, ZERO, [ZERO] * (len(tiling.kept) + 2)
    for name in held:
        density += c[f"<{name}>"] * HELD[name].density(x)
        sites[0] -= c[f"<{name}>"] * c[name]
    for term, at_ends in zip(terms, acting, strict=True) if with_energy else ():
        if term.spring:
            force, conjugate = spring_formulas(term, c)
            density += force * term.spring.density(x, c)
            sites[0] -= conjugate
        for side, outward in ((0, -1), (-1, 1)):
            sites[side] += term.rim(Rim(x.r, x.z, outward * x.normal_z), c) if term.rim and at_ends[side] else 0
    regions = [density + c[f"<{name}>"] for name in tiling.kept] + [density]
    for site, name in enumerate(tiling.kept, 1):
        sites[site] -= c[f"<{name}>"] * c[name]
    if with_energy:
        regions = [each + local_density(terms, tiling, k, x, c) for k, each in enumerate(regions)]
        sites = [each + tiling.line_energy(k, x.r, c) for k, each in enumerate(sites)]
    return regions, sites


def spring_formulas(term: Description, c: Values) -> tuple[Any, Any]:
    """Return a spring's σ and g*, less the part of their second derivatives by its state that is due to σ's curvature.

    That part multiplies the miss in the integral, so it is zero at a solution. Elsewhere it could give the Hessian the
    wrong sign. Without it, Newton's method follows the tangent of the spring's law.
    """
    assert term.spring
    state = c[name := f"<{term.name}>"]
    force, conjugate = formula(term.spring.force(state, c)), formula(term.spring.conjugate(state, c))
    if term.spring.is_linear:
        return force, conjugate
    slope, work = derivatives([force, conjugate], name)
    bend = frozen(derivatives([slope], name)[0]) * (state - frozen(state)) ** 2 / 2
    return force - bend, conjugate - bend * frozen(work / slope)


def _estimated(index: int, gap: Any, c: Values) -> Any:
    """Return a formula with the value of a gap's estimate, where there is one, and with the gap's own derivatives."""
    estimate = _drag_row(GAP_ESTIMATE) + (gap - frozen(gap)) + c[OFFSET_SHARE] * _drag_row(GAP_OFFSET)
    return select(_names(NEAREST_BODY, index), estimate, gap)


def _names(row: int, index: int) -> Any:
    """Return what is positive only where a row of the drag's table names this obstacle."""
    return 0.25 - (_drag_row(row) - (index + 1)) ** 2


def _pins(index: int, body: _Body, c: Values, gap: Any, varied: tuple[str, ...]) -> Any:
    """Return the springs that keep a pinned Gauss point on its line.

    At an edge the gap is the obstacle's range. At a centre its slope is zero, and is linearised as in the Gauss-Newton
    method. Each spring is about `PIN_STIFFNESS` times as stiff as the layer that it lies in.
    """
    name, level = body.name, range_of(body.name, body.has_reach, c)
    stiffness = 2 * c[f"{name}.adhesion"] / level**2 if body.has_reach else c[STIFFNESS]
    layer = frozen(np.sqrt(np.sqrt(c["bending_rigidity"] / stiffness)))
    along_r, along_z = (derivatives([formula(gap)], each.label)[0] for each in (recording.r, recording.z))
    linear = frozen(slope := along_r * recording.cos - along_z * recording.sin)
    for each in (recording.slope, recording.r, recording.z, *map(symbol, varied)):
        linear += frozen(derivatives([slope], each.label)[0]) * (each - frozen(each))
    springs = {EDGE: stiffness * (c[gap_key(name)] - level) ** 2, CENTRE: frozen(stiffness) * (layer * linear) ** 2}
    if body.joint:
        springs[JOINT] = frozen(stiffness) * layer * (recording.z - body.joint(numbers_of(name, c))) ** 2
    chosen = (select(_names(PINNED_BODY, PIN_KINDS * index + kind), spring, 0) for kind, spring in springs.items())
    return PIN_STIFFNESS / 2 * sum(chosen)


def _drag_row(row: int) -> Any:
    return symbol(f"[drag {row}]")
