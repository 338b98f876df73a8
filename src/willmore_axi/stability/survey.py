"""Which orders must be examined to know that no other grows.

From m = 2 on, all orders have the same trial displacements, and the second variation of each is a convex quadratic in
m². So once it has risen from one order to the next for every displacement, it rises ever after. That is one test of
definiteness. It fails at a rim that moves, so it is made with those held, and their own waves are followed separately.
"""

import math

import numpy as np

from willmore_axi.flow.results import SolverError
from willmore_axi.stability.orders import MOST_ORDER, Orders, Waves
from willmore_axi.stability.pencil import Pencil
from willmore_axi.stability.report import Stability

_FINE_RATIO, _COARSE_RATIO = 1.25, 2.5  # between sampled orders of a moving rim: at first, and for its shortest waves
_PAST = 8  # those are this many times shorter than any length that they could feel
_SPHERE = 24  # a sphere's lowest eigenvalue, in α / radius⁴, which is the first guess


def surveyed(orders: Orders, time: float) -> Stability:
    """Return a shape's stability, with its eigenvalues in units in which the solver's time is this."""
    found: dict[int, tuple[float, float, int]] = {}

    def examine(m: int) -> Waves:
        waves = orders.softest(m, guess=found[max(found)][0] if found else _SPHERE * orders.unit)
        eigenvalue, error = waves.modes[0].eigenvalue, waves.errors[0]
        found[m] = eigenvalue, error, max(1, waves.pencil.below(-error)) if eigenvalue < -error else 0
        return waves

    def decays(m: int) -> bool:
        return found[m][0] > found[m][1]

    for m in range(MOST_ORDER + 1):
        waves = examine(m)
        if m > 2 and (orders.sliding or decays(m)) and _stiffens(orders, waves, m):
            break
    else:
        raise SolverError(
            f"Wrinkles of over {MOST_ORDER:,} waves could still grow on this shape, and no more are examined. "
            "modes(m=...) gives the rates of each order up to that."
        )
    if orders.sliding:
        samples, top, frays = [m], _shortest_rim_wave(orders, waves), orders.frays(waves.grid)
        while m < MOST_ORDER and (m < top or decays(m) or (frays and not found[m][2])):
            examine(m := min(math.ceil((_FINE_RATIO if m < top else _COARSE_RATIO) * m), MOST_ORDER))
            samples.append(m)
        for before, sample, after in zip([samples[0], *samples], samples, [*samples[1:], m], strict=False):
            dips = found[sample][0] < min(found[before][0], found[after][0])
            for between in set(range(before, after)) - found.keys() if dips or not decays(sample) else ():
                examine(between)
        if frays and not any(growing for _, _, growing in found.values()):
            raise SolverError(
                f"This shape is unstable, but only to over {m:,} waves along its rim, and no more are examined. A rim "
                "that moves frays under a negative line tension, or a Gaussian rigidity outside [-4 α, 0]."
            )
    eigenvalues, errors, growing = ({m: found[m][k] for m in sorted(found)} for k in range(3))
    return Stability(
        rates={m: float(eigenvalue / time) for m, eigenvalue in eigenvalues.items()},
        errors={m: float(error / time) for m, error in errors.items()},
        complete=decays(max(found)),
        _growing={m: int(count) for m, count in growing.items()},
    )


def _stiffens(orders: Orders, waves: Waves, m: int) -> bool:
    """Return whether this order and all higher ones decay while the rims are held."""
    before = orders.pencil(waves.grid, m - 1, not orders.sliding)[0]
    now = orders.pencil(waves.grid, m, False)[0] if orders.sliding else waves.pencil
    rise = Pencil(now.firsts, now.offsets, now.unknowns, now.stiffness - before.stiffness, now.mass)
    return rise.below(0.0) == 0 and now.below(0.0) == 0


def _shortest_rim_wave(orders: Orders, waves: Waves) -> float:
    """Return the order beyond which a rim is as good as the straight edge of a flat sheet."""
    grid, (b, c) = waves.grid, orders.symbol(waves.grid, 0)
    curvatures = np.abs(grid.inputs[6:8]).max(axis=0)
    wavenumbers = (np.sqrt(np.abs(b)) + np.abs(c) ** 0.25 + curvatures).max(axis=1) + 1 / grid.nodes[-1]
    return _PAST * max(2 + wavenumbers[-side] * grid.at_nodes[1, -side] for side in orders.sliding)
