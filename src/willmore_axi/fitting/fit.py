"""fit."""

import warnings
from collections.abc import Iterable

from willmore_axi import checks
from willmore_axi.equilibria.statics import deforming_loads
from willmore_axi.fitting.errors import Errors, errors_of
from willmore_axi.fitting.report import described, fit_of, is_exact, is_misfit, round_fit
from willmore_axi.fitting.results import Fit
from willmore_axi.fitting.search import Search
from willmore_axi.fitting.setting import Setting
from willmore_axi.fitting.sketch import is_round, sketch_of, unsmoothed
from willmore_axi.fitting.trials import Trial
from willmore_axi.flow.results import SolverError
from willmore_axi.model.energy import Energy, parameters_of
from willmore_axi.model.held import holdable
from willmore_axi.model.sizes import check_held, sprung
from willmore_axi.progress import progress_bar
from willmore_axi.surface.curve import Curve

MOST_POINTS = 100_000

Ended = list[tuple[Trial, Errors]]

_FAR = 0.15  # of the outline's radius: a shape with a larger residual is not near it
_NONE_NEAR = "This model has no equilibrium near the outline."
_CHECK = "Check the ends, and the signs and units of the coefficients, or free more of them."


def fit(outline: Curve, energy: Energy, free: Iterable[str] = (), *, progress: bool | None = None) -> Fit:
    """Return the numbers in an energy for which a shape at rest comes nearest to an outline, with their errors.

    This is least squares in the normal distance from the outline's points. The shift along the axis is always fitted
    too, and so are a closed outline's area and volume, unless a `Stretch` or a `Solute` sets them. A rim is where the
    outline ends, within its noise.

    Parameters
    ----------
    outline : Curve
        It may be raw and noisy, with up to 100,000 points. Its ends are the model's. ``Clamped()`` with no angle has
        its angle fitted.
    energy : Energy
        The model, with a first guess of each number that is free.
    free : list of str
        The names of the numbers to fit. On an open outline "area", "volume" or "height" holds that, at a fitted value.
        On a closed one "reduced_volume" reports that in place of the volume.
    progress : bool, optional
        Whether to show a bar. None shows one on a terminal or in a notebook.

    Returns
    -------
    Fit

    Warns
    -----
    UserWarning
        If the shape cannot tell a number or is unstable, if the residual is far above the outline's noise, or if a
        second fit is about as good.

    Raises
    ------
    SolverError
        If the model has no equilibrium near the outline, or the fit does not converge. Its ``fit`` is the best so far.

    Examples
    --------
    >>> cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy.helfrich(c0=-0.2), reduced_volume=0.65)
    >>> result = wa.fit(cell.curve, wa.Energy(), free=["spontaneous_curvature"])
    >>> round(result.parameters["spontaneous_curvature"], 2)
    0.2
    """
    checks.instance("outline", outline, Curve)
    checks.instance("energy", energy, Energy)
    names = fitted_names(outline, energy, free)
    outline, sketch = unsmoothed(outline, sketch_of(outline), MOST_POINTS)
    with progress_bar(progress, desc="fit", unit=" shapes") as bar:
        if is_round(outline) and not (energy.domains or deforming_loads(energy, dict.fromkeys(names, 0.0))):
            sphere = _best(Setting(outline, sketch, Energy(), ["area"], bar.update))
            result = round_fit(outline, energy, names, *sphere[:2])
        else:
            best = _best(Setting(outline, sketch, energy, names, bar.update))
            result = fit_of(outline, names, *best)
    for doubt in result.warnings:
        warnings.warn(doubt, stacklevel=2)
    return result


def fitted_names(outline: Curve, energy: Energy, free: Iterable[str]) -> tuple[str, ...]:
    """Return the names that a fit reports, and refuse a fit that cannot be made."""
    if not isinstance(free, Iterable):
        raise TypeError(f"free must be a list of names, such as ['tension'], not {free!r}.")
    names = [free] if isinstance(free, str) else list(free)
    quantities = holdable(outline) + ["reduced_volume"] * outline.closed
    for name in names:
        checks.instance("Each of free", name, str)
        if name.rpartition(".")[2] == "c0" and name not in parameters_of(energy):
            raise ValueError(f"{name!r} is not a parameter. Fit {name[:-2] + 'spontaneous_curvature'!r}, which is -c0.")
        checks.known(name, [*parameters_of(energy), *quantities], "a parameter that can be fitted here")
        if names.count(name) > 1:
            raise ValueError(f"free names {name!r} more than once.")
        if any(name == f"{key}.area" and not domain.area for key, domain in energy.domains.items()):
            raise ValueError(f"The guess of {name} is 0. A domain needs some area for the shape to depend on it.")
    if {"volume", "reduced_volume"} <= set(names):
        raise ValueError("free takes volume or reduced_volume, not both.")
    if outline.closed:
        sizes = ("area", "volume")[: 1 + ("reduced_volume" not in names)]
        names += [name for name in sizes if name not in names and name not in sprung(energy)]
    check_held(energy, [*names, *["area", "volume"] * ("reduced_volume" in names)])
    count = len(outline.points)
    if count > MOST_POINTS:
        raise ValueError(f"The outline has {count:,} points, and fit takes at most {MOST_POINTS:,}. Keep fewer.")
    if count <= len(names) + 1:
        raise ValueError(
            f"The outline has {count} points, too few for {len(names) + 1} parameters: {', '.join(names)} and the "
            "shift along the axis. There must be more points than parameters."
        )
    return tuple(names)


def _searched(searches: Iterable[Search], ended: Ended) -> Ended:
    """Return these fits and those of the searches, the best first.

    No more are made once the best leaves only noise, and no other is nearly as promising.
    """
    settled = False
    for search in searches:
        if trial := search.best():
            ended = sorted([*ended, (trial, errors_of(trial))], key=lambda each: each[0].residual)
            trial, errors = ended[0]
            settled = not _is_doubtful(trial, errors) and (errors.noise.is_white or is_exact(trial))
        if settled and not search.has_rival:
            break
    return ended


def _is_doubtful(trial: Trial, errors: Errors) -> bool:
    """Return whether a fit may be the wrong one. An obstacle that it does not feel may be one that it has missed."""
    return not errors.is_least or is_misfit(trial, errors) or bool(errors.loose and trial.family.problem.obstacles)


def _best(setting: Setting) -> tuple[Trial, Errors, list[Trial]]:
    """Return the best fit, its errors, and the other fits that were found."""
    ended = _searched(setting.searches(), [])
    if not ended or _is_doubtful(*ended[0]):
        ended += [(trial, errors_of(trial)) for trial in setting.last_resorts()]
        ended.sort(key=lambda each: each[0].residual)
    if not ended:
        raise SolverError(f"{_NONE_NEAR} {_CHECK}")
    (trial, errors), others = ended[0], [other for other, _ in ended[1:]]
    is_far = trial.residual > _FAR * trial.shape.size.extent / 2 and is_misfit(trial, errors)
    if errors.is_least and not is_far:
        return trial, errors, others
    best = fit_of(setting.outline, setting.names, trial, errors, others)
    message = (
        f"{_NONE_NEAR} The nearest is {best.residual:.3g} away, at {described(trial)}. {_CHECK}"
        if is_far
        else f"The fit did not converge. It stopped at {described(trial)}, where the shapes at rest may end at a fold "
        "or a closed neck. Try other guesses, or free fewer numbers."
    )
    raise SolverError(f"{message} The error's fit holds the best state.", fit=best)
