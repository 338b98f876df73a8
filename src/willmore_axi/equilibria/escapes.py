"""Telling why a descent reaches no equilibrium."""

from typing import NamedTuple

from willmore_axi.elements.chain import LENGTH, Chain
from willmore_axi.equilibria.statics import Statics, is_scale_free, narrowest_neck
from willmore_axi.flow.results import SolverError
from willmore_axi.model.energy import Energy
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import stored_curve

_CLOSED_NECK = 1e-5  # of the extent
_GROWS = "the surface grows without bound. Prescribe its area, or check the signs of the coefficients"
_POINT = "the surface shrinks to a point. Prescribe its area, or check the signs of the coefficients"
_RING = "the surface shrinks to a ring. Prescribe its area, or hold its rims"


class Size(NamedTuple):
    """A surface's extent, and the length of its profile."""

    extent: float
    length: float


def size_of(chain: Chain) -> Size:
    return Size(geometry.extent(chain.points), chain.borders[LENGTH])


def check_that_it_stays(chain: Chain, first: Size, statics: Statics) -> None:
    """Refuse a surface that has gone so far from its first size, or has so narrow a neck, that it cannot be at rest."""
    (radius, z), size = narrowest_neck(chain), size_of(chain)
    growth, thickness = size.extent / first.extent, size.length / size.extent
    # A negative tension wrinkles the surface as it grows, and whether a wrinkle closes a neck is down to chance.
    inflated = not statics.setting.area and statics.setting.energy.tension < 0 and growth > 3
    straightening = not statics.held and growth > 100 and thickness < 1e-3  # a ring on its way to a straight tube
    if growth > 1e6 or thickness > 200 or straightening or (inflated and radius < _CLOSED_NECK):
        raise _none(_GROWS)
    if radius < _CLOSED_NECK:
        other = "a larger volume" if statics.setting.volume else "other coefficients"
        raise _none(f"the neck at z = {z * statics.units.length:.4g} closes. Try {other}, or another start")
    if growth < 1e-6:
        raise _none(_POINT)
    if thickness < 1e-5 or (not statics.held and thickness < 1e-2 and size.length < 3e-3 * first.length):
        raise _none(_RING)


def check_that_it_has_a_size(chain: Chain, first: Size, statics: Statics) -> None:
    """Refuse a surface that seems at rest only because it has shrunk or grown until the force is too faint to see."""
    check_that_it_stays(chain, first, statics)
    if statics.held or statics.setting.area or 0.5 < size_of(chain).extent / first.extent < 2:
        return
    curve = statics.curve(chain)
    if is_scale_free(curve, Energy()):  # nothing but the energy holds its size. Powers of two add no rounding.
        half, same, double = (statics.model(stored_curve(s * curve.points, curve.ends)) for s in (0.5, 1, 2))
        if (same - half) * (double - same) > 0:
            raise _none(_POINT if half < same else _GROWS)


def restless(chain: Chain, first: Size, statics: Statics) -> SolverError:
    """Return the error for a descent that has used up its steps."""
    if not statics.setting.area and size_of(chain).extent > 3 * first.extent:
        return _none(_GROWS)
    return SolverError(f"No equilibrium was reached within thousands of steps. {_clue(chain, statics)}")


def stuck(chain: Chain, statics: Statics) -> SolverError:
    """Return the error for a descent in which no step is short enough."""
    cause = " What is held may leave the surface no way to move." if statics.held else ""
    return SolverError(f"No equilibrium was reached: no step lowers the energy.{cause} {_clue(chain, statics)}")


def _clue(chain: Chain, statics: Statics) -> str:
    radius, z = narrowest_neck(chain)
    neck = f"The neck at z = {z * statics.units.length:.4g} is down to {radius:.0e} of the extent, and may be closing. "
    return f"{neck if radius < 1e-2 else ''}evolve shows where the surface is going."


def _none(what: str) -> SolverError:
    return SolverError(f"No equilibrium lies downhill from this start: {what}.")
