"""Asking the true flow, where a descent has found no rest: its long steps may have passed over a shallow minimum."""

import math
import warnings

from willmore_axi.equilibria.escapes import CLOSED_NECK
from willmore_axi.flow.options import Adaptive
from willmore_axi.model.energy import Energy
from willmore_axi.model.held import HELD
from willmore_axi.surface.curve import Curve

_MOST_WORK = 70_000  # as System counts it: about a second
_STEP_WORK = 40


def can_flow(curve: Curve, held: dict[str, float]) -> bool:
    """Return whether a curve has what is to be held, so that a flow can keep it."""
    return all(math.isclose(HELD[name].of(curve), value) for name, value in held.items())


def end_of_flow(curve: Curve, energy: Energy, held: dict[str, float]) -> Curve | None:
    """Return the curve at which the flow rests, if it soon does."""
    from willmore_axi.flow.adaptive import AdaptiveSteps  # most searches never need it

    try:
        with warnings.catch_warnings(action="ignore"):  # the search has given them already
            flow = AdaptiveSteps(curve, energy, Adaptive(pinch_off=CLOSED_NECK), tuple(sorted(held)))
            position = flow.start().position
    except ValueError:
        return None
    for step in range(_MOST_WORK // _STEP_WORK):
        position, _, ending = flow.advance(position, math.inf, 1)
        if ending:
            return None
        if position.resting or flow.work + step * _STEP_WORK > _MOST_WORK:
            break
    return flow.curve(position) if position.resting else None
