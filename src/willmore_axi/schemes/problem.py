"""The data of a step of the built-in fixed-step schemes, in forms that both backends read."""

import math
from collections.abc import Collection
from enum import Enum
from typing import NamedTuple

import numpy as np

from willmore_axi.model.energy import Energy, parts_of, terms_of
from willmore_axi.model.units import Units
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.ends import Axis, Clamped, End, Ends, Free, Semifree, is_hinged
from willmore_axi.surface.geometry import Array

# What a step reports, in this order.
MEASURES = (
    *("energy", "area", "volume", "edge_ratio", "hyperbolic_length", "tension", "pressure"),
    *("dissipation", "neck", "largest_curvature"),
)
ENERGY, AREA, VOLUME, EDGE_RATIO, HYPERBOLIC_LENGTH, TENSION, PRESSURE = range(7)
DISSIPATION, NECK, LARGEST_CURVATURE = range(7, len(MEASURES))

# Newton's method for the area and volume multipliers.
CONSERVED_TO = 1e-12
MOST_ITERATIONS = 25

FEWEST_FOR_A_MARGIN = 5  # nodes: with fewer, every one may be a pole or its neighbour


class Coefficients(NamedTuple):
    """The numbers of the paper's terms in the solvers' units, in a form that compiled code can read."""

    bending_rigidity: float
    spontaneous_curvature: float
    tension: float
    ade_rigidity: float
    ade_reference: float
    gaussian_rigidity: float
    line_tension: float


def other_terms(energy: Energy, ends: Ends | None, covered: Collection[str]) -> list[str]:
    """Return the names of an energy's parts, and of the terms that act and whose coefficient is not covered."""
    parts = parts_of(energy)
    terms = [term for term in terms_of(energy, ends) if term.name not in parts]
    others = [term.name for term in terms if term.strength not in covered]
    return others + [f"{type(part).__name__} {name!r}" for name, part in parts.items()]


def paper_coefficients(energy: Energy, ends: Ends | None, units: Units) -> Coefficients:
    """Return an energy's coefficients, and refuse by name what the paper's model does not have."""
    others = other_terms(energy, ends, Coefficients._fields)
    others += [
        f"friction of {end}" for end in ends or () if isinstance(end, Free | Semifree) and end.friction is not None
    ]
    if others:
        raise ValueError(f"The paper's schemes do not cover the {' or the '.join(others)}. Use scheme=Adaptive().")
    return Coefficients(*(getattr(energy, name) / units.of(name) for name in Coefficients._fields))


class Boundary(NamedTuple):
    """One end's place in the paper's partition of ∂I."""

    on_axis: bool
    clamped: bool
    hinged: bool
    moves_r: bool
    moves_z: bool
    zeta_r: float  # a clamp's conormal; zero at other ends
    zeta_z: float

    @property
    def free(self) -> bool:
        """Whether the end is in ∂_F I."""
        return self.hinged and self.moves_r and self.moves_z


def boundary(end: End | None) -> Boundary:
    """Return the flags of an end. None stands for the seam of a periodic curve, which needs nothing."""
    if end is None:
        return Boundary(False, False, False, True, True, 0.0, 0.0)
    angle = end.angle if isinstance(end, Clamped) else None
    zeta = (0.0, 0.0) if angle is None else (math.sin(angle), math.cos(angle))
    return Boundary(isinstance(end, Axis), isinstance(end, Clamped), is_hinged(end), *end.moves, *zeta)


class Problem(NamedTuple):
    """What stays the same from step to step."""

    energy: Coefficients
    ends: tuple[Boundary, Boundary]
    periodic: bool
    kappa_s: bool  # (5.9) rather than (5.1)
    lumped: bool  # always so for (5.1)
    normal_clamp: bool
    area: float  # to keep, or 0
    volume: float

    @property
    def has_printed_clamp(self) -> bool:
        """Whether an end has the clamp of (5.1c), which is degenerate."""
        return not self.normal_clamp and any(end.clamped for end in self.ends)


def make_problem(curve: Curve, energy: Coefficients, conserve: tuple[str, ...], units: Units) -> Problem:
    """Return the problem of (5.1), which keeps this curve's area or volume. Other schemes replace its flags."""
    first, last = map(boundary, curve.ends or (None, None))
    return Problem(
        energy=energy,
        ends=(first, last),
        periodic=curve.periodic,
        kappa_s=False,
        lumped=True,
        normal_clamp=True,
        area=curve.area / units.of("area") if "area" in conserve else 0.0,
        volume=curve.volume / units.of("volume") if "volume" in conserve else 0.0,
    )


class Unknowns(NamedTuple):
    """The unknowns of the paper's schemes at one time level, in the solvers' units."""

    points: Array  # X
    y: Array  # Y or Y_S
    kappa: Array  # κ or κ_S
    conormals: Array  # m at the first and the last end
    multipliers: Array  # λ_A and λ_V

    def copy(self) -> "Unknowns":
        """Return fields that share no memory with these."""
        return Unknowns(*(field.copy() for field in self))


class Symptom(Enum):
    """How a step failed. Each value is a phrase for a message."""

    SINGULAR = "its linear system is singular"
    CROSSED_AXIS = "a point crossed the axis"
    NOT_FINITE = "two points met, or the values overflowed"
    NOT_CONSERVED = "no tension and pressure could keep the conserved quantities"


class Breakdown(ArithmeticError):
    """A step has no valid result."""

    def __init__(self, symptom: Symptom) -> None:
        super().__init__(symptom)
        self.symptom = symptom


def measures(points: Array, periodic: bool, energy: float, tension: float, pressure: float, rate: float) -> Array:
    """Return the MEASURES of a polygon, where rate is the dissipation."""
    shape = (geometry.area, geometry.volume, geometry.edge_ratio, geometry.hyperbolic_length)
    sizes = (measure(points, periodic) for measure in shape)
    return np.array([energy, *sizes, tension, pressure, rate, *neck_and_curvature(points, periodic)])


def neck_and_curvature(points: Array, periodic: bool) -> tuple[float, float]:
    """Return the radius of the narrowest neck, or inf, and a(t) of Appendix B: the largest √(κ₁² + κ₂²).

    The curvature leaves out the ends, and a pole's neighbour: (5.1) makes a pole's edge horizontal, causing a kink.
    """
    r = points[:, 0]
    neck = r[geometry.necks(points, periodic)].min(initial=math.inf)
    if periodic:
        points = np.concatenate([points[-1:], points, points[:1]])
    elif len(points) >= FEWEST_FOR_A_MARGIN:
        points = points[int(r[0] == 0) : len(r) - int(r[-1] == 0)]
    chords = np.diff(points[:, 0] + 1j * points[:, 1])
    length = np.abs(chords)
    tau = chords / length
    meridional = 2 * np.abs(tau[1:] - tau[:-1])
    azimuthal = (points[2:, 1] - points[:-2, 1]) / points[1:-1, 0]
    return float(neck), float((np.hypot(meridional, azimuthal) / (length[1:] + length[:-1])).max())


def dissipation(mesh: geometry.Mesh, velocity: Array) -> float:
    """Return 2π (r |Q X_t|², |X_ρ|)ʰ, the rate at which the energy of the semidiscrete schemes falls."""
    return float(np.einsum("ja,jab,jb", velocity, friction(mesh), velocity))


def friction(mesh: geometry.Mesh) -> Array:
    """Return 2π (r Q ·, χ |X_ρ|)ʰ at each node."""
    return (2 * np.pi * mesh.r * mesh.weight)[:, None, None] * projections(mesh)


def projections(mesh: geometry.Mesh) -> Array:
    """Return Q of (4.7) at each node: v ⊗ v, but the identity at a rim."""
    v = mesh.v
    q = v[:, :, None] * v[:, None, :]
    if len(mesh.length) < len(mesh.points):
        q[[end for end in (0, -1) if mesh.r[end] > 0]] = np.eye(2)
    return q
