"""From the best trial to a Fit in the user's units, with its warnings."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from willmore_axi.equilibria.find import find_equilibrium
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.fitting.errors import Errors
from willmore_axi.fitting.results import Fit
from willmore_axi.fitting.trials import TOLERANCE, Trial
from willmore_axi.fitting.unknowns import ROUNDNESS
from willmore_axi.flow.results import SolverError
from willmore_axi.model.energy import Energy, parameters_of
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array

_FAR_ABOVE = 2.0  # the residual over the noise
_UNLIKE_NOISE = 25.0  # the power of the longest waves over the next: smoothed noise stays below it
_APART, _CHANCE = 5.0, 6.0  # of a second fit: standard errors away, and variances by which it may be worse
_NEGLIGIBLE = 3e-4  # of the radius: a polygon that keeps a shape's area is a tenth of this off the shape


def values_of(trial: Trial) -> dict[str, float]:
    """Return the varied parameters, in the user's units."""
    problem = trial.family.problem
    return {name: float(trial.shape.values[problem.slots[name]]) * problem.units.of(name) for name in problem.varied}


def described(trial: Trial) -> str:
    """Return the varied parameters, for a message."""
    return ", ".join(f"{name} = {x:.4g}" for name, x in values_of(trial).items()) or "the given numbers"


def is_exact(trial: Trial) -> bool:
    """Return whether the residual is too small to matter, whatever its cause."""
    return trial.residual < _NEGLIGIBLE * trial.shape.size.extent / 2


def is_misfit(trial: Trial, errors: Errors) -> bool:
    """Return whether the residual is far above the outline's noise."""
    is_large = trial.residual > _FAR_ABOVE * errors.noise.size and not is_exact(trial)
    return is_large and errors.noise.excess > _UNLIKE_NOISE


def fit_of(outline: Curve, names: Sequence[str], trial: Trial, errors: Errors, others: Sequence[Trial] = ()) -> Fit:
    """Return a trial as the user sees it. The others are worse ones, from other starts."""
    problem, values = trial.family.problem, values_of(trial)
    unit = problem.units.length
    rates = dict(zip(problem.varied, np.eye(len(trial.values)), strict=False))
    rates = {name: rate * problem.units.of(name) for name, rate in rates.items()}
    if ROUNDNESS in values:
        rates[ROUNDNESS] *= -2 * math.sqrt(1 - values[ROUNDNESS])
        values["volume"] = volume = values[ROUNDNESS] * geometry.sphere_volume(values["area"])
        rates["volume"] = volume * (rates[ROUNDNESS] / values[ROUNDNESS] + 1.5 * rates["area"] / values["area"])
    table = np.array([rates[name] for name in names]).reshape(len(names), len(trial.values))
    groups = [[name for name in names if rates[name][group].any()] for group in errors.loose]
    shape, distances = _equilibrium(trial, values), trial.distances.values[: len(outline.points)] * unit
    doubts = [_cannot_tell(group) for group in groups if group]
    if is_misfit(trial, errors):
        doubts.append(
            f"The model does not fit the outline: the residual is {np.mean(distances**2) ** 0.5:.3g}, far above "
            f"the noise of about {errors.noise.size * unit:.2g}. The fitted numbers and their errors may mean little. "
            "See plot.fit."
        )
    for other in [other for other in others if _is_rival(other, trial, errors)][:1]:
        doubts.append(f"The outline allows a second fit that is about as good, outside the errors: {described(other)}.")
    return Fit(
        parameters={name: values[name] for name in names},
        covariance=_with_loose(table @ errors.covariance @ table.T, [any(name in x for x in groups) for name in names]),
        equilibrium=shape,
        outline=outline,
        shift=trial.shift * unit,
        distances=distances,
        noise=errors.noise.size * unit,
        warnings=(*doubts, *_instability(shape)),
    )


def round_fit(outline: Curve, energy: Energy, names: Sequence[str], trial: Trial, errors: Errors) -> Fit:
    """Return the fit to an outline that is a sphere within its noise, from that of a plain sphere."""
    plain = fit_of(outline, ["area"], trial, errors)
    area, guesses = plain.parameters["area"], parameters_of(energy)
    values = guesses | {"area": area, "volume": geometry.sphere_volume(area), ROUNDNESS: 1.0}
    rates = np.array([{"area": 1.0, "volume": 1.5 * values["volume"] / area}.get(name, 0.0) for name in names])
    loose = [name for name in names if name in guesses]
    doubt = f"The outline is a sphere within its noise, so it cannot tell {_listed(loose)}. The guess is returned."
    return replace(
        plain,
        parameters={name: values[name] for name in names},
        covariance=_with_loose(np.outer(rates, rates) * plain.covariance, [name in loose for name in names]),
        equilibrium=find_equilibrium(plain.equilibrium.curve, energy, area=area, reduced_volume=1.0),
        warnings=(doubt,) * bool(loose),
    )


def _is_rival(other: Trial, best: Trial, errors: Errors) -> bool:
    """Return whether another fit is as good but for chance, and far from the best in a number that the shape tells."""
    told = [k for k in range(len(best.family.problem.varied)) if not any(k in group for group in errors.loose)]
    is_far = (np.abs(other.values - best.values) > _APART * np.sqrt(np.diag(errors.covariance)))[told].any()
    loss = len(best.distances.values) * (other.residual**2 - best.residual**2)
    return bool(is_far and loss < _CHANCE * errors.noise.power[:8].mean() and not is_exact(other))


def _equilibrium(trial: Trial, values: dict[str, float]) -> Equilibrium:
    family = trial.family
    shape = family.statics.equilibrium(trial.verified, trial.verified.sharp.centre, TOLERANCE)
    curve, held = family.with_angles(shape.curve, trial.values), {name: values[name] for name in shape.held}
    return replace(shape, curve=curve, model=family.model(trial.values), held=held)


def _with_loose(covariance: Array, loose: Sequence[bool]) -> Array:
    which = np.flatnonzero(loose)
    covariance[which] = covariance[:, which] = 0
    covariance[which, which] = math.inf
    return covariance


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _cannot_tell(names: Sequence[str]) -> str:
    if len(names) == 1:
        return (
            f"The shape cannot tell {names[0]}: it hardly changes with it. Its error is inf, and its value arbitrary."
        )
    return (
        f"The shape cannot tell {_listed(names)} apart: it fixes only a ratio or a combination of them. Their errors "
        "are inf. Give one of them its known value, and leave it out of free."
    )


def _instability(shape: Equilibrium) -> list[str]:
    """Return the warning that a shape is unstable, if it is. Of some models, only axisymmetric modes are known."""
    orders = {0} if shape.unstable_modes else set()
    with suppress(ValueError, SolverError):
        orders |= set(shape.stability().unstable)
    listed = ", ".join(map(str, sorted(orders)[:6]))
    doubt = (
        f"The fitted shape is unstable, to modes that vary as cos mφ with m = {listed}. Under this model it would not "
        "last, so something that the model lacks may hold it."
    )
    return [doubt] if orders else []
