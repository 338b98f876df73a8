"""The rings along which a surface crosses a kink of its energy density, such as that of abs(z).

Where the density's slope along the unit vector g jumps by J, its Hessian holds the delta function J g gᵀ δ. No
quadrature sees that. For a displacement d, it adds ∮ J (g·d)² / |g·t| ds to the second variation, where t is the
profile's tangent.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from willmore_axi.elements.shape import Shape
from willmore_axi.model.formula import Formula, derivatives, in_order
from willmore_axi.stability.displaced import ARGUMENTS
from willmore_axi.stability.lagrangian import Lagrangian, evaluated, refuse
from willmore_axi.stability.trials import subdivided
from willmore_axi.surface.geometry import Array

_SAMPLES, _ZOOMS = 32, 7  # to an element, and to a bracket: 32⁻⁸ of an element is near rounding
_BESIDE = 1e-13  # of the arguments' size: the distance from a kink at which each side is read
_SMOOTH = 1e-6  # a smaller jump is rounding, as a share of what jumps or in the solver's units
_ON = 1e-12  # a surface that stays this near a kink for a whole element lies along it
_SAME = 1e-10  # of the profile's length: crossings that are nearer are one ring, whose jumps were read together
_NAMES = [each.label for each in ARGUMENTS]


class Kink(NamedTuple):
    """A ring, in the solver's units."""

    place: float  # its arc length
    r: float
    z: float
    direction: Array  # g, in (r, z)
    jump: float  # J


def kinks_of(lagrangian: Lagrangian, shape: Shape, values: Mapping[str, float]) -> list[Kink]:
    """Return the rings at which a density changes branch, or refuse a shape whose second variation is not known."""
    kinks: list[Kink] = []
    for what, density in lagrangian.densities.items():
        found: list[Kink] = []
        for switch, is_kink in _switches(density).items():
            samples = subdivided(shape.knots, np.full(shape.elements, _SAMPLES))
            places = (samples[:-1] + samples[1:]) / 2  # which avoids the poles
            level, *slopes = _read(switch, _arguments(shape, places), values)
            is_on = np.abs(level) < _ON * np.linalg.norm(slopes, axis=0)
            if is_kink and (along := np.flatnonzero(is_on.reshape(-1, _SAMPLES).all(axis=1))).size:
                lying = _arguments(shape, places[along * _SAMPLES])
                if not all(_is_smooth(density, switch, x, values) for x in lying.T):
                    refuse(what, "the surface lies along a kink of it, where the energy has no second derivative")
            if shape.mesh.periodic:
                places, level = np.append(places, places[0] + shape.knots[-1]), np.append(level, level[0])
            for k in np.flatnonzero((level[:-1] < 0) != (level[1:] < 0)) if not is_on.all() else ():
                place = _crossing(switch, shape, places[k], places[k + 1], values)
                if all(abs(place - other.place) > _SAME * shape.knots[-1] for other in found):
                    found.append(_kink(what, density, switch, shape, place, values))
        kinks += found
    return kinks


@lru_cache(maxsize=256)
def _switches(density: Formula) -> dict[Formula, bool]:
    """Return what chooses a branch along the surface, each with whether it is for an abs, a maximum or a minimum."""
    parts = in_order([density], lambda part: part.symbols.isdisjoint(_NAMES))
    chosen = [part for part in parts if part.operation in ("select", "sign")]
    kinked = {part.operands[0] for part in chosen if part.operation == "select"}
    return {x: x in kinked for part in chosen if not (x := part.operands[0]).symbols.isdisjoint(_NAMES)}


@lru_cache(maxsize=256)
def _with_gradient(function: Formula) -> list[Formula]:
    return [function, *(derivatives([function], name)[0] for name in _NAMES)]


def _read(function: Formula, arguments: Array, values: Mapping[str, Any]) -> Array:
    """Return a function and its derivatives by the arguments, a row each."""
    return np.array(evaluated(_with_gradient(function), {**values, **dict(zip(_NAMES, arguments, strict=True))}))


def _arguments(shape: Shape, places: Array) -> Array:
    """Return what a density depends on at these arc lengths, a row each."""
    slope, r, z, bend = shape.sample(places % shape.knots[-1])
    sin = np.sin(slope)
    return np.array([r, z, sin, np.cos(slope), -bend - sin / r, bend * sin / r])


def _crossing(switch: Formula, shape: Shape, low: float, high: float, values: Mapping[str, float]) -> float:
    """Return the arc length between these two at which a switch changes sign."""
    for _ in range(_ZOOMS):
        places = np.linspace(low, high, _SAMPLES + 1)
        (level,) = evaluated([switch], {**values, **dict(zip(_NAMES, _arguments(shape, places), strict=True))})
        k = max(1, int(np.argmax((level < 0) != (level[0] < 0))))
        low, high = places[k - 1 : k + 1]
    return float(low % shape.knots[-1])


def _kink(
    what: str, density: Formula, switch: Formula, shape: Shape, place: float, values: Mapping[str, float]
) -> Kink:
    x = _arguments(shape, np.array([place]))[:, 0]
    direction, sides = _sides(switch, x, values)
    step, *jumps = _jumps(_read(density, sides, values))
    if step:
        refuse(what, "it is not continuous along the surface")
    jump = float(direction @ jumps)
    if jump and direction[2:].any():
        refuse(what, "the surface crosses a kink in its dependence on the normal or the curvature. Round that off")
    return Kink(place, x[0], x[1], direction[:2], jump)


def _is_smooth(density: Formula, switch: Formula, x: Array, values: Mapping[str, float]) -> bool:
    """Return whether a density and its first two derivatives are the same on both sides of a kink."""
    sides = _sides(switch, x, values)[1]
    return not any(_jumps(_read(each, sides, values)).any() for each in _with_gradient(density))


def _sides(switch: Formula, x: Array, values: Mapping[str, float]) -> tuple[Array, Array]:
    """Return g for the kink near these arguments, and in columns those at 1, −1, 2 and −2 short steps across it."""
    for _ in range(2):  # the curvature jumps a little between elements, and may step over the kink
        level, *slopes = _read(switch, x, values)
        if not 0 < (size := np.linalg.norm(slopes)) < np.inf:  # the switch only touches zero
            return np.zeros(len(x)), np.tile(x[:, None], 4)
        direction = np.array(slopes) / size
        x = x - level / size * direction
    step = _BESIDE * (1 + np.abs(x) @ np.abs(direction))
    return direction, x[:, None] + step * np.outer(direction, [1, -1, 2, -2])


def _jumps(readings: Array) -> Array:
    """Return the jump in each row of readings from both sides. A difference that grows with the step is no jump."""
    near, far = readings[:, 0] - readings[:, 1], readings[:, 2] - readings[:, 3]
    noise = 2 * np.abs(far - near) + _SMOOTH * (1 + np.abs(readings).max(axis=1))
    return np.where(np.abs(2 * near - far) <= noise, 0.0, 2 * near - far)  # Richardson's extrapolation to the kink
