"""Telling why a descent reaches no equilibrium."""

from itertools import pairwise

import numpy as np

from willmore_axi.elements.faults import last_fault
from willmore_axi.elements.layout import SIN
from willmore_axi.elements.meshing import MOST_ELEMENTS
from willmore_axi.elements.newton import System
from willmore_axi.elements.problem import amount, remainder_of
from willmore_axi.elements.runaways import ENDLESS, Start, load_behind, runaway_of
from willmore_axi.elements.shape import Shape
from willmore_axi.equilibria.approach import scaled
from willmore_axi.equilibria.statics import Statics
from willmore_axi.flow.results import SolverError

CLOSED_NECK = 1e-5  # of the extent
LEAST_REMAINDER = 1e-4  # of the first share of the area that lies beyond the domains
NO_REST = "No equilibrium lies downhill from this start: "

_ALL_BUT_CLOSED = 3 * CLOSED_NECK  # a descent that ends here has spent its steps on the narrowing
_GROWS = "the surface grows without bound. Prescribe its area, or check the signs of the coefficients"
_POINT = "the surface shrinks to a point. Prescribe its area, or check the signs of the coefficients"
_USED_UP = "the rest of the surface, beyond the domains, shrinks away. Prescribe the area"
_RING = "the surface shrinks to a ring. Prescribe its area, or hold its rims"


class Escapes:
    """The ways out of one search. first is its start, and scalable says whether only the energy sets its size."""

    def __init__(self, statics: Statics, first: Shape, scalable: bool) -> None:
        self._statics, self._problem, self._first, self._scalable = statics, statics.problem, first, scalable
        self._start = Start(first.size.extent, first.size.area, first.centre, remainder_of(self._problem, first))

    def check_that_it_stays(self, shape: Shape) -> None:
        """Refuse a surface that has gone so far from its first size, or has so narrow a neck, that it cannot rest."""
        (extent, length, neck, *_), first = shape.size, self._first.size
        growth, thickness, sized = extent / first.extent, length / extent, bool(self._problem.held)
        straightening = not sized and growth > 100 and thickness < 1e-3  # a ring on its way to a straight tube
        if runaway := runaway_of(self._problem, self._start, shape):
            raise _driven(runaway)
        if growth > 1e6 or straightening:
            raise self._grown(shape, _GROWS)
        if self._is_used_up(shape):
            raise _none(_USED_UP)
        # Growth makes wrinkles and leaves necks behind, and whether one of those closes is down to chance.
        if (neck < CLOSED_NECK * extent or thickness > 30 or shape.elements > MOST_ELEMENTS / 4) and self._swells(
            shape
        ):
            raise self._grown(shape, _GROWS)
        if neck < CLOSED_NECK * extent:
            raise self._closed(shape)
        if growth < 1e-6 or (growth < 1e-2 and self._has_no_best_size(shape)):
            raise _none(_POINT)
        if thickness < (1e-5 if growth < 10 else 1e-3) or (
            not sized and thickness < 1e-2 and length < 3e-3 * first.length
        ):
            raise _none(_RING if growth < 10 else self._widens())
        if shape.elements > MOST_ELEMENTS:
            raise self._grown(shape, "the surface crumples. Check the signs and the sizes of the coefficients")

    def _closed(self, shape: Shape) -> SolverError:
        other = "a larger volume" if "volume" in self._problem.held else "other coefficients"
        return _none(f"{neck_of(shape, self._problem.units.length)} closes. Try {other}, or another start")

    def _grown(self, shape: Shape, otherwise: str) -> SolverError:
        load = load_behind(self._problem, self._start, shape)
        return _driven(load) if load else _none(otherwise)

    def _is_used_up(self, shape: Shape, leeway: float = 1.0) -> bool:
        return remainder_of(self._problem, shape) < leeway * LEAST_REMAINDER * self._start.remainder

    def _has_no_best_size(self, shape: Shape) -> bool:
        """Return whether a smaller copy always has less energy. The force fades with the size, so steps would crawl."""
        if not self._scalable:
            return False
        system = System(self._problem, shape.mesh)
        energies = [scaled(system, shape, 4.0**-power)[1] for power in range(8)]
        rounding = 1e-14 * abs(energies[0])
        return energies[1] < energies[0] and all(less < more + rounding for more, less in pairwise(energies))

    def _swells(self, shape: Shape) -> bool:
        """Return whether the area has grown far, with a negative tension to drive it or no neck that has narrowed."""
        if "area" in self._problem.held or amount(shape, "area") < 10 * amount(self._first, "area"):
            return False
        return self._problem.model.tension < 0 or shape.size.neck > 1e-3 * self._first.size.extent

    def _widens(self) -> str:
        if "area" not in self._statics.held:
            return _GROWS
        return "the surface grows without bound in radius, as an ever thinner ring. Try other coefficients"

    def check_that_it_has_a_size(self, system: System, shape: Shape) -> None:
        """Refuse a surface that seems at rest only because it has shrunk or grown until the force is too faint."""
        self.check_that_it_stays(shape)
        growth = shape.size.extent / self._first.size.extent
        if growth > ENDLESS and self._problem.has_rims and not (self._scalable or self._statics.held):
            raise self._grown(shape, _GROWS)
        if not self._scalable or 0.5 < growth < 2:
            return
        half, same, double = (scaled(system.on(shape.mesh), shape, factor)[1] for factor in (0.5, 1, 2))
        if (same - half) * (double - same) > 0:
            raise _none(_POINT if half < same else _GROWS)

    def check_that_nothing_pushes(self, flat: Shape) -> None:
        """Refuse a surface that its area keeps flat against a force, which only rounding has let it yield to."""
        if np.abs(flat.field(SIN)).max() > 1e-10:
            raise SolverError(
                "The area that is held leaves this flat surface no way to move, and only an infinite tension would "
                "balance the forces on it. Hold a larger area, or none."
            )

    def restless(self, shape: Shape) -> SolverError:
        """Return the error for a descent that has used up its steps."""
        if "area" not in self._problem.held and amount(shape, "area") > 10 * amount(self._first, "area"):
            return self._grown(shape, _GROWS)
        if shape.size.neck < _ALL_BUT_CLOSED * shape.size.extent:
            return self._closed(shape)
        return SolverError(f"No equilibrium was reached within hundreds of steps. {self._clue(shape)}")

    def stuck(self, shape: Shape) -> SolverError:
        """Return the error for a descent in which no step is short enough."""
        if self._is_used_up(shape, leeway=30):
            return _none(_USED_UP)
        cause = " What is held may leave the surface no way to move." if self._statics.held else ""
        return SolverError(f"No equilibrium was reached: no step lowers the energy.{cause} {self._clue(shape)}")

    def _clue(self, shape: Shape) -> str:
        if fault := last_fault(self._problem):
            return fault
        radius = shape.size.neck / shape.size.extent
        neck = f"Meanwhile {neck_of(shape, self._problem.units.length)} is down to {radius:.0e} of the extent. "
        return f"{neck if radius < 1e-2 else ''}evolve shows where the surface is going."


def neck_of(shape: Shape, unit: float) -> str:
    """Return the words for a shape's narrowest neck."""
    z = shape.size.neck_z * (abs(shape.size.neck_z) > 1e-5 * shape.size.extent)
    return f"the neck at z = {z * unit + 0.0:.4g}"


def _driven(how: str) -> SolverError:
    error = _none(how)
    error._is_runaway = True
    return error


def _none(what: str) -> SolverError:
    return SolverError(f"{NO_REST}{what}.")
