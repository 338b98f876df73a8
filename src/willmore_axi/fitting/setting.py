"""From an outline and a guess to the searches that a fit may make."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from willmore_axi.elements.basis import WEIGHTS
from willmore_axi.elements.faults import check_terms
from willmore_axi.elements.fitting import rough_fit
from willmore_axi.elements.layout import SIN, TURN, WIDTH, R
from willmore_axi.elements.newton import System
from willmore_axi.elements.problem import Problem, amount
from willmore_axi.elements.shape import Shape
from willmore_axi.equilibria.approach import ROUGH
from willmore_axi.equilibria.statics import Statics, make_statics
from willmore_axi.fitting.placing import placements
from willmore_axi.fitting.search import Search
from willmore_axi.fitting.sketch import Sketch
from willmore_axi.fitting.steering import Target
from willmore_axi.fitting.unknowns import ROUNDEST, ROUNDNESS, Unknowns
from willmore_axi.model.domains import total_area
from willmore_axi.model.energy import Energy, parameters_of, with_parameters
from willmore_axi.model.freedoms import is_scale_free
from willmore_axi.model.held import HELD
from willmore_axi.model.units import natural_units
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve

_BORDERS = 14  # places along the outline at which a border is tried, for it may have several that are locally best
_GENTLEST = 8.0  # the least curvature that their spacing assumes, times the length
_WRONGEST = 10.0  # the factor by which the guess of an area may be wrong
_MOST_SEARCHES = 3
_RIVAL = 25.0  # variances of a point, by which a rival may be expected to do worse
_BOLD, _CAUTIOUS = 1.0, 0.35  # the reach of the first step
_MOST_FILLED = 0.85  # of the room that there is for the domains whose areas are guessed
_LEAST_REST = 1e-3  # of the outline's area, which is not known better


def searches(
    outline: Curve, sketch: Sketch, energy: Energy, names: Sequence[str], tick: Callable[[], Any]
) -> Iterator[Search]:
    """Yield the searches that are worth making, the most promising first."""
    curve, values, units = sketch.curve, parameters_of(energy), natural_units(sketch.curve, energy)
    varied = [ROUNDNESS if name == "volume" and curve.closed else name for name in names]
    generic = with_parameters(energy, {name: values[name] or 1.0 for name in names if name in values})
    if not set(names) & set(HELD) and is_scale_free(curve, generic):
        varied.append("area")
    plain = rough_fit(Problem(Energy(), curve.ends, {}, units), curve.points / units.length, ROUGH)
    target = Target(outline.points / units.length, sketch.shares, tick)
    held = {name: amount(plain, name) * units.of(name) for name in HELD if name in (*varied, *names)}
    if ROUNDNESS in varied:
        most = (1 - 4 * ROUNDEST**2) * geometry.sphere_volume(held["area"])
        held["volume"] = min(amount(plain, "volume") * units.of("volume"), most)

    def searches_from(guess: Energy, reach: float = _BOLD) -> list[Search]:
        """Return those for each way in which the outline may lie among the obstacles."""
        problem = make_statics(curve, guess, held, varied=tuple(varied)).problem
        if problem.held and not held:  # a guess of zero leaves no length in the model, but the fit will not
            problem = Problem(guess, curve.ends, {}, units, tuple(varied))
        start = rough_fit(problem, curve.points / units.length, ROUGH) if guess.domains else problem.adopt(plain)
        check_terms(problem, start)
        feels_z = _feels_z(problem, start)
        found = [
            Search(Statics(held, own), Unknowns(own, plain, outline.ends, feels_z), target, shape, shift, reach)
            for own, shape, shift in placements(problem, start)
        ]
        return sorted(found, key=_promise)

    areas = [f"{name}.area" for name in energy.domains if f"{name}.area" in names]
    best = searches_from(_with_room(energy, areas, curve.area))
    for name in areas:
        guess = best[0].problem.model
        others = _other_areas(guess, name, plain, units.of(name))
        scan = sorted(
            [best[0], *(searches_from(with_parameters(guess, {name: x}))[0] for x in others)], key=partial(_area, name)
        )
        promises = [math.inf, *(each.promise for each in scan), math.inf]
        dips = [each for k, each in enumerate(scan) if each.promise <= min(promises[k], promises[k + 2])]
        best = sorted(dips + best[1:], key=_promise)
    for search, rival in pairwise(best[:_MOST_SEARCHES]):
        search.has_rival = rival.promise**2 < (1 + _RIVAL / min(len(outline.points), 300)) * best[0].promise ** 2
    yield from best[:_MOST_SEARCHES]
    yield searches_from(best[0].problem.model, _CAUTIOUS)[0]


def _promise(search: Search) -> float:
    return search.promise


def _area(name: str, search: Search) -> float:
    return float(search.problem.values[search.problem.slots[name]])


def _feels_z(problem: Problem, shape: Shape) -> bool:
    """Return whether the energy changes when the whole shape, with its rims, moves along the axis.

    Obstacles whose z is free move with it.
    """
    if problem.obstacles:
        return any(f"{name}.z" not in problem.varied for name in problem.obstacles)
    system = System(problem, shape.mesh)
    here, above = system.lagrangian(shape), system.lagrangian(shape.raised(0.01 * shape.size.extent))
    return not math.isclose(here, above, rel_tol=1e-11, abs_tol=1e-11)


def _with_room(energy: Energy, free: Sequence[str], area: float) -> Energy:
    """Return the guess with the free areas made to fit on an outline of this area."""
    guessed = {name: parameters_of(energy)[name] for name in free}
    room = area - total_area(energy.domains) + sum(guessed.values())
    if room < _LEAST_REST * area:
        raise ValueError(
            f"The domains need an area of {area - room:.6g}, and leave no rest of the outline's {area:.6g}. Check the "
            "units. If they are meant to cover it, leave the last one out and give its coefficients to the Energy."
        )
    shrink = min(1.0, _MOST_FILLED * room / sum(guessed.values())) if free else 1.0
    return with_parameters(energy, {name: shrink * x for name, x in guessed.items()})


def _other_areas(energy: Energy, name: str, shape: Shape, unit: float) -> list[float]:
    """Return areas for one domain that put its border at even steps along a shape, as local lengths measure them."""
    areas = shape.areas.ravel().cumsum() * unit
    turns = np.hypot(shape.field(TURN), shape.field(SIN) / shape.field(R) * shape.field(WIDTH))
    steps = np.cumsum(WEIGHTS * np.maximum(turns, _GENTLEST * shape.field(WIDTH) / shape.size.length))
    borders = np.interp((np.arange(_BORDERS) + 0.7) / (_BORDERS + 0.4) * steps[-1], steps, areas)
    sizes = {f"{key}.area": domain.area for key, domain in energy.domains.items()}
    before = sum(list(sizes.values())[: list(sizes).index(name)])
    most = (1 - _LEAST_REST) * areas[-1] - sum(sizes.values()) + sizes[name]
    return [x for x in (borders - before).tolist() if sizes[name] / _WRONGEST < x < min(most, _WRONGEST * sizes[name])]
