"""Starts on an obstacle that are near an equilibrium already. A soft contact layer might change their basin."""

from willmore_axi.elements.adhesion import is_unbound
from willmore_axi.elements.contact import NARROW, bodies_of, patches_of
from willmore_axi.elements.drag import regularising_drag
from willmore_axi.elements.meshing import without_contact_pins
from willmore_axi.elements.newton import System, with_forces
from willmore_axi.elements.problem import Problem, amount
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.sharp_limit import contact_values, layer_of, softened, stiffened
from willmore_axi.elements.termination import Stopped
from willmore_axi.equilibria.load_steps import SAME, without_contact
from willmore_axi.equilibria.minimiser import MESH_ON_THE_WAY, minimise, newton_near
from willmore_axi.equilibria.monitor import BUDGET, Monitor
from willmore_axi.equilibria.placement import attached, placed, pressed, sticky_near, sticky_under, touches
from willmore_axi.equilibria.verification import Verified
from willmore_axi.model.description import STIFFNESS

FINER_START = 10.0  # a start that already lies on a body begins with a layer that is this many times thinner

_MORSE_PATCH = 2.0  # layer widths: with a reach, a wider patch is more than a start that merely touches
_TO_FIND_PATCHES = 4.0  # times thinner than in a descent: the layer in which a start's patches are found
_BALANCED = 0.03  # radians in a regularised Newton step
_BUDGET = BUDGET / 10


def meets_what_is_held(problem: Problem, shape: Shape) -> bool:
    """Return whether a shape is so near to what is held that Newton's method can make up the rest."""
    return all(abs(amount(shape, name) - (x := problem.value(shape, name))) <= SAME * abs(x) for name in problem.held)


def from_contact(problem: Problem, start: Shape, tolerance: float) -> Verified | None:
    """Try Newton's method, with a stiff penalty, on a solver's own result or on a start that touches in a band."""
    if not meets_what_is_held(problem, start):
        return None
    if problem.value(start, STIFFNESS):
        guess, touched = start, attached(problem, start)
    elif _has_a_band(problem, soft := softened(problem, start, _TO_FIND_PATCHES)):
        layer = layer_of(problem, soft) * _TO_FIND_PATCHES / FINER_START
        guess, touched = stiffened(problem, soft, contact_values(problem, soft, layer)), sticky_under(problem, soft)
    else:
        return None
    found = newton_near(problem, with_forces(System(problem, guess.mesh), guess), tolerance)
    return found if found and touched <= attached(problem, found.shape) else None


def _has_a_band(problem: Problem, shape: Shape) -> bool:
    layers, length = bodies_of(problem, shape).layers, float(shape.knots[-1])
    least = layers * [_MORSE_PATCH if each.reach else NARROW for each in problem.obstacles.values()]
    return any(each.width(length) > least[each.body] for each in patches_of(problem, shape))


def from_a_touch(problem: Problem, start: Shape, tolerance: float) -> Verified | None:
    """Try a short descent, with a stiff penalty, on a start that is nearly balanced and will not spread by adhesion."""
    if not meets_what_is_held(problem, start):
        return None
    shape = without_contact(problem, start)
    shape = shape if touches(problem, shape) else placed(problem, shape, sticky_near(problem, shape))
    shape = pressed(problem, softened(problem, shape, FINER_START))
    if _spreads(problem, shape):
        return None
    shape = pressed(problem, without_contact_pins(problem, shape, MESH_ON_THE_WAY))
    if not _is_balanced(problem, shape):
        return None
    shape = with_forces(System(problem, shape.mesh), shape)
    try:
        found = minimise(problem, shape, Monitor(problem, shape, budget=_BUDGET), tolerance)
    except Stopped:  # a soft layer lets the search see further
        return None
    return found if touches(problem, found.shape) or not sticky_near(problem, found.shape) else None


def _spreads(problem: Problem, shape: Shape) -> bool:
    """Return whether adhesion would widen a contact with a hard wall."""
    sticky = sticky_under(problem, shape)
    return any(
        name in sticky and each.adhesion and not each.reach and not is_unbound(problem, shape, body)
        for body, (name, each) in enumerate(problem.obstacles.items())
    )


def _is_balanced(problem: Problem, shape: Shape) -> bool:
    """Return whether a regularised Newton step is short. The wells are left out, since they would dent the surface."""
    wells = {problem.slots[f"{name}.adhesion"]: 0.0 for name, each in problem.obstacles.items() if not each.reach}
    shape = with_forces(system := System(problem, shape.mesh), pressed(problem, shape.with_values(wells)))
    is_finite = system.linearise(shape, regularising_drag(shape, problem.rigidity).table(shape, shape.fields))
    return is_finite and shape.stride(system.response(system.gradient)) < _BALANCED
