"""The data of a step of the paper's schemes, in forms that both backends read."""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.model.energy import Energy, parts_of, terms_of
from willmore_axi.model.units import Units
from willmore_axi.surface import geometry
from willmore_axi.surface.ends import Axis, Clamped, End, Ends, Free, Semifree, is_hinged
from willmore_axi.surface.geometry import Array

# What a step reports, in this order.
MEASURES = ("energy", "area", "volume", "edge_ratio", "hyperbolic_length", "tension", "pressure")
ENERGY, AREA, VOLUME, EDGE_RATIO, HYPERBOLIC_LENGTH, TENSION, PRESSURE = range(len(MEASURES))

# Newton's method for the area and volume multipliers.
CONSERVED_TO = 1e-12
MOST_ITERATIONS = 25


class Coefficients(NamedTuple):
    """The numbers of the paper's terms in the solvers' units, in a form that compiled code can read."""

    bending_rigidity: float
    spontaneous_curvature: float
    tension: float
    ade_rigidity: float
    ade_reference: float
    gaussian_rigidity: float
    line_tension: float


def paper_coefficients(energy: Energy, ends: Ends | None, units: Units) -> Coefficients:
    """Return an energy's coefficients, and refuse by name what the paper's model does not have."""
    parts = parts_of(energy)
    terms = [term for term in terms_of(energy, ends) if term.name not in parts]
    others = [term.name for term in terms if term.strength not in Coefficients._fields]
    others += [f"{type(part).__name__} {name!r}" for name, part in parts.items()]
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


class Fields(NamedTuple):
    """The unknowns at one time level."""

    points: Array  # X
    y: Array  # Y or Y_S
    kappa: Array  # κ or κ_S
    conormals: Array  # m at the first and the last end
    multipliers: Array  # λ_A and λ_V

    def copy(self) -> "Fields":
        """Return fields that share no memory with these."""
        return Fields(*(field.copy() for field in self))


class Breakdown(ArithmeticError):
    """A step has no valid result. The message says how that showed."""


def measures(points: Array, periodic: bool, energy: float, tension: float, pressure: float) -> Array:
    """Return the MEASURES of a polygon."""
    shape = (geometry.area, geometry.volume, geometry.edge_ratio, geometry.hyperbolic_length)
    return np.array([energy, *(measure(points, periodic) for measure in shape), tension, pressure])
