"""Sentences that follow a run's message, where a scheme with a fixed step is less accurate than it may seem."""

from collections.abc import Sequence

from willmore_axi.flow.options import Scheme, is_built_in
from willmore_axi.flow.results import State
from willmore_axi.model.energy import Energy
from willmore_axi.model.freedoms import loose_rims
from willmore_axi.model.held import HELD
from willmore_axi.schemes.options import EnergyStable
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.ends import Free, Semifree

_ENERGY_DRIFT = 0.02  # of the polygon's energy
_NO_ENERGY = 0.01  # in α: a smaller energy counts as this much, or rounding would be a drift on a minimal surface
_CONSERVED_TO = 1e-6  # far above the rounding that millions of steps gather


def loss_of_order(curve: Curve, energy: Energy, conserve: tuple[str, ...], has_printed_clamp: bool) -> str:
    """Return what the rims cost the paper's schemes, if anything."""
    if any(loose_rims(curve, energy, "area" in conserve)):
        return (
            " The paper's model does not fix how fast a rim like this slides along the surface, so the course of the"
            " flow depends on the mesh, and the scheme's usual accuracy does not hold. Adaptive gives such a rim a"
            " friction."
        )
    if any(isinstance(end, Free | Semifree) for end in curve.ends or ()):
        return (
            " At a rim that moves, the paper's schemes have a friction of the order of an edge's length, so their error"
            " is at best of first order in that length, and often nearer 0.5. Adaptive keeps its accuracy there."
        )
    if has_printed_clamp:
        return ' At a rim with the printed clamp the scheme is of first order. clamp="normal" is of second order.'
    return ""


def drifts(scheme: Scheme, energy: Energy, conserve: tuple[str, ...], snapshots: Sequence[State]) -> str:
    """Return what has drifted in the snapshots: EnergyStable's energy, or what a user's scheme should conserve."""
    start, *later = snapshots
    if not later:
        return ""
    if not is_built_in(scheme):
        return "".join(_unconserved(name, start.curve, later[-1].curve) for name in conserve)
    return _energy_drift(energy, later) if isinstance(scheme, EnergyStable) else ""


def _energy_drift(energy: Energy, states: Sequence[State]) -> str:
    """The scheme's mean curvature has an equation of its own, and nothing ties it to the polygon's."""
    for state in reversed(states):
        polygons = energy(state.curve)
        drift = abs(state.energy - polygons) / max(min(polygons, state.energy), _NO_ENERGY * energy.bending_rigidity)
        if drift > _ENERGY_DRIFT:
            return (
                f" At t = {state.time:.6g} the scheme's own energy, {state.energy:.5g}, differs from the polygon's,"
                f" {polygons:.5g}, by over {_ENERGY_DRIFT:.0%}: its curvature has drifted from the curve's, so the"
                " shape is not accurate. Use a smaller dt and more edges, or scheme=Adaptive()."
            )
    return ""


def _unconserved(name: str, start: Curve, end: Curve) -> str:
    quantity = HELD[name]
    first, last = quantity.of(start), quantity.of(end)
    if abs(last - first) <= _CONSERVED_TO * max(abs(first), (geometry.extent(start.points) / 4) ** quantity.lengths):
        return ""
    return f" The scheme did not conserve the {name} exactly: it went from {first:.7g} to {last:.7g}."
