"""A model and what is held, as a Lagrangian for the core."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from willmore_axi.elements import recording
from willmore_axi.elements.layout import (
    AREA,
    COLUMNS,
    COS,
    LINK,
    NODE_AREA,
    NODE_R,
    NODE_SLOPE,
    NODE_Z,
    SIN,
    TURN,
    WIDTH,
    Mesh,
    R,
    Z,
)
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.tape import Program
from willmore_axi.model.description import STIFFNESS, UNIT_ENERGY, UNIT_LENGTH, Description, Place, Rim, Values
from willmore_axi.model.domains import Tiling, gaussian_excess, tiling_of
from willmore_axi.model.energy import Energy, parameters_of, terms_of
from willmore_axi.model.formula import ZERO, symbol
from willmore_axi.model.held import HELD
from willmore_axi.model.obstacles import contacts_of, obstacles_of
from willmore_axi.model.units import Units
from willmore_axi.surface.ends import Axis, Ends, is_hinged
from willmore_axi.surface.geometry import Array, Indices

NEXT_TO_NONE = 1e-13  # for a spring's strength or a fade's width that is to vary: at zero the formulas are singular

_WORKS_ON = {"pressure": "volume", "force": "height"}


class Problem:
    """An energy between two ends, with quantities to hold. held is in the user's units, and all else in the solver's.

    The Lagrangian is differentiated by the `varied` parameters too: those of the energy, what is held, or
    "reduced_volume", which then takes the volume's place. An obstacle with no reach is a cushion of this stiffness.
    """

    system: ClassVar[Any] = None  # the class of its Newton matrix, unless that is the plain one
    caps = lines = (False, False)  # whether each end lies on an obstacle, and whether it is inside a contact line

    def __init__(
        self,
        model: Energy,
        ends: Ends | None,
        held: Mapping[str, float],
        units: Units,
        varied: tuple[str, ...] = (),
        *,
        stiffness: float | None = None,
    ) -> None:
        self.obstacles = obstacles_of(model)
        for name in contacts_of(model) if self.obstacles and stiffness is None else ():
            raise ValueError(f"True contact is not covered here. Give {name!r} an adhesion and a reach.")
        self.model, self.ends, self.held, self.units, self.varied = model, ends, held, units, varied
        self.has_rims = not all(isinstance(end, Axis) for end in ends or ())
        terms, parameters = terms_of(model, ends, varied), {**parameters_of(model), **held}
        parameters |= {UNIT_LENGTH: 1.0, UNIT_ENERGY: 1.0, STIFFNESS: stiffness or 0.0}
        if "reduced_volume" in varied:
            parameters["reduced_volume"] = 6 * math.sqrt(math.pi) * held["volume"] / held["area"] ** 1.5
        acting = tuple((bool(ends and term.acts_at(ends[0])), bool(ends and term.acts_at(ends[1]))) for term in terms)
        self.tiling = tiling_of(model.domains, held.get("area"), varied)
        self.kept = (*held, *self.tiling.kept)  # what a constraint each sets, in their multipliers' order
        self._structure = terms, acting, tuple(held), tuple(parameters), varied, self.tiling
        self.program, self.slots, feels_z = self._recorded(True)
        self.values = np.array([0.0] * self.program.multipliers + [x / units.of(k) for k, x in parameters.items()])
        self.felt = [x for x in terms if x.name in self.obstacles and (stiffness or self.obstacles[x.name].reach)]
        self.springs = [term for term in terms if term.spring]
        self.never_zero = [term.strength for term in self.springs]
        self.never_zero += [f"{border.name}.width" for border in self.tiling.borders if border.faded]
        for name in self.never_zero:
            self.values[self.slots[name]] = self.values[self.slots[name]] or NEXT_TO_NONE
        self.spoilt: Shape | None = None  # the last shape on which the Newton matrix was not finite
        self.rigidity = model.bending_rigidity / units.energy
        self.slides = not feels_z and all(end.moves[1] for end in ends or ())  # along the axis, at no cost

    @property
    def border_areas(self) -> Array:
        """From the first end to each border between regions."""
        return self.values[[self.slots[name] for name in self.tiling.kept]].cumsum()

    @property
    def constraints(self) -> Program:
        """The program with what is held and no energy."""
        return self._recorded(False)[0]

    def _recorded(self, with_energy: bool) -> tuple[Program, dict[str, int], bool]:
        return _recorded(self._structure, self.varied, with_energy)

    def multiplier(self, shape: Shape, name: str) -> float:
        """Return the multiplier of a held quantity, or 0 if it is free."""
        return float(shape.values[self.slots[f"<{name}>"]]) if name in self.kept else 0.0

    def least(self, shape: Shape, name: str) -> float:
        """Return the size against which a miss in a held quantity is judged where the quantity itself is near zero."""
        is_signed = name == "height" or (name == "volume" and self.has_rims)
        return (shape.size.extent / 4) ** HELD[name].lengths if is_signed else 1e-3

    def load(self, shape: Shape, name: str) -> float:
        """Return the whole "pressure" or "force": the model's, and what holding the volume or the height takes."""
        return float(shape.values[self.slots[name]]) - self.multiplier(shape, _WORKS_ON[name])

    def adopt(self, shape: Shape, source: "Problem | None" = None) -> Shape:
        """Return a shape with this problem's parameters, and the multipliers that it had in another."""
        values = self.values.copy()
        if source:
            for name, slot in self.slots.items():
                if slot < self.program.multipliers and name in source.slots:
                    values[slot] = shape.values[source.slots[name]]
        return Shape(shape.mesh, np.concatenate([shape.x[: shape.first_slot], values]), shape.gauge)

    def free(self, mesh: Mesh, drifts: bool) -> Array:
        """Return 1 for each unknown that may change, and else 0. Unless it drifts, a shape that slides is held."""
        nodes = len(mesh.shares) + 1
        free = np.ones(nodes * COLUMNS + len(mesh.regions) + len(self.values))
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
        if self.slides and not drifts:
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


def tile_nodes(problem: Problem, shape: Shape) -> Indices:
    """Return the nodes at the two ends and at the borders between domains. The other sites are contact lines."""
    if not any(problem.lines):
        return shape.mesh.sites
    return np.delete(shape.mesh.sites, [site for site, is_line in zip((1, -2), problem.lines, strict=True) if is_line])


def tile_areas(problem: Problem, shape: Shape) -> Array:
    """Return the area between each border and the next, from end to end."""
    return np.add.reduceat(shape.areas.sum(axis=1), tile_nodes(problem, shape)[:-1])


def remainder_of(problem: Problem, shape: Shape) -> float:
    """Return the share of a shape's area that lies beyond its last border."""
    if not problem.tiling.kept:
        return 1.0
    return float(shape.areas[tile_nodes(problem, shape)[-2] :].sum()) / shape.size.area


def local_density(terms: Iterable[Description], tiling: Tiling, region: int, x: Place, c: Values) -> Any:
    """Return the terms' energy per area in a region, with its own coefficients."""
    local = tiling.values_in(region, x.area, c)
    return sum((term.density(x, local) for term in terms if term.density), gaussian_excess(x, local, c))


@lru_cache(maxsize=256)
def _recorded(
    structure: tuple[Any, ...], varied: tuple[str, ...], with_energy: bool
) -> tuple[Program, dict[str, int], bool]:
    return programmed(*formulas_of(*structure, with_energy), varied)  # type: ignore[call-arg]


def formulas_of(
    terms: tuple[Description, ...],
    acting: tuple[tuple[bool, bool], ...],
    held: tuple[str, ...],
    parameters: tuple[str, ...],
    varied: tuple[str, ...],
    tiling: Tiling,
    with_energy: bool,
) -> tuple[list[Any], list[Any], list[str], tuple[str, ...]]:
    """Return the Lagrangian in each region and at each site, and the names of its multipliers and parameters.

    A spring enters as β (σ (M − M₀) − σ²/2) with a multiplier σ, which keeps the Hessian banded.
    """
    multipliers = [f"<{name}>" for name in (*held, *tiling.kept, *(term.name for term in terms if term.spring))]
    c: dict[str, Any] = {name: symbol(name) for name in (*multipliers, *parameters)}
    if "reduced_volume" in varied:
        c["volume"] = c["reduced_volume"] * c["area"] * np.sqrt(c["area"] / (36 * math.pi))
    x, density, sites = recording.PLACE, ZERO, [ZERO] * (len(tiling.kept) + 2)
    for name in held:
        density += c[f"<{name}>"] * HELD[name].density(x)
        sites[0] -= c[f"<{name}>"] * c[name]
    for term, at_ends in zip(terms, acting, strict=True) if with_energy else ():
        if term.spring:
            stretch = c[f"<{term.name}>"]
            density += c[term.strength] * stretch * term.spring.density(x, c)
            sites[0] -= c[term.strength] * stretch * (term.spring.reference(c) + stretch / 2)
        for side, outward in ((0, -1), (-1, 1)):
            sites[side] += term.rim(Rim(x.r, x.z, outward * x.normal_z), c) if term.rim and at_ends[side] else 0
    regions = [density + c[f"<{name}>"] for name in tiling.kept] + [density]
    for site, name in enumerate(tiling.kept, 1):
        sites[site] -= c[f"<{name}>"] * c[name]
    if with_energy:
        regions = [each + local_density(terms, tiling, k, x, c) for k, each in enumerate(regions)]
        sites = [each + tiling.line_energy(k, x.r, c) for k, each in enumerate(sites)]
    return regions, sites, multipliers, parameters


def programmed(
    regions: list[Any], sites: list[Any], multipliers: list[str], parameters: tuple[str, ...], varied: tuple[str, ...]
) -> tuple[Program, dict[str, int], bool]:
    """Return the program for a Lagrangian, each symbol's slot, and whether it depends on z."""
    names = [*multipliers, *parameters]
    feels_z = any(recording.z.label in each.symbols for each in (*regions, *sites))
    return (
        recording.record(regions, sites, names, len(multipliers), varied),
        {n: k for k, n in enumerate(names)},
        feels_z,
    )
