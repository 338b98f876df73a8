"""A membrane skeleton that resists shear and keeps its area locally.

The energy is that of E. Evans and R. Skalak, Mechanics and Thermodynamics of Biomembranes, CRC Press, 1980. A ring of
such a skeleton keeps its share of the area, so its stretch follows from the shape, and needs no unknowns of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from willmore_axi import checks
from willmore_axi.model.description import WHOLE_AREA, Coefficient, Description, Place, Values
from willmore_axi.model.parts import Part, dotted
from willmore_axi.model.reference_shape import Poles, poles_of, squared_radius
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.ends import Ends

MOST_EDGES = 10_000  # far more than a spline needs, and few enough for a file's header
_CORE = 1e-14  # of the area. It is added to both squared radii, which rounding alone sets this near a pole
_KINDS = {2: "closed, with two poles", 1: "a disc, with a pole and a rim", 0: "a tube, with two rims"}
_NOT_ON_A_TORUS = "its rings are counted from the first end, and a torus has none"


@dataclass(frozen=True, repr=False)
class Skeleton(Part):
    """A network that resists shear, as a red cell's does, for ``Energy(extras=...)``. The area must be held or kept.

    It adds ½ shear (λ² + λ⁻² − 2) per area. λ is the stretch round the axis: r, over that of the ring which has the
    same share of the area on the reference. The stretch along the profile is 1 / λ.

    Parameters
    ----------
    shear : float
        The shear modulus, a tension: some µN/m for a red cell. Not negative.
    reference : Curve, optional
        The shape that is free of stress, which is scaled to the same area. It has as many poles as the surface, and at
        most 10,000 edges. None is a sphere for a closed surface, and a flat disc for one with a pole and a rim.

    Examples
    --------
    >>> energy = wa.Energy(extras={"spectrin": wa.Skeleton(5.0)})
    >>> round(wa.find_equilibrium(wa.shapes.red_blood_cell(), energy, area=4 * np.pi, reduced_volume=0.65).energy, 4)
    48.3312
    """

    shear: float
    reference: Curve | None = None

    coefficients = (Coefficient("shear", lengths=-2, energies=1, least=0.0),)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.reference is None:
            return
        checks.instance("reference", self.reference, Curve)
        if self.reference.periodic:
            raise ValueError(f"A Skeleton's reference cannot be a torus: {_NOT_ON_A_TORUS}.")
        if self.reference.edges > MOST_EDGES:
            raise ValueError(
                f"A Skeleton's reference may have {MOST_EDGES:,} edges, not {self.reference.edges:,}. "
                "Use reference.resample."
            )

    def terms(self, name: str) -> tuple[Description, ...]:
        return (_term(name, self.reference),)

    def squared_stretch(self, ends: Ends, r: Any, area: Any, whole: Any) -> Any:
        """Return λ² of the ring with this radius, and with this much of the whole area before it."""
        return _squared_stretch(squared_radius(self.reference, poles_of(ends)), r, area, whole)


def _squared_stretch(unstressed: Callable[[Any, Any], Any], r: Any, area: Any, whole: Any) -> Any:
    return (r * r + _CORE * whole) / (unstressed(area, whole) + _CORE * whole)


@lru_cache(maxsize=64)
def _term(name: str, reference: Curve | None) -> Description:
    def objection(ends: Ends | None) -> str | None:
        if ends is None:
            return _NOT_ON_A_TORUS
        poles = sum(poles_of(ends))
        if reference is None:
            return None if poles else "a tube has no default reference. Give the Skeleton one, such as the start"
        own = sum(poles_of(reference.ends))
        return None if own == poles else f"its reference is {_KINDS[own]}, but the surface is {_KINDS[poles]}"

    @lru_cache
    def with_poles(poles: Poles) -> Description:
        unstressed = squared_radius(reference, poles)

        def density(x: Place, c: Values) -> Any:
            square = _squared_stretch(unstressed, x.r, x.area, c[WHOLE_AREA])
            return c[f"{name}.shear"] / 2 * np.square(square - 1) / square

        return general._replace(density=density, between=None, is_smooth=reference is None)

    general = Description(
        name,
        dotted(name, Skeleton.coefficients),
        objection=objection,
        between=lambda ends: with_poles(poles_of(ends)),
    )
    return general
