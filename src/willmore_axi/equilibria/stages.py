"""Reaching a rest by stages, from the start's own area, volume and height, and from no load.

Asked for all at once, a long tether starts as a cone that crumples, and a vesicle may swell clean past a ball.
"""

from collections.abc import Callable
from contextlib import suppress

from willmore_axi.equilibria.approach import growth_for
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.flow.results import SolverError
from willmore_axi.model.energy import Energy, parameters_of, with_parameters
from willmore_axi.model.extras import Gravity
from willmore_axi.model.held import HELD, deflation
from willmore_axi.model.obstacles import is_on, obstacles_of
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve

Solver = Callable[..., Equilibrium]  # of a start, an energy and what is held

_FIRST_SHARE, _SHORTENING, _LENGTHENING = 0.25, 4.0, 1.5
_MOST_STAGES, _MOST_FAILURES, _SHORTEST = 40, 8, 1e-3
_LETTING_GO = 0.005  # a surface that leaves an obstacle in a stage this short does so by itself
_FAR = 0.02  # the share by which something held must differ from the start's, for stages to differ from one step


def in_one_go_or_by_stages(solve: Solver, curve: Curve, energy: Energy, held: dict[str, float]) -> Equilibrium:
    """Return the rest that a start leads to.

    Stages are for where one go fails, or tears the start off an obstacle that it was stuck to.
    """
    if not ("height" in held or obstacles_of(energy)):
        return solve(curve, energy, held)
    growth = 1.0 if obstacles_of(energy) else growth_for(curve, held)  # only obstacles could mind the scaling
    own = {name: HELD[name].of(curve) * growth ** HELD[name].lengths for name in held}
    if not _loads(energy) and all(abs(own[name] - value) <= _FAR * abs(value) for name, value in held.items()):
        return solve(curve, energy, held)
    try:
        shape = solve(curve, energy, held)
    except SolverError as error:
        staged, done = (None, 0.0) if error._is_runaway else _by_stages(solve, curve, energy, own, held)
        if staged:
            return staged
        if not done:
            raise
        raise SolverError(
            f"{error} Stages came {100 * done:.2g}% of the way from the start, and follow_branch from there shows "
            "whether the shapes at rest go further."
        ) from None
    if _is_torn_off(curve, shape) and (staged := _by_stages(solve, curve, energy, own, held)[0]):
        return shape if _is_torn_off(curve, staged) else staged
    return shape


def _by_stages(
    solve: Solver, curve: Curve, energy: Energy, own: dict[str, float], held: dict[str, float]
) -> tuple[Equilibrium | None, float]:
    """Return the rest, if it is reached with each stage starting from the last one's, and how far they came."""
    if relaxed := _unpulled(solve, curve, energy, held):
        curve, own = relaxed.curve, held | {"height": relaxed.curve.height}
    done, stride, failures = 0.0, _FIRST_SHARE, 0
    for _ in range(_MOST_STAGES):
        share = 1.0 if done + _LENGTHENING * stride > 1 else done + stride
        targets = held if share == 1 else _between(own, held, share, curve.closed)
        try:
            shape = solve(curve, _lighter(energy, share), targets, was_at_rest=bool(done or relaxed))
        except SolverError:
            shape = None
        except ValueError:  # the domains leave no room for what lies between
            break
        if shape and (stride < _LETTING_GO or not _is_torn_off(curve, shape)):
            if share == 1:
                return shape, share
            curve, done, stride = shape.curve, share, _LENGTHENING * stride
            continue
        stride, failures = (share - done) / _SHORTENING, failures + 1
        if stride < _SHORTEST or failures > _MOST_FAILURES:
            break
    return None, done


def _unpulled(solve: Solver, curve: Curve, energy: Energy, held: dict[str, float]) -> Equilibrium | None:
    """Return a free vesicle's rest with its height let go. Deflated while it is pulled, it would never have slack."""
    if curve.closed and {"area", "volume", "height"} <= held.keys() and not obstacles_of(energy):
        with suppress(SolverError):
            return solve(curve, _lighter(energy, 0.0), {name: held[name] for name in ("area", "volume")})
    return None


def _is_torn_off(start: Curve, shape: Equilibrium) -> bool:
    sticky = [each for each in obstacles_of(shape.model).values() if each.adhesion]
    return any(is_on(start, each) and not is_on(shape.curve, each) for each in sticky)


def _loads(energy: Energy) -> dict[str, float]:
    weights = [f"{name}.weight" for name, extra in energy.extras.items() if isinstance(extra, Gravity)]
    values = parameters_of(energy)
    return {name: values[name] for name in ("pressure", "force", *weights) if values[name]}


def _lighter(energy: Energy, share: float) -> Energy:
    return with_parameters(energy, {name: share * load for name, load in _loads(energy).items()})


def _between(own: dict[str, float], held: dict[str, float], share: float, closed: bool) -> dict[str, float]:
    """Return what to hold at this share of the way. A vesicle's reduced volume changes evenly."""
    values = {name: own[name] + share * (held[name] - own[name]) for name in held}
    if closed and {"area", "volume"} <= held.keys():
        lack = deflation(own) + share * (deflation(held) - deflation(own))
        values["volume"] = (1 - lack) * geometry.sphere_volume(values["area"])
    return values
