"""How stiff the penalty of contact must be, and the steps that make it so."""

import math

from willmore_axi.elements.adhesion import let_go, pulling_patches
from willmore_axi.elements.contact import NARROW, depth_of
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.sharp_limit import (
    contact_values,
    layer_of,
    length_scale,
    load_scale,
    stiffened,
    tension_scale,
    thinnest_layer,
)
from willmore_axi.elements.termination import Stopped, no_room
from willmore_axi.equilibria.minimiser import newton_near
from willmore_axi.equilibria.newton_steps import ON_THE_WAY, Step
from willmore_axi.equilibria.verification import Verified
from willmore_axi.model.description import STIFFNESS
from willmore_axi.model.obstacles import contacts_of

_WIDEST_LAYER = 0.1  # of the contact's own length scale. The series in the layer's width holds only for a thinner one
_STICKY_LAYER = 4.0  # with adhesion, layer ≤ this × √tolerance × length scale, so a line is as accurate as the energy
_THIN = 3e-3  # of the length scale. A patch that is still narrow in so thin a layer is a point or a ring
_FOR_MODES, _MOST_CHANGES = 5e-3, 6  # the best layer for eigenvalues, in the length scale; the most steps to it
_MARGIN = 1.3  # safety factor on the thinning of the layer
_MOST_THINNING = 25.0  # of the layer, in one step
_FIRST_THINNING = 5.0  # without adhesion: the layer's profile is then not known beforehand
_CONTACT_SHARE = 0.5  # of the tolerance
_NO_FIT = 1e-2  # of the energy: where the stiffest penalty still holds this much, the surface does not fit
_LOCKED = 6.0  # layer widths: the two edges of a ring can hold each other so far apart, however thin the layer
_GOOD_ENOUGH = 1e-6  # of the energy: a result that is so accurate is kept if its layer cannot be thinned


class Stiffening:
    """The leg of the homotopy that thins the contact layer and shortens each reach, until a tolerance is met."""

    least, most = 2.0, _MOST_THINNING

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self._problem, self._tolerance = problem, tolerance
        self._let_go_at = math.inf  # the energy at which a tensile contact was last released
        self.first = _MOST_THINNING if all(each.adhesion for each in problem.obstacles.values()) else _FIRST_THINNING

    def step(self, found: Verified, most: float) -> Step | None:
        """Return the next step from an equilibrium, or None if it is the last."""
        problem, shape, tolerance = self._problem, found.shape, self._tolerance
        needed, scale = thinning_needed(problem, found, tolerance), max(abs(found.energy), problem.rigidity)
        is_thin = needed <= 1 or layer_of(problem, shape) < _THIN * length_scale(problem, shape)
        widest = _LOCKED if needed <= 1 else NARROW / 2
        if is_thin and (holds := pulling_patches(problem, shape, widest)):
            # One that comes back rests on the wall, and only the well's width lifts it. A thinner layer ends that pull.
            has_returned = abs(found.energy - self._let_go_at) < found.contact_remainder
            if not has_returned:
                self._let_go_at = found.energy
                return Step(1.0, None, let_go(problem, shape, holds), tolerance)
            needed = min(self.least, layer_of(problem, shape) / thinnest_layer(problem, shape) / _MARGIN)
        if needed <= 1 and found.tolerance == tolerance:
            if found.contact_remainder > max(_NO_FIT, tolerance) * scale:
                raise Stopped(no_room(list(problem.obstacles)[int(depth_of(problem, shape).argmax())]))
            return None
        thinning = min(_MARGIN * needed, most) if needed > 1 else 1.0
        changes = contact_values(problem, shape, layer_of(problem, shape) / thinning)
        guess = stiffened(problem, shape, changes) if needed > 1 else shape
        asked = tolerance if needed <= most else max(tolerance, min(ON_THE_WAY, tolerance * (needed / most) ** 2))
        # Rounding blurs a contact that bears little, and no descent would mend that.
        will_do = (
            is_thin
            and found.error < _GOOD_ENOUGH * scale
            and max(_reaches_over_targets(problem, shape), default=1.0) <= 1
        )
        return Step(thinning, guess, None if will_do else shape.with_values(changes), asked)


def with_layer_for_modes(problem: Problem, shape: Shape) -> Shape:
    """Return an equilibrium in hard-wall contact with about the layer in which its eigenvalues are most accurate.

    A wider one shifts them, and in a thinner one rounding in the gaps spoils the forces.
    """
    for _ in range(_MOST_CHANGES if contacts_of(problem.model) else 0):
        layer, slot = layer_of(problem, shape), problem.slots[STIFFNESS]
        if 1 / 2 < (ratio := _FOR_MODES * load_scale(problem, shape) / layer) < 2:
            break
        guess = stiffened(problem, shape, {slot: shape.values[slot] / min(max(ratio, 1 / 3), 3.0) ** 4})
        if not (found := newton_near(problem, guess, 1e-7)):
            break
        shape = found.shape
    return shape


def thinning_needed(problem: Problem, found: Verified, tolerance: float, *, for_soft_modes: bool = False) -> float:
    """Return how many times thinner the contact layer must be. It is at most 1 if it is thin enough."""
    shape, allowed = found.shape, _CONTACT_SHARE * tolerance * max(abs(found.energy), problem.rigidity)
    layer, scale = layer_of(problem, shape), length_scale(problem, shape)
    widest = _WIDEST_LAYER * load_scale(problem, shape)
    if any(problem.value(shape, f"{name}.adhesion") for name in problem.obstacles):
        widest = min(_WIDEST_LAYER, _STICKY_LAYER * math.sqrt(tolerance)) * scale
    # Tension may add a large constant to the energy, which then says nothing of how far a small load sinks in.
    widest = min(widest, _WIDEST_LAYER * tension_scale(problem, shape))
    thinning = max(math.sqrt(found.contact_remainder / allowed), layer / widest)
    thinning = min(thinning, layer / thinnest_layer(problem, shape, for_soft_modes=for_soft_modes) / _MARGIN)
    return max([thinning, *map(math.sqrt, _reaches_over_targets(problem, shape))])


def _reaches_over_targets(problem: Problem, shape: Shape) -> list[float]:
    """Return the factors by which a shape's reaches are still too long."""
    slots = [problem.slots[f"{name}.reach"] for name, each in problem.obstacles.items() if each.reach]
    slots = [slot for slot in slots if slot not in [problem.slots[name] for name in problem.varied]]
    return [shape.values[slot] / problem.values[slot] for slot in slots]
