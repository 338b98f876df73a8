"""What is held along a branch, and with which model."""

from typing import Any

from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.model.domains import are_plain
from willmore_axi.model.energy import Energy, parameters_of, with_parameters
from willmore_axi.model.held import HELD
from willmore_axi.surface import geometry


def held_along(shape: Equilibrium, name: str) -> dict[str, float]:
    """Return what a branch in this parameter holds at its start."""
    curve, needed = shape.curve, ("area", "volume") if name == "reduced_volume" else {name} & HELD.keys()
    held = {quantity: HELD[quantity].of(curve) for quantity in needed} | shape.held
    is_new = len(shape.held) < len(held) and {"area", "volume"} <= held.keys()
    may_be_round = curve.closed and not curve.periodic and are_plain(shape.model.domains, parameters_of(shape.model))
    if is_new and may_be_round and geometry.is_sphere(curve.points, 1e-4):
        held["volume"] = geometry.sphere_volume(held["area"])  # the polygon's own is a little less
    return held


def held_at(held: dict[str, float], name: str, value: float) -> dict[str, Any]:
    """Return what is held once the parameter has this value."""
    if name == "reduced_volume":
        return held | {"volume": value * geometry.sphere_volume(held["area"])}
    return held | {name: value} if name in held else held


def model_at(model: Energy, name: str, value: float) -> Energy:
    """Return the energy once the parameter has this value."""
    return with_parameters(model, {name: value}) if name in parameters_of(model) else model
