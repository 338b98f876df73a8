"""One time level of a scheme, in the user's units."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array


@dataclass(frozen=True, eq=False, repr=False)
class Fields:
    """The unknowns of a scheme at one time level, in the user's units.

    A scheme of your own can return ``Fields(curve, energy)``, with any of the others.

    Attributes
    ----------
    curve : Curve
        X.
    energy : float
        The scheme's discrete energy, such as (6.1).
    kappa : array, shape (nodes,)
        κ, the curvature of the profile, for `Kappa`. The surface's mean curvature for `KappaS` and `EnergyStable`.
    y : array, shape (nodes, 2)
        Y or Y_S. None for `EnergyStable`.
    conormals : array, shape (2, 2)
        m at the first and the last end, and zero unless that rim can rotate. None for `EnergyStable`.
    multipliers : array, shape (2,)
        λ_A and λ_V, and zero for what is not conserved.

    Examples
    --------
    >>> fields = wa.Kappa(1e-4).initial(wa.shapes.sphere(radius=2.0, edges=64), wa.Energy())
    >>> round(float(fields.kappa[32]), 3), fields.y.shape
    (-0.5, (65, 2))
    """

    curve: Curve
    energy: float
    _: KW_ONLY
    kappa: Any = None
    y: Any = None
    conormals: Any = None
    multipliers: Any = None
    _scheme: str | None = None  # which built-in scheme made them, since kappa and y mean something else in each
    _memory: dict[str, Array] = field(default_factory=dict)  # what else that scheme carries from step to step

    def __repr__(self) -> str:
        return f"Fields({self.curve!r}, energy={self.energy:.6g})"


def check_origin(fields: Fields, scheme: str) -> None:
    """Refuse fields that a built-in scheme other than this one has made."""
    if fields._scheme not in (None, scheme):
        raise ValueError(
            f"These fields come from another scheme, {fields._scheme}, and mean something else in {scheme}. "
            "Start again with scheme.initial(fields.curve, energy)."
        )


def checked_array(name: str, values: Any, shape: tuple[int, ...]) -> Array:
    """Return one of the fields as an array of this shape, which the curve sets."""
    remedy = "Start again with scheme.initial(fields.curve, energy)."
    if values is None:
        raise ValueError(f"These fields lack {name}, which this scheme needs. {remedy}")
    array = np.asarray(values, dtype=float)
    if array.shape != shape:
        raise ValueError(
            f"fields.{name} has the shape {array.shape}, and fields.curve needs {shape}: they belong to different "
            f"meshes. {remedy}"
        )
    if not np.isfinite(array).all():
        raise ValueError(f"fields.{name} holds a value that is not finite.")
    return array
