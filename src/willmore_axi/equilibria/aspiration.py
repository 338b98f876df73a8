"""What a search needs for a pipette: a start that its suction can take hold of, and that suction in steps.

An experiment's suction is up to 1e7 times what bending resists. Applied at once, it would crumple the start.
"""

import numpy as np

from willmore_axi.elements.contact import gaps_of, suctions
from willmore_axi.elements.fitting import rough_fit
from willmore_axi.elements.layout import NODE_R, NODE_Z
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.sharp_limit import contact_values, layer_of
from willmore_axi.equilibria.first_guess import ROUGH
from willmore_axi.equilibria.laplace_shape import laplace_shape
from willmore_axi.equilibria.minimiser import resolved
from willmore_axi.equilibria.newton_steps import Step
from willmore_axi.equilibria.placement import touches
from willmore_axi.equilibria.verification import Verified
from willmore_axi.model.description import STIFFNESS
from willmore_axi.surface.geometry import Array

_MILD, _STRONG = 50.0, 300.0  # suction × radius³ / α: that of a first step, and the most that needs no steps
_TAUT = 20.0  # likewise: the least at which the tension outweighs bending
_SEALED = 0.05  # of the radius: a surface this near the lip closes the mouth
_FLAT, _TONGUE = 0.02, 0.5  # of the radius: a pole that is less far in is drawn in to the second
_SAMPLES = 200  # on the tongue, and as many again on the rest


def mild_start(problem: Problem, start: Shape) -> Shape:
    """Return a start under a mild suction."""
    full = suctions(problem, start)
    strongest = max((x * problem.value(start, f"{name}.radius") ** 3 for name, x in full.items()), default=0.0)
    share = _MILD * problem.rigidity / strongest if strongest > _STRONG * problem.rigidity else 1.0
    is_aspirated = problem.value(start, STIFFNESS) and _is_drawn_in(problem, start)  # a solver's own result
    return start if is_aspirated else _with_suction(problem, start, full, share)


class Sucking:
    """The leg of the homotopy that raises a mild suction to the start's own."""

    first = most = 3.0
    least = 1.2

    def __init__(self, problem: Problem, start: Shape, tolerance: float) -> None:
        self._problem, self._full, self._tolerance = problem, suctions(problem, start), tolerance

    def step(self, found: Verified, most: float) -> Step | None:
        """Return the next step from an equilibrium, or None if it has the whole suction."""
        problem, shape = self._problem, found.shape
        share = min((x / self._full[name] for name, x in suctions(problem, shape).items()), default=1.0)
        if share >= 1:
            return None
        shape = _with_suction(problem, shape, self._full, more := min(1.0, most * share))
        layer = layer_of(problem, shape) * (share / more) ** 0.25  # so that the surface sinks in no deeper
        shape = resolved(problem, shape.with_values(contact_values(problem, shape, layer)))
        return Step(more / share, shape, shape, self._tolerance)


def _with_suction(problem: Problem, shape: Shape, full: dict[str, float], share: float) -> Shape:
    return shape.with_values({problem.slots[f"{name}.suction"]: share * suction for name, suction in full.items()})


def _is_drawn_in(problem: Problem, shape: Shape) -> bool:
    """Return whether a shape reaches into the mouth of a pipette that sucks."""
    r, z = shape.rows[:, NODE_R], shape.rows[:, NODE_Z]
    mouths = [
        (problem.value(shape, f"{name}.radius"), problem.value(shape, f"{name}.z")) for name in suctions(problem, shape)
    ]
    return any(((r < radius) & (z > height + _FLAT * radius)).any() for radius, height in mouths)


def drawn_taut(problem: Problem, start: Shape) -> Shape | None:
    """Return the shape that a strong suction gives a vesicle that starts at the mouth, if nothing else acts."""
    sucking = suctions(problem, start)
    is_vesicle = not problem.has_rims and start.poles and {"area", "volume"} == problem.targets.keys()
    has_other_terms = len(problem.model.extras) > 1 + len(problem.stiff_springs) or problem.model.domains
    if not (sucking and is_vesicle) or has_other_terms or problem.pull(start):
        return None
    ((name, suction),) = sucking.items()
    bore, lip, height = (problem.value(start, f"{name}.{key}") for key in ("radius", "lip", "z"))
    if suction * bore**3 < _TAUT * problem.rigidity or not (start.centre < height and touches(problem, start)):
        return None
    area, volume = (problem.value(start, problem.targets[size]) for size in ("area", "volume"))
    if (points := laplace_shape(bore, lip, area, volume)) is None:
        return None
    return _redrawn(problem, start, points + np.array([0, height]))


def with_tongue(problem: Problem, start: Shape) -> Shape:
    """Return a start that closes a pipette's mouth, but is flat or hollow there, with its pole drawn in.

    Suction does work only above the mouth, so it would not feel such a start.
    """
    if 0 not in start.poles or _is_drawn_in(problem, start):
        return start
    for name in suctions(problem, start):
        radius, height = problem.value(start, f"{name}.radius"), problem.value(start, f"{name}.z")
        near, length = min(2 * radius, start.knots[-1] / 2), start.knots[-1]
        rest = np.union1d(np.geomspace(near, length, _SAMPLES), np.linspace(near, length, _SAMPLES)[1:-1])
        _, r, z, _ = start.sample(np.append(np.linspace(0, near, _SAMPLES, endpoint=False), rest))
        rim = int(np.argmax(r >= radius))
        gap = gaps_of(problem, start)[list(problem.obstacles).index(name)].min()
        if rim and gap < _SEALED * radius and abs(z[rim] - height) < radius:
            z[:rim] += (height + _TONGUE * radius - z[0]) * (1 - (r[:rim] / radius) ** 2) ** 2
            r[[0, -1]] = start.rows[[0, -1], NODE_R]
            return _redrawn(problem, start, np.column_stack([r, z]))
    return start


def _redrawn(problem: Problem, start: Shape, points: Array) -> Shape:
    """Return a shape near some points, with a start's parameters."""
    return rough_fit(problem, points, ROUGH).with_values(dict(enumerate(start.values.tolist())))
