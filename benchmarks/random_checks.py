"""What must be true of any equilibrium, branch and flow. No check needs a reference value.

A check takes a trial, its problem and the equilibrium, and reports to the trial. An error that it lets out is a fault.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from random_model import UNITS, Problem, bare, last_word, numbers_of
from random_trial import Trial

import willmore_axi as wa

TOLERANCE = 1e-6  # the default of find_equilibrium
TIGHT = 1e-9
SAME_ENERGY = 3 * TOLERANCE  # two solves may each be off by the tolerance
FLOW_ENERGY = 3e-3  # likewise for a flow, whose default tolerance is 1e-3
ROUNDING = 1e-11  # in an energy, beyond its error estimate
DEPTH = 1e-4  # of the size: how far an equilibrium may lie inside a hard wall
FLOW_DEPTH = 3e-3
DIFFERENCE_STEP = 1e-4  # of a number's value
FINE = 8192  # edges, several of which lie within the narrowest term
BY_A_FOLD = 1e-4  # of the energy
JUMP = 5.0  # times the slope of the energy on the neighbouring steps
LONG = 50  # points: some branches have no end, so one that is cut off after so many is not lost
CRUMPLES = 1e4  # rigidities: a spring that releases so much energy crumples the surface
SAMPLED_STEPS = 4  # of a branch, beside those that meet a special point
GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)
SIZES = ("z", "radius", "thickness", "lip", "reach", "height", "area", "volume", "reduced_volume")


def energy_scale(shape: wa.Equilibrium) -> float:
    """Return what a tolerance is relative to."""
    return max(abs(shape.energy), shape.model.bending_rigidity)


def compare(trial: Trial, what: str, energy: float, shape: wa.Equilibrium, allowed: float = SAME_ENERGY) -> None:
    if not abs(energy - shape.energy) <= allowed * energy_scale(shape):
        trial.fault(f"{what}: the energy is {energy:.9g}, not {shape.energy:.9g}")


def solve_from(trial: Trial, shape: wa.Equilibrium, changes: Mapping[str, float] = {}, **options: Any) -> Any:
    """Solve again from an equilibrium, with some numbers changed. A saddle is solved as one."""
    held = {name: changes.get(name, value) for name, value in shape.held.items()}
    model = shape.model.replace({name: value for name, value in changes.items() if name not in held})
    return trial.call(wa.find_equilibrium, shape.curve, model, **held, nearest=shape.unstable_modes > 0, **options)


def obstacles_of(energy: wa.Energy) -> dict[str, Any]:
    return {name: part for name, part in energy.extras.items() if hasattr(part, "gaps")}


def depth_in_hard_walls(curve: wa.Curve, energy: wa.Energy) -> float:
    return max((-body.gaps(curve.points).min() for body in obstacles_of(energy).values() if not body.reach), default=0)


# Equilibria


def sound(trial: Trial, problem: Problem, shape: wa.Equilibrium) -> None:
    """It is a minimum within the tolerance, meets what is held, and stays out of hard walls."""
    if shape.unstable_modes:
        trial.fault(f"it has {shape.unstable_modes} unstable modes")
    if not shape.error_estimate <= TOLERANCE * energy_scale(shape):
        trial.fault(f"the error estimate is {shape.error_estimate / energy_scale(shape):.2g} of the energy")
    measured = {
        "area": shape.area,
        "volume": shape.volume,
        "height": shape.curve.height if "height" in shape.held else 0,
    }
    measured["reduced_volume"] = 6 * math.sqrt(math.pi) * shape.volume / shape.area**1.5
    for name, value in problem.held.items():
        if not math.isclose(measured[name], value, rel_tol=10 * TOLERANCE):
            trial.fault(f"the {name} is {measured[name]:.9g}, where {value:.9g} is held")
    if (depth := depth_in_hard_walls(shape.curve, shape.model) / problem.length) > DEPTH:
        trial.fault(f"it is inside an obstacle by {depth:.2g} of its size")


def quadrature(trial: Trial, problem: Problem, shape: wa.Equilibrium) -> None:
    """The solver has seen all of each Term, however narrow: a fine polygon gives it the same energy."""
    local = {f"{name}.{key}": x for name, domain in shape.model.domains.items() for key, x in domain.extras.items()}
    # A polygon smears the jump in curvature at a border, and a fourth power magnifies that.
    local = {name: term for name, term in local.items() if "quartic_rigidity" not in term.parameters}
    for name, term in (local | dict(shape.model.extras)).items():
        if isinstance(term, wa.Term):
            factor, value = next(iter(term.parameters.items()))
            seen, whole = (
                value * shape.derivative(f"{name}.{factor}"),
                shape.model.terms(shape.curve.resample(FINE))[name],
            )
            if not math.isclose(seen, whole, rel_tol=0.02, abs_tol=1e-3 * shape.model.bending_rigidity):
                trial.fault(f"the solver gives {name} the energy {seen:.6g}, and a fine polygon {whole:.6g}")


def points(trial: Trial, problem: Problem, shape: wa.Equilibrium) -> None:
    """Its bare points lead back to it."""
    again = trial.call(wa.find_equilibrium, bare(shape.curve), shape.model, **shape.held)
    compare(trial, "from its points", again.energy, shape)


def invariance(trial: Trial, problem: Problem, shape: wa.Equilibrium) -> None:
    """Other units, a shift along the axis and a mirror do not change it."""
    twins = {f"in {name}": problem.in_units(units) for name, units in UNITS.items() if units.length != problem.length}
    twins |= {"shifted": problem.shifted(5.7 * problem.length), "mirrored": problem.mirrored()}
    for way, twin in twins.items():
        if twin is None:
            continue
        try:
            energy = trial.call(twin.solve).energy / twin.energy.bending_rigidity * problem.energy.bending_rigidity
        except wa.SolverError as error:
            trial.fault(f"{way}: {error}")
        else:
            compare(trial, way, energy, shape)


def estimate(trial: Trial, problem: Problem, shape: wa.Equilibrium) -> None:
    """Its error estimate covers the distance to a far tighter solve."""
    tight = solve_from(trial, shape, tolerance=TIGHT)
    allowed = (shape.error_estimate + tight.error_estimate) / energy_scale(shape) + ROUNDING
    if not (error := abs(shape.energy - tight.energy) / energy_scale(shape)) <= allowed:
        trial.fault(f"the energy is off by {error:.2g} of itself, and the estimates allow {allowed:.2g}")


def derivatives(trial: Trial, problem: Problem, shape: wa.Equilibrium) -> None:
    """Derivatives match central differences, for two numbers. Those by what is held are the multipliers."""
    shape = solve_from(trial, shape, tolerance=TIGHT)
    numbers = {**numbers_of(shape.model), **shape.held}
    for name in np.random.default_rng(trial.seed).permutation(list(numbers))[:2].tolist():
        step = DIFFERENCE_STEP * (problem.length / 10 if last_word(name) == "z" else abs(numbers[name]))
        above, below = (solve_from(trial, shape, {name: numbers[name] + h}, tolerance=TIGHT) for h in (step, -step))
        exact, difference = trial.call(shape.derivative, name), (above.energy - below.energy) / (2 * step)
        bend = abs(above.energy + below.energy - 2 * shape.energy)  # large at a kink, as where a pole just touches
        if not abs(exact - difference) <= 1e-3 * abs(exact) + (bend + 2 * TIGHT * energy_scale(shape)) / step:
            trial.fault(f"the derivative by {name} is {exact:.6g}, and the difference {difference:.6g}")
    for name, load, sign in (("area", "tension", -1), ("volume", "pressure", 1), ("height", "force", 1)):
        if name in shape.held:
            multiplier, exact = sign * (getattr(shape, load) - getattr(shape.model, load)), shape.derivative(name)
            if not math.isclose(multiplier, exact, rel_tol=1e-3, abs_tol=1e-4 * problem.unit(load)):
                trial.fault(f"the derivative by {name} is {exact:.6g}, and the {load} gives {multiplier:.6g}")


# Branches


def branch(trial: Trial, problem: Problem, shape: wa.Equilibrium) -> None:
    """Its branch, and the one that crosses that first, are not lost, have no false point, and agree with solves."""
    try:
        first = trial.call(wa.follow_branch, shape, problem.parameter, to=problem.to)
    except ValueError:
        nothing_may_fit = obstacles_of(shape.model) and last_word(problem.parameter) in SIZES
        if shape.held and not nothing_may_fit:  # a shape that holds nothing may have no size of its own
            raise
        return trial.note("refused")
    examine_branch(trial, problem, first)
    for point in [point for point in first.special_points if point.kind == "branch_point"][:1]:
        try:
            second = trial.call(wa.switch_branch, point, to=problem.to)
        except ValueError:
            if not obstacles_of(shape.model):  # where a surface binds, the other branch is that of another model
                raise
            return trial.note("switch refused")
        examine_branch(trial, problem, second)
    return None


def examine_branch(trial: Trial, problem: Problem, found: wa.Branch) -> None:
    if found.reason is wa.Reason.WORK_LIMIT and len(found.parameter) >= LONG:
        trial.note("cut off")
    else:
        trial.ended(found.reason, found.message)
    special = {
        int(k): point.kind
        for point in found.special_points
        for k in np.flatnonzero(found.parameter == point.parameter)
        if math.isclose(
            found.energy[k], point.equilibrium.energy, abs_tol=SAME_ENERGY * energy_scale(point.equilibrium)
        )
    }
    for text in false_points(found, special) + jumps(found):
        trial.fault(f"in {found.name}: {text}")
    for value, curve in zip(found.parameter, found.curves, strict=True) if obstacles_of(found.start.model) else ():
        model = found.start.model.replace({found.name: value} if "." in found.name else {})
        if (depth := depth_in_hard_walls(curve, model) / problem.length) > DEPTH:
            trial.fault(f"at {found.name} = {value:.6g} it is inside an obstacle by {depth:.2g} of its size")
            break
    # Where the parameter all but stands still, as at a closing neck, its value does not single out a shape.
    steps = np.flatnonzero(np.abs(np.diff(found.parameter)) > 1e-4 * np.ptp(found.parameter)).tolist()
    beside_special = [k for k in steps if k in special or k + 1 in special]
    sampled = np.random.default_rng(trial.seed).permutation(steps)[:SAMPLED_STEPS].tolist()
    for k in sorted({*sampled, *beside_special[:SAMPLED_STEPS]}):
        inner = examine_step(trial, found, k)
        if inner and k == sampled[0]:
            allowed = SAME_ENERGY + inner.error_estimate / energy_scale(inner)
            compare(trial, f"a solve from at() in {found.name}", solve_from(trial, inner).energy, inner, allowed)


def false_points(found: wa.Branch, special: Mapping[int, str]) -> list[str]:
    """Return where the count of unstable modes, the parameter's direction and the special points disagree."""
    counts, values, last = found.unstable_modes, found.parameter, len(found.parameter) - 1
    faults = []
    for k in range(1, last):  # an end may itself be singular, as the sphere is
        where = f"at {values[k]:.6g}"
        if k + 1 < last and counts[k] != counts[k + 1] and not {k, k + 1} & special.keys():
            faults.append(f"{counts[k]} unstable modes become {counts[k + 1]} {where}, with no special point")
        before, after = values[k] - values[k - 1], values[k + 1] - values[k]
        if before * after < 0 and k not in special and min(abs(before), abs(after)) > 1e-4 * np.ptp(values):
            faults.append(f"it turns back {where}, with no special point")
        if special.get(k) == "fold" and counts[k - 1] == counts[k + 1] and not {k - 1, k + 1} & special.keys():
            faults.append(f"the fold {where} has {counts[k + 1]} unstable modes on both sides")
    return faults


def fold_errors(found: wa.Branch) -> np.ndarray:
    """Return the error that each step may have. With hard-wall adhesion, the manual allows more by a special point."""
    sticks = any(body.adhesion and not body.reach for body in obstacles_of(found.start.model).values())
    is_special = np.isin(found.parameter, [point.parameter for point in found.special_points]) & sticks
    is_near = np.convolve(is_special, np.ones(4))[2:-2] > 0  # within two steps
    return BY_A_FOLD * is_near * np.maximum(np.abs(found.energy[1:]), found.start.model.bending_rigidity)


def jumps(found: wa.Branch) -> list[str]:
    """Return where the energy changes far faster than on the steps to either side."""
    changes, steps = np.abs(np.diff(found.energy)), np.abs(np.diff(found.parameter))
    slopes = np.divide(changes, steps, out=np.zeros_like(changes), where=steps > 0)
    noise = 10 * SAME_ENERGY * np.maximum(np.abs(found.energy), found.start.model.bending_rigidity)
    noise[:-1] += fold_errors(found)
    return [
        f"the energy jumps by {changes[k]:.3g} after {found.parameter[k]:.6g}"
        for k in range(1, len(steps) - 1)
        if changes[k] > JUMP * max(slopes[k - 1], slopes[k + 1]) * steps[k] + noise[k]
    ]


def examine_step(trial: Trial, found: wa.Branch, k: int) -> wa.Equilibrium | None:
    """Check that after point k the energy changes by the integral of its derivative. Return a shape on that step."""
    values, step, slopes = found.parameter, found.parameter[k + 1] - found.parameter[k], []
    for value in values[k] + GAUSS_POINTS * step:
        passes = np.flatnonzero((values[:-1] - value) * (values[1:] - value) < 0).tolist()
        shapes = trial.call(found.at, value)
        if len(shapes) != len(passes):
            trial.fault(f"{found.name} passes {value:.6g} {len(passes)} times, and at() gives {len(shapes)} shapes")
            return None
        shape = shapes[passes.index(k)]
        if found.name == "reduced_volume":
            slopes.append(shape.derivative("volume") * shape.held["volume"] / value)
        else:
            slopes.append(shape.derivative(found.name))
    change, integral = found.energy[k + 1] - found.energy[k], np.mean(slopes) * step
    allowed = np.ptp(slopes) * abs(step) + 1e-3 * abs(change) + SAME_ENERGY * energy_scale(shape)
    allowed += fold_errors(found)[k] + 2 * shape.error_estimate
    if not abs(change - integral) <= allowed:
        trial.fault(f"after {found.name} = {values[k]:.6g} the energy changes by {change:.6g}, not {integral:.6g}")
    return shape


# Flows


def flow(trial: Trial, problem: Problem, shape: wa.Equilibrium) -> None:
    """A flow stays at it. One from the start goes downhill, and no equilibrium is higher than its start."""
    stayed = flow_from(trial, problem, bare(shape.curve))
    compare(trial, "a flow from it", stayed.final.energy, shape, FLOW_ENERGY)
    if not start_meets_what_is_held(problem):
        return
    run = flow_from(trial, problem, problem.curve)
    allowed = FLOW_ENERGY * energy_scale(shape)
    if shape.energy > run.history["energy"][0] + allowed:
        trial.fault(f"its energy {shape.energy:.6g} is above the start's, {run.history['energy'][0]:.6g}")
    elif run.status is not wa.Status.STEADY:
        trial.note("the flow finds no equilibrium")
    elif abs(run.final.energy - shape.energy) > allowed:  # another minimum, or a saddle that symmetry keeps it on
        trial.note("the flow ends at another equilibrium")
        other = trial.call(wa.find_equilibrium, run.final.curve, shape.model, **shape.held, nearest=True)
        compare(trial, "the end of the flow", run.final.energy, other, FLOW_ENERGY)


def failure(trial: Trial, problem: Problem, error: wa.SolverError) -> None:
    """Where the search finds no equilibrium, the flow finds no minimum."""
    if not start_meets_what_is_held(problem):
        return
    run = flow_from(trial, problem, problem.curve)
    if run.status is wa.Status.STEADY:
        end = trial.call(wa.find_equilibrium, run.final.curve, problem.energy, **problem.held, nearest=True)
        if not end.unstable_modes:
            trial.fault(f"the flow ends at {end}, but the search says: {error}")


def start_meets_what_is_held(problem: Problem) -> bool:
    names = {"volume": "capped_volume"}
    if problem.curve.capped_volume <= 0 and any(isinstance(x, wa.Solute) for x in problem.energy.extras.values()):
        return False  # its energy is infinite
    springs = [name for name, x in problem.energy.extras.items() if isinstance(x, wa.Stretch | wa.Solute)]
    if springs and max(problem.energy.terms(problem.curve)[name] for name in springs) > CRUMPLES * problem.unit("kT"):
        return False  # a stiff spring stands for what is held
    if sum(domain.area for domain in problem.energy.domains.values()) > problem.curve.area:
        return False
    return all(math.isclose(getattr(problem.curve, names.get(name, name)), x) for name, x in problem.held.items())


def flow_from(trial: Trial, problem: Problem, start: wa.Curve) -> wa.Run:
    """Return a flow to its end, whatever that is. It must go downhill, and stay out of hard walls."""
    conserve = [name.removeprefix("reduced_") for name in problem.held]
    scheme = wa.Adaptive(pinch_off=1e-5)  # the neck that the search takes for closed
    try:
        run = trial.call(
            wa.evolve, start, problem.energy, t_end=math.inf, conserve=conserve, scheme=scheme, progress=False
        )
    except wa.SolverError as error:
        if error.run is None:
            raise
        run = error.run
    trial.ended(run.reason, run.message)
    if run.largest_energy_rise > FLOW_ENERGY * max(
        np.abs(run.history["energy"]).max(), problem.unit("bending_rigidity")
    ):
        trial.fault(f"the energy of a flow rises by {run.largest_energy_rise:.3g}")
    if (depth := depth_in_hard_walls(run.final.curve, problem.energy) / problem.length) > FLOW_DEPTH:
        trial.fault(f"a flow ends inside an obstacle by {depth:.2g} of its size")
    return run


CHECKS = {
    check.__name__: check for check in (sound, quadrature, points, invariance, estimate, derivatives, branch, flow)
}
CHECKS_OF_AN_ERROR = {"failure": failure}  # these take the SolverError of the search, in place of an equilibrium
