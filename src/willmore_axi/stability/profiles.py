"""Modes and thermal fluctuations at the points of a profile."""

import math

import numpy as np

from willmore_axi.stability.orders import Orders, Waves
from willmore_axi.stability.trials import Grid
from willmore_axi.surface.geometry import Array

_SHARP = 8.0  # the response to a ring of force has a kink, and needs elements this many times shorter than a wave does


def moves_at(waves: Waves, places: Array, sliding: list[int]) -> Array:
    """Return how each mode moves the points at these arc lengths: a rim as it does, and the others along the normal."""
    unknowns, values = waves.trials.at(waves.grid, places)
    slope = waves.grid.shape.sample(places)[0]
    sin, cos = np.sin(slope), np.cos(slope)
    across, along, shift = np.einsum(
        "fpj,kpj->fkp", values, np.array([mode.vector for mode in waves.modes])[:, unknowns]
    )
    along = (along + shift * cos) * np.isin(np.arange(len(places)), [side * (len(places) - 1) for side in sliding])
    across = across + shift * sin
    return np.stack([across * sin + along * cos, across * cos - along * sin], axis=-1)


def compliances(orders: Orders, waves: Waves, m: int, places: Array) -> Array:
    """Return the sum over all modes of u² / eigenvalue at these arc lengths, as the response to a ring of force."""
    radii = waves.grid.shape.sample(places)[1]
    nearest = radii[radii > 1e-9 * radii.max()].min()

    def wavenumbers(grid: Grid) -> Array:
        b, c = orders.symbol(grid, m)
        beyond = np.minimum(grid.inputs[0] / nearest, 1)  # nearer the axis than any point
        return np.asarray(_SHARP * beyond * np.abs(b * c / 2) ** (1 / 6))

    grid = orders.resolving(waves.grid, wavenumbers)
    pencil, trials = orders.pencil(grid, m)
    pencil.below(0.0)
    unknowns, values = trials.at(grid, places)
    unknowns = np.where(unknowns < 0, unknowns.max(axis=1, keepdims=True), unknowns)  # their values are zero
    inverse = pencil.inverse_at(unknowns[:, :, None], unknowns[:, None, :])
    return np.asarray(np.einsum("pi,pij,pj->p", values[0], inverse, values[0]) / math.pi)
