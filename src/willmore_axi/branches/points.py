"""The points of a branch, in the user's units."""

from dataclasses import dataclass
from typing import NamedTuple

from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.reasons import Reason
from willmore_axi.surface.curve import Curve


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpecialPoint:
    """A point where a branch turns back or meets another.

    Attributes
    ----------
    kind : {"fold", "branch_point"}
    name : str
        The parameter that varies along the branch.
    parameter : float
        Its value here.
    equilibrium : Equilibrium

    Examples
    --------
    >>> cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), reduced_volume=0.65)
    >>> point = wa.follow_branch(cell, "reduced_volume", to=0.5).special_points[0]
    >>> point.kind, round(point.parameter, 3)
    ('branch_point', 0.51)
    """

    kind: str
    name: str
    parameter: float
    equilibrium: Equilibrium
    _nearby_curve: Curve  # a point close by on the same branch, which tells it from the one that crosses
    _nearby_parameter: float

    def __repr__(self) -> str:
        return f"SpecialPoint({self.kind} at {self.name}={self.parameter:.6g})"


class Pole(NamedTuple):
    """An end, 0 or −1, that touches the obstacle of this name."""

    obstacle: str
    end: int


class End(NamedTuple):
    """Why a branch goes no further."""

    reason: Reason
    message: str


def at_the_start(name: str, value: float) -> End:
    """Return the end of a branch whose target is its start."""
    return End(Reason.REACHED, f"The branch starts at {name} = {value:.6g}.")


class Row(NamedTuple):
    """A point of a branch, in the user's units."""

    parameter: float
    energy: float
    tension: float
    pressure: float
    force: float
    unstable_modes: int
    curve: Curve
    small_caps: frozenset[Pole] = frozenset()


def row_of(shape: Equilibrium, parameter: float) -> Row:
    return Row(parameter, shape.energy, shape.tension, shape.pressure, shape.force, shape.unstable_modes, shape.curve)


class Course(NamedTuple):
    """A branch, row by row. The solvers work on this, and a Branch is made from it at the end."""

    name: str
    rows: list[Row]
    specials: tuple[SpecialPoint, ...]
    start: Equilibrium
    end: End
    stats: dict[str, int]
