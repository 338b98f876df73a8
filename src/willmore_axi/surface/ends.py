"""Boundary conditions, and the partition of unknowns that they induce."""

import math
from dataclasses import dataclass
from typing import ClassVar

from willmore_axi import checks


@dataclass(frozen=True)
class Axis:
    """A pole: the end stays on the axis, where the surface is smooth. The paper's ∂₀I.

    Examples
    --------
    >>> wa.shapes.sphere().ends
    (Axis(), Axis())
    """

    moves: ClassVar[tuple[bool, bool]] = (False, True)


@dataclass(frozen=True)
class Clamped:
    """A rim whose position and direction are both fixed. The paper's ∂_C I.

    Parameters
    ----------
    angle : float, optional
        In radians. The conormal, which points out of the surface along it, is ``(sin angle, cos angle)``:
        0 is up, π/2 away from the axis, π down. None keeps the start curve's own direction.

    Examples
    --------
    >>> wa.shapes.cap(end=wa.Clamped(3.5)).ends
    (Axis(), Clamped(angle=3.5))
    """

    angle: float | None = None
    moves: ClassVar[tuple[bool, bool]] = (False, False)

    def __post_init__(self) -> None:
        if self.angle is not None:
            object.__setattr__(self, "angle", checks.number("angle", self.angle))
            if abs(self.angle) > 4 * math.pi:
                raise ValueError(
                    f"angle is in radians, and {self.angle:g} is over two turns. "
                    f"For {self.angle:g}°, give {math.radians(self.angle):.6g}."
                )


@dataclass(frozen=True)
class Navier:
    """A hinged rim: its position is fixed and its direction is free. The paper's ∂_N I.

    Examples
    --------
    >>> wa.shapes.cylinder(ends=(wa.Navier(), wa.Navier())).ends
    (Navier(), Navier())
    """

    moves: ClassVar[tuple[bool, bool]] = (False, False)


@dataclass(frozen=True, kw_only=True, repr=False)
class Semifree:
    """A hinged rim that slides.

    Parameters
    ----------
    along : {"z", "r"}
        "z" slides on a cylinder, with r fixed (the paper's ∂₁I). "r" slides on a plane, with z fixed (∂₂I).
    friction : float, optional
        As for `Free`.

    Examples
    --------
    >>> wa.Semifree(along="r")
    Semifree(along='r')
    """

    along: str = "z"
    friction: float | None = None

    def __post_init__(self) -> None:
        checks.choice("along", self.along, ("z", "r"))
        _check_friction(self)

    def __repr__(self) -> str:
        return f"Semifree(along={self.along!r}{'' if self.friction is None else f', friction={self.friction!r}'})"

    @property
    def moves(self) -> tuple[bool, bool]:
        """Whether r and z can change."""
        return self.along == "r", self.along == "z"


@dataclass(frozen=True, repr=False)
class Free:
    """A rim whose position and direction are both free. The paper's ∂_F I.

    Parameters
    ----------
    friction : float, optional
        A length: in a flow, the rim resists sliding along the surface as a strip of this width resists normal motion.
        None means zero where the model determines the sliding, and otherwise a hundredth of the start's extent.
        0 gives the paper's own flow, and is refused where the rim would slide infinitely fast. The paper's schemes
        accept only None.

    Examples
    --------
    >>> wa.shapes.cap(end=wa.Free()).ends
    (Axis(), Free())
    """

    friction: float | None = None
    moves: ClassVar[tuple[bool, bool]] = (True, True)

    def __post_init__(self) -> None:
        _check_friction(self)

    def __repr__(self) -> str:
        return "Free()" if self.friction is None else f"Free(friction={self.friction!r})"


def _check_friction(end: Semifree | Free) -> None:
    if end.friction is not None:
        object.__setattr__(end, "friction", checks.number("friction", end.friction))
        if end.friction < 0:
            raise ValueError(f"friction is a length, and must be zero or positive, not {end.friction}.")


End = Axis | Clamped | Navier | Semifree | Free
Ends = tuple[End, End]

RIM_CHOICES = 'Clamped(angle), Navier(), Semifree(along="z"), Semifree(along="r") or Free()'


def is_hinged(end: End) -> bool:
    """Return whether the end is a rim that can turn: the paper's ∂_M I, (2.37)."""
    return not isinstance(end, Axis | Clamped)
