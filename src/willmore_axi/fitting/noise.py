"""What the residuals of a fit say about the outline's noise.

Tracing and smoothing make neighbouring errors alike, so the noise has more power in long waves than its size suggests.
A fit feels only long waves. Their power is found from the residuals' own spectrum along the outline, by restricted
maximum likelihood, which allows for the waves that the fit has absorbed.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.special import ndtr, stdtrit

from willmore_axi.surface.geometry import Array

_MOST_WAVES = 64
_LONGEST = 6  # the waves, beyond those that the fit absorbs, in which a wrong model shows
_CUTOFFS = 2.0 ** np.arange(-3.5, 1.1, 0.5)[:, None]  # in widths of the band
_CHANCE = 1.7  # white noise makes the longest waves this much stronger than the rest once in twenty times
_WHITE = 0.5  # the prior probability that the noise is not correlated


class Noise(NamedTuple):
    """An outline's noise."""

    power: Array  # the variance of each cosine wave along it
    excess: float  # the power of those waves over that of the next
    is_white: bool  # whether the long waves are no stronger than the short ones, but for chance


def waves_of(values: Array) -> Array:
    """Return the amplitudes of the cosine waves in each column."""
    return np.asarray(dct(values, axis=0, norm="ortho"))


def noise_in(residuals: Array, absorbed: Array) -> Noise:
    """Return the noise behind residuals in order. The orthonormal columns of absorbed span what the fit changes."""
    (count, fitted), waves, columns = absorbed.shape, waves_of(residuals), waves_of(absorbed)
    squares = waves**2 + 1e-300
    alive = int(np.searchsorted(squares.cumsum(), 0.99 * squares.sum())) + 1  # smoothing leaves nothing beyond
    band = min(count, max(min(alive, _MOST_WAVES), 2 * fitted + _LONGEST))
    power = np.full(count, squares[band : 2 * band].mean() if band < count else 0.0)
    power[:band] = _spectrum(waves[:band], columns[:band])
    low = fitted + _LONGEST
    if count < 2 * low:
        return Noise(power, 1.0, False)
    level = float(squares[low : 2 * low].mean())
    own = float(squares[:low].sum()) / _LONGEST
    return Noise(power, own / level, (own + level) / 2 < _CHANCE * squares[low:].mean())


def _spectrum(waves: Array, columns: Array) -> Array:
    """Return the power of each wave, as the mean of the usual spectra weighted by their likelihood.

    It is widened by Student's factor, so that one standard error holds 68% however few the waves are.
    """
    cutoffs = np.maximum(len(waves) * _CUTOFFS, columns.shape[1] + 2)  # a lower one is hidden by what is absorbed
    ratio = (np.arange(len(waves)) / cutoffs) ** 2
    gaussian = np.exp(-ratio)
    falling = np.vstack([gaussian, (gaussian * (2 - gaussian)) ** 2, 1 / (1 + ratio)]) + 1e-4
    shapes = np.vstack([np.ones(len(waves)), falling, 1 + 1 / (1 + 1 / (ratio[4:] + 1e-9))])
    prior = np.append(_WHITE, np.full(len(shapes) - 1, (1 - _WHITE) / (len(shapes) - 1)))
    basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    table = np.column_stack([basis[:, sizes > 0.1], waves])
    freedom = len(waves) - table.shape[1] + 1
    if freedom < 1:
        return np.full(len(waves), math.inf)
    pivots = np.diagonal(np.linalg.qr(table / np.sqrt(shapes)[:, :, None], mode="r"), axis1=1, axis2=2) ** 2 + 1e-300
    levels = pivots[:, -1] / freedom
    deviance = freedom * np.log(levels) + np.log(shapes).sum(axis=1) + np.log(pivots[:, :-1]).sum(axis=1)
    weights = prior * np.exp((deviance.min() - deviance) / 2)
    power = np.exp(weights @ np.log(levels[:, None] * shapes) / weights.sum())
    return np.asarray(power * stdtrit(freedom, ndtr(1.0)) ** 2)
