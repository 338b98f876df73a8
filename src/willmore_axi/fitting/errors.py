"""The covariance of the fitted values, and which of them the shape cannot tell."""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.fitting.noise import Noise, noise_in, waves_of
from willmore_axi.fitting.trials import Trial
from willmore_axi.surface.geometry import Array

_UNFELT = 2e-7  # of the length: a change by whole spans that moves the shape less than this does not move it
_INVOLVED = 1e-3  # of such a change: the least share that counts
_HOPELESS = 10.0  # spans: a larger error says nothing


class Errors(NamedTuple):
    """How well the values of a trial are known, in the solver's units."""

    covariance: Array  # of the combinations that the shape tells
    loose: list[list[int]]  # groups of values that can change together
    noise: Noise
    is_least: bool  # whether a further step of least squares would be small beside the errors


def errors_of(trial: Trial) -> Errors:
    """Return the errors of plain least squares under the noise that the residuals show."""
    family, residuals = trial.family, trial.distances.values
    unknowns, count = family.unknowns, len(family.target.points)
    spans = np.maximum(unknowns.spans, np.abs(trial.values) * [each.column is None for each in unknowns.each])
    left, sizes, right = np.linalg.svd(trial.jacobian * spans, full_matrices=False)
    felt = sizes > _UNFELT * trial.shape.size.length * math.sqrt(count)
    influence = left[:, felt] / sizes[felt] @ right[felt]
    noise = noise_in(residuals[:count], left[:count, felt])
    if not np.isfinite(noise.power).all():
        return Errors(np.zeros((len(spans),) * 2), [list(range(len(spans)))], noise, True)
    waves, rims = waves_of(influence[:count]), influence[count:]
    covariance = waves.T * noise.power @ waves + rims.T @ rims * noise.power.mean()
    errors = np.sqrt(np.diag(covariance))
    loose = _groups(np.abs(right[~felt].T @ right[~felt]) > _INVOLVED**2)
    loose += [[k] for k in np.flatnonzero(errors > _HOPELESS).tolist() if not any(k in group for group in loose)]
    return Errors(covariance * np.outer(spans, spans), loose, noise, _is_least(trial, spans, errors))


def _groups(linked: Array) -> list[list[int]]:
    """Return the sets of indices that a symmetric table links. One that is not linked to itself is in none."""
    linked = linked & np.outer(np.diag(linked), np.diag(linked))
    for _ in range(len(linked).bit_length()):
        linked = linked @ linked
    return [list(group) for group in sorted({tuple(np.flatnonzero(row).tolist()) for row in linked if row.any()})]


def _is_least(trial: Trial, spans: Array, errors: Array) -> bool:
    """Return whether the next Gauss-Newton step is within the errors, in the values that are not at a bound."""
    unknowns, jacobian = trial.family.unknowns, trial.jacobian * spans
    room = np.minimum(trial.values - unknowns.lows, unknowns.highs - trial.values) / spans
    inside = room > np.minimum(0.1 * errors, 1e-2)
    floor = max(trial.residual / _HOPELESS, _UNFELT * trial.shape.size.length * math.sqrt(len(jacobian)))
    matrix = jacobian[:, inside].T @ jacobian[:, inside] + floor**2 * np.eye(inside.sum())
    step = np.linalg.solve(matrix, jacobian[:, inside].T @ trial.distances.values)
    return bool((np.abs(step) < errors[inside] + 1e-4).all())
