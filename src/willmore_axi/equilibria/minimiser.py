"""The one minimiser: from a shape that nearly meets the constraints, to a verified local minimum.

It is pseudo-transient continuation (Kelley and Keyes, SIAM J. Numer. Anal. 35, 508): backward Euler steps of a gradient
flow, ever longer, until Newton's method finds a minimum close by.
"""

import math

import numpy as np

from willmore_axi.elements.contact import advanced, bodies_of, depth_of
from willmore_axi.elements.drag import SOFT_MODE, Drag, drag_at, relaxation_rate
from willmore_axi.elements.layout import BUBBLE_STIFFNESS
from willmore_axi.elements.meshing import MOST_ELEMENTS, Accuracy, assess, refined, remeshed
from willmore_axi.elements.newton import Solution, System, relax, settle, with_forces
from willmore_axi.elements.problem import Problem, place_of
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.sharp_limit import layer_of
from willmore_axi.equilibria.monitor import Monitor
from willmore_axi.equilibria.verification import Fault, Verified, accuracy_for, mesh_share, verify
from willmore_axi.stability.modes import Spectrum

NEAR = 0.6  # radians: Newton's method is trusted to turn the curve no further than this
_SMOOTHING = 0.25  # in radii: features smaller than this change no faster than one of this size
MESH_ON_THE_WAY = Accuracy(1e-3, angle=5e-3)
_ROUGH_SHARE = 1e-4  # of the energy: the error allowed on the way, where that exceeds the one above
_STRIDE, _LONGEST_STRIDE = 0.3, 0.45  # radians: what a step aims for, and what might take it out of its basin
_FIRST_INVERSE_STEP = 30.0  # in α / radius⁴: about the eigenvalue of a sphere's slowest mode
_LEAST_INVERSE_STEP, _LARGEST_INVERSE_STEP = 1e-10, 1e18
_LARGEST_FIRST_INVERSE_STEP = 1e4  # if no first step succeeds below it, the load step was too long
_MOST_GROWTH, _GROWTH_AFTER_FAILURE = 10.0, 1.3  # of the time step
_STEP_ERROR = (1e-3, 1e-2)  # radians: Newton's last correction in a step, and in a rough one
_ALONG_A_ZERO_MODE = 0.5  # of the tolerance: by how much the energy may yet fall along one
_TINY, _MOST_STALLS = 3e-3, 5  # radians in a step, and failures of Newton's method amid such steps
_STALLED = 0.02  # radians: a step this short, when a longer one would not be a minimum, is close to a saddle
_KEPT_ATTRACTION = 0.4  # the share of the attractive energy of users' terms that must survive a step
_FAINT_ATTRACTION = 1e-7  # in units of α
_LONGEST_WAIT = 3  # steps before Newton's method is tried again, once it has failed several times
_MOST_MESHES, _PINNED_MESHES = 30, 5
_FINER = 1.5  # pieces of each element
_LINE_SHARE = 30.0  # tolerances of the energy in an adhesive layer, which sets the place of its contact line
_REGULARISATIONS = (1.0, 1e-2, 1e-4)  # in units of the bending stiffness


def minimise(problem: Problem, shape: Shape, monitor: Monitor, tolerance: float) -> Verified:
    """Return the minimum that a shape leads to. The monitor raises Stopped if there is none to be had."""
    descent, saddle_energy = _Descent(problem, shape, monitor), math.inf
    while True:
        monitor.check_work(descent.shape)
        if not (found := descent.minimum_close_by()):
            descent.step()
            continue
        shape, result = polished(descent.system, found, tolerance)
        if result and result.unstable:
            # If the descent has come back, the eigenvalue's sign is the mesh's error, as between two long tethers.
            if abs(result.energy - saddle_energy) < result.error:
                again = verify(descent.system.on(shape.mesh), shape, tolerance, neutral=SOFT_MODE)
                if not isinstance(again, Fault):
                    drop = _ALONG_A_ZERO_MODE * tolerance * max(abs(again.energy), problem.rigidity)
                    result = again._replace(error=max(again.error, drop))
            saddle_energy = result.energy
        if result and not result.unstable and (shape := monitor.checked_equilibrium(result.shape)) is result.shape:
            return result
        descent.go_on_from(shape, is_saddle=bool(result and result.unstable))


class _Descent:
    """Backward Euler steps, with the control of their length, and of when Newton's method is worth trying."""

    def __init__(self, problem: Problem, shape: Shape, monitor: Monitor) -> None:
        self.shape, self._problem, self._monitor = shape, problem, monitor
        self._system = self._stepper = System(problem, shape.mesh)
        # To hold the first end in place would tilt the metric, and lead away from where the flow or a mirror image
        # goes. With a held height that does good: the vesicle then stays by one end, and one tether is less work.
        self._slides = problem.slides and "height" not in problem.held
        # The next step mends what a rough one leaves. That fails at a kink in a term, and on a long tether.
        self._is_rough = not (problem.users_terms or "height" in problem.held or problem.pull(shape))
        self._inverse_step, self._growth_limit = _FIRST_INVERSE_STEP, _MOST_GROWTH
        self._has_moved = self._met_saddle = False
        self._is_close, self._wait, self._backoff = True, 0, 0  # for Newton's method; the last two count steps
        self._stalls = 0  # failures of Newton's method where the energy is convex, since a step that was not tiny

    @property
    def system(self) -> System:
        """The Newton matrix for the present mesh."""
        self._system = self._system.on(self.shape.mesh)
        return self._system

    def minimum_close_by(self) -> Solution | None:
        """Return the minimum that Newton's method finds, if it is time to try it."""
        if not self._is_close:
            self._wait -= 1
            return None
        found = settle(self.system, self.shape, convex=True)
        if found and _is_acceptable(self._problem, self.shape, found, NEAR):
            return found
        self._wait, self._backoff = self._backoff, min(2 * self._backoff + 1, _LONGEST_WAIT)
        self._stalls += not self.system.unstable
        return None

    def go_on_from(self, shape: Shape, *, is_saddle: bool) -> None:
        """Go on from an equilibrium that will not do."""
        self.shape, self._is_close = shape, False
        if is_saddle:  # a short step would stay on it
            self.shape = _off_saddle(self.system, shape, drag_at(shape, 0.0).frictions)
            self._inverse_step = max(self._inverse_step, _FIRST_INVERSE_STEP)

    def step(self) -> None:
        """Take a step, or else shorten the next."""
        problem, shape, is_rough = self._problem, self.shape, self._is_rough
        rate = self._inverse_step * relaxation_rate(shape, problem.rigidity)
        drag = drag_at(shape, rate, rate * (_SMOOTHING * shape.size.extent / 2) ** 4)
        if not self._slides:
            self._stepper = self.system
        elif not (self._stepper.may_slide and self._stepper.mesh is shape.mesh):
            self._stepper = System(problem, shape.mesh, may_slide=True)
        moved = relax(self._stepper, shape, drag, shape.fields, until=_STEP_ERROR[is_rough], most=8, is_rough=is_rough)
        if moved and _is_acceptable(problem, shape, moved, _LONGEST_STRIDE):
            self._accept(moved.shape, drag)
        else:
            self._reject(is_saddle=bool(moved and moved.unstable))

    def _reject(self, *, is_saddle: bool) -> None:
        self._inverse_step *= 4 if self._has_moved or not self._problem.obstacles else 10
        self._growth_limit, self._is_close = _GROWTH_AFTER_FAILURE, False
        self._met_saddle |= is_saddle
        is_first = self._monitor.is_continuing and not self._has_moved
        if self._inverse_step > (_LARGEST_FIRST_INVERSE_STEP if is_first else _LARGEST_INVERSE_STEP):
            raise self._monitor.stuck(self.shape)

    def _accept(self, shape: Shape, drag: Drag) -> None:
        problem, stride = self._problem, self.shape.stride(shape.x - self.shape.x)
        self._has_moved = True
        # The regularisation is no part of the energy. Under a heavy load it would refine the mesh for ever.
        shape.error_data[:, BUBBLE_STIFFNESS] /= 1 + drag.regularisation / problem.rigidity
        if self._met_saddle and stride < _STALLED:
            shape = _off_saddle(self.system, shape, drag.frictions)
        growth = min(self._growth_limit, max(0.7, _STRIDE / max(stride, 1e-9)))
        self._inverse_step = max(self._inverse_step / growth, _LEAST_INVERSE_STEP)
        self._growth_limit = min(_MOST_GROWTH, self._growth_limit**2)
        self._is_close, self._met_saddle = stride < _STRIDE / 2 and self._wait <= 0 and not self._met_saddle, False
        self._stalls *= stride < _TINY
        if self._stalls > _MOST_STALLS and problem.may_adhere:
            # A soft well reaches a dimple, and the band round it is taken for a cap and for none by turns.
            shape, self._stalls = self._monitor.stiffer(shape), 0
        shape, error = self._monitor.checked(shape), _ROUGH_SHARE * abs(self._stepper.energy) / problem.rigidity
        accuracy = MESH_ON_THE_WAY._replace(energy=max(MESH_ON_THE_WAY.energy, error))
        self.shape = remeshed(problem, shape, assess(problem, shape, accuracy))


def resolved(problem: Problem, shape: Shape) -> Shape:
    """Return a start on a mesh that resolves its contact layers."""
    return remeshed(problem, shape, assess(problem, shape, MESH_ON_THE_WAY), coarsen=False)


def polished(system: System, solution: Solution, tolerance: float) -> tuple[Shape, Verified | None]:
    """Refine and solve again until a solution is verified. Return the last shape, and the result or None."""
    problem, shape = system.problem, solution.shape
    for count in range(_MOST_MESHES):
        accuracy = accuracy_for(mesh_share(problem) * tolerance, solution.energy, problem.rigidity)
        # The edge of a band that bears little may not sit still on a pin, and it has no need of one by now.
        accuracy = accuracy._replace(line=_LINE_SHARE * tolerance, pins_every_line=count < _PINNED_MESHES)
        indicator = assess(problem, shape := solution.shape, accuracy)
        if indicator.worst <= 1:
            result = verify(system := system.on(shape.mesh), shape, tolerance, indicator=indicator)
            if not isinstance(result, Fault):
                return result.shape, result
            indicator = indicator._replace(is_stale=True)
            if count >= _PINNED_MESHES:  # moving the pins has not helped, so their force is the mesh's own error
                indicator = indicator._replace(pieces=np.maximum(indicator.pieces, _FINER))
        shape = refined(problem, shape, indicator)
        found = settle(system := system.on(shape.mesh), shape, 12) if shape.elements < MOST_ELEMENTS else None
        if not found or shape.stride(found.shape.x - shape.x) > NEAR / 2:
            break
        solution = found
    return shape if shape.valid else solution.shape, None


def newton_near(problem: Problem, guess: Shape, tolerance: float, within: float = NEAR) -> Verified | None:
    """Return the verified result of Newton's method, if it converges within so many radians of the guess."""
    found = settle(system := System(problem, guess.mesh), guess)
    return polished(system, found, tolerance)[1] if found and guess.stride(found.shape.x - guess.x) < within else None


def stationary_near(problem: Problem, start: Shape, tolerance: float) -> Verified | None:
    """Return the equilibrium that is close to a shape, be it a saddle, if Newton's method finds one.

    Plain Newton steps can fail from a fitted polygon: small errors in its stiff modes cause large steps along the soft
    ones. So a second attempt first relaxes the stiff modes, by regularised steps.
    """
    for strengths in ((), _REGULARISATIONS):
        shape = with_forces(system := System(problem, start.mesh), start)
        for strength in strengths:
            drag = drag_at(shape, strength * relaxation_rate(shape, problem.rigidity), strength * problem.rigidity)
            moved = relax(system, shape, drag, shape.fields, until=1e-3)
            if moved and shape.stride(moved.shape.x - shape.x) < NEAR / 2:
                shape = remeshed(problem, moved.shape, assess(problem, moved.shape, MESH_ON_THE_WAY), coarsen=False)
                system = system.on(shape.mesh)
        found = settle(system, shape, 40, patient=True)
        is_near = found and shape.stride(found.shape.x - shape.x) < (2 * NEAR if strengths else NEAR / 10)
        if found and is_near and (result := polished(system, found, tolerance)[1]):
            return result
    return None


def _is_acceptable(problem: Problem, before: Shape, found: Solution, longest: float) -> bool:
    """A step must end at a minimum close by. It must not leap out of a well, which its linearisation cannot see."""
    if found.unstable or before.stride(found.shape.x - before.x) >= longest:
        return False
    for body, obstacle in enumerate(problem.obstacles.values()):
        if obstacle.attracts and not obstacle.adhesion:  # a pipette's mouth is a well too
            was, now = (-depth_of(problem, x)[body] / bodies_of(problem, x).layers[body] for x in (before, found.shape))
            if was < 0.1 and now > 1:
                return False
    if not problem.users_terms:
        return True
    hold = _attraction(problem, before)
    return hold < _FAINT_ATTRACTION * problem.rigidity or _attraction(problem, found.shape) > _KEPT_ATTRACTION * hold


def _attraction(problem: Problem, shape: Shape) -> float:
    with np.errstate(all="ignore"):
        return -float(np.sum(shape.areas * np.fmin(problem.users_density(shape, place_of(shape)), 0)))


def _off_saddle(system: System, shape: Shape, frictions: tuple[float, float]) -> Shape:
    """Return the shape moved a little along its most unstable mode, downhill."""
    eigenvalue, mode = Spectrum(system, shape, frictions).mode(0, halvings=11)
    if not (eigenvalue < 0 and 0 < (stride := shape.stride(mode)) < math.inf):
        return shape
    size = _STRIDE / 3
    if system.problem.obstacles:  # a longer move than its layer is wide would ram the surface into a body
        size = min(size, 5 * layer_of(system.problem, shape) / shape.size.extent)
    moved, _ = advanced(system.problem, shape, -math.copysign(size, system.gradient @ mode) / stride * mode)
    return moved if moved.valid else shape
