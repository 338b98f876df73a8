"""Springs on the area and the volume: what may be held beside them, and the sizes that they prefer."""

import math
from collections.abc import Collection, Iterable, Mapping

from willmore_axi.model.description import Description, Values
from willmore_axi.model.energy import Energy, parameters_of, terms_of
from willmore_axi.model.extras import Skeleton, Solute, Stretch
from willmore_axi.model.held import HELD, is_spherical
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve

# A spring's strength times its size, over α. Bending changes the size of a stiffer one by under a fifth or so, and a
# solver starts it as it would a constraint.
_STIFF = 100.0
_SIZES = {Stretch: "area", Solute: "volume"}
_ROUND = 1e-4  # 1 less the reduced volume, below which no polygon of a few hundred edges has both area and volume


def check_held(energy: Energy, held: Collection[str]) -> None:
    """Refuse a spring on something that is held, and a skeleton whose area is not."""
    for name, part in energy.extras.items():
        for kind, quantity in _SIZES.items():
            if isinstance(part, kind) and quantity in held:
                other = "domains that cover the surface" if kind is Stretch else "a fluid"
                raise ValueError(
                    f"The {kind.__name__} {name!r} lets the {quantity} change, so that cannot also be held or "
                    f"conserved, be it by name, by reduced_volume or by {other}. Leave the {quantity} free, or leave "
                    f"{name!r} out."
                )
        if isinstance(part, Skeleton) and "area" not in held:
            raise ValueError(
                f"The Skeleton {name!r} keeps its area, so the surface's cannot be free. Hold it with area=, in a "
                'flow with conserve="area", or in a fit by freeing "area".'
            )


def sprung(energy: Energy) -> dict[str, str]:
    """Return "area" and "volume", where a spring sets them, each with the name of the size at which that rests."""
    parts = energy.extras.items()
    return {size: f"{name}.{size}" for name, part in parts for kind, size in _SIZES.items() if isinstance(part, kind)}


def check_finite(curve: Curve, energy: Energy) -> None:
    """Refuse a start for a flow that leaves a solute no room."""
    for name, part in energy.extras.items():
        if isinstance(part, Solute) and part.pressure and curve.capped_volume <= 0:
            raise ValueError(
                f"The start encloses the volume {curve.capped_volume:.4g}, which leaves the Solute {name!r} no room, "
                "so its energy is infinite. Start from a surface that bulges toward its normal."
            )


def stiff_springs(terms: Iterable[Description], c: Values) -> dict[str, Description]:
    """Return the stiffest spring on the "area" and on the "volume", where it is stiff."""
    sizing = [term for term in terms if term.spring and term.spring.on and _stiffness(term, c) > _STIFF]
    return {term.spring.on: term for term in sorted(sizing, key=lambda term: _stiffness(term, c)) if term.spring}


def rest_name(term: Description) -> str:
    """Return the name of the area or the volume at which a spring has no force."""
    return term.coefficients[1].name


def _stiffness(term: Description, c: Values) -> float:
    return float(c[term.strength] * c[rest_name(term)] / c["bending_rigidity"])


def preferred_sizes(
    springs: Mapping[str, Description], c: Values, held: Mapping[str, float], is_closed: bool
) -> dict[str, float]:
    """Return what is held, with about the area and the volume that stiff springs will have.

    If they ask for more volume than a sphere holds, they get the sphere at which Laplace's law about balances them.
    """
    sizes = {**{quantity: c[rest_name(term)] for quantity, term in springs.items()}, **held}
    if not (springs and is_closed and is_spherical(sizes)):
        return sizes
    radii = {"area": math.sqrt(sizes["area"] / (4 * math.pi)), "volume": math.cbrt(sizes["volume"] * 0.75 / math.pi)}
    weights = {quantity: HELD[quantity].lengths ** 2 * _stiffness(term, c) for quantity, term in springs.items()}
    weights = {quantity: 1.0 for quantity in radii if quantity in held} or weights
    area = (
        4
        * math.pi
        * (sum(radii[quantity] * weight for quantity, weight in weights.items()) / sum(weights.values())) ** 2
    )
    return {**sizes, "area": area, "volume": geometry.sphere_volume(area), **held}


def sizes_for(curve: Curve, energy: Energy, held: Mapping[str, float]) -> dict[str, float]:
    """Return the sizes to which a search first brings a start."""
    if not sprung(energy):
        return dict(held)
    values = parameters_of(energy)
    return preferred_sizes(stiff_springs(terms_of(energy, curve.ends), values), values, held, curve.closed)


def drawn_sizes(
    held: tuple[float, float], own: tuple[float, float], stiff: Collection[str], is_closed: bool
) -> tuple[float, float]:
    """Return the area and the volume that a shape's polygon must have, or 0 for either.

    They are those that are held, and its own where a stiff spring would feel what a polygon lacks.
    """
    if not stiff:
        return held
    area, volume = (x or mine * (name in stiff) for name, x, mine in zip(("area", "volume"), held, own, strict=True))
    if is_closed and area and volume > (1 - _ROUND) * geometry.sphere_volume(area):
        return held if any(held) else (area, 0.0)
    return area, volume
