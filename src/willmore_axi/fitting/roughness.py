"""The size of an outline's noise, from the outline alone, and whether a fit's residuals are more than that noise.

A polynomial is fitted to short stretches of the outline, and then to longer ones. The scatter about it levels off at
the size of the noise, and rises steeply once a stretch is too long for the polynomial to follow the shape. The median
over the stretches passes over necks and corners. No model takes part, so no model's misfit can be taken for noise.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri

from willmore_axi.surface.geometry import Array, extent

_DEGREE = 4
_SHORTEST = 10  # points in a stretch
_GROWTH = 1.5  # from one stretch to the next
_MOST_STRETCHES = 40  # of each length
_LEVEL = 0.6  # the power of the length as which the scatter may rise. A random walk's rises as 0.5, and a shape's as 5
_MOST_SMOOTH = 0.005  # of the extent: smooth wiggles that are larger belong to the shape
_FAR_ABOVE = 2.0  # the residual over the noise
_FAR_ABOVE_SMOOTH = 6.0  # likewise, where noise is so smooth that the polynomials follow most of it
_STANDS_OUT = 2.0  # the mean residual along a stretch, over the noise. A pixel mask's flat runs stay below that
_BY_CHANCE = 4.0  # standard errors of that mean, which are allowed besides
_FEWEST_IN_A_MISS = 3  # points: fewer are outliers


class Roughness(NamedTuple):
    """An outline's noise along the normal."""

    size: float  # the root mean square
    is_jitter: bool  # whether it differs from point to point. If not, the outline is smooth, and may hide more noise


def roughness_of(points: Array, shares: Array) -> Roughness:
    """Return the noise of points in order, which lie at these shares of the outline's length."""
    if len(points) < _SHORTEST:
        return Roughness(0.0, False)
    steps = max(1, 1 + math.floor(math.log(len(points) / 3 / _SHORTEST, _GROWTH)))
    scatters = np.array([_scatter(points, shares, round(_SHORTEST * _GROWTH**k)) for k in range(steps)])
    is_level = np.append(scatters[1:] < _GROWTH**_LEVEL * scatters[:-1], False)
    first = int(is_level.argmax())  # a later plateau is the height of wrinkles or pearls
    plateau = scatters[first : first + int(is_level[first:].argmin()) + 1] if is_level.any() else scatters[-1:]
    size = float(np.median(plateau))
    is_jitter = bool(size < _GROWTH**_LEVEL * scatters[:2].mean() and (is_level.any() or steps == 1))
    return Roughness(size if is_jitter else min(size, _MOST_SMOOTH * extent(points)), is_jitter)


def _scatter(points: Array, shares: Array, count: int) -> float:
    """Return the typical distance of points from the polynomial through a stretch of so many."""
    firsts = np.linspace(0, len(points) - count, min(_MOST_STRETCHES, 4 * len(points) // count)).astype(int)
    taken = firsts[:, None] + np.linspace(0, count - 1, min(count, 200)).astype(int)
    at, freedom = shares[taken], taken.shape[1] - _DEGREE - 1
    at = 2 * (at - at[:, :1]) / np.maximum(at[:, -1:] - at[:, :1], 1e-300) - 1
    basis, own = np.linalg.qr(at[..., None] ** np.arange(_DEGREE + 1))[0], points[taken] - points[firsts, None]
    smooth = basis @ (basis.transpose(0, 2, 1) @ own)
    (dr, dz), (miss_r, miss_z) = np.gradient(smooth, axis=1).T, (own - smooth).T
    squares = (miss_r * dz - miss_z * dr) ** 2 / np.maximum(dr**2 + dz**2, 1e-300)
    return math.sqrt(np.median(squares.sum(axis=0)) / chdtri(freedom, 0.5))


def exceeds(residuals: Array, noise: Roughness) -> bool:
    """Return whether residuals are on the whole far above the noise."""
    return math.sqrt(np.mean(residuals**2)) > (_FAR_ABOVE if noise.is_jitter else _FAR_ABOVE_SMOOTH) * noise.size


def local_miss(residuals: Array, noise: Roughness) -> slice | None:
    """Return the stretch along which residuals stand out most, if any does."""
    size = max(noise.size, float(np.median(np.abs(residuals))) / ndtri(0.75)) * (1 if noise.is_jitter else 2)
    sums, worst, found, count = np.append(0, residuals.cumsum()), 1.0, None, _FEWEST_IN_A_MISS
    while count <= len(residuals) / 2:
        allowed = size * math.hypot(_STANDS_OUT, _BY_CHANCE / math.sqrt(count))
        means = np.abs(sums[count:] - sums[:-count]) / count
        if means.max() > worst * allowed > 0:
            worst, found = means.max() / allowed, slice(first := int(means.argmax()), first + count)
        count = math.ceil(_GROWTH * count)
    return found
