"""The one table of the reasons for which a search, a flow or a branch goes no further.

Each row is an event function: its margin is negative once the shape shows that cause. The solvers differ only in their
`Limits`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from willmore_axi.elements.contact import DEEPEST_WITH_A_REACH, bodies_of, depth_of, suctions
from willmore_axi.elements.faults import last_fault
from willmore_axi.elements.layout import NODE_R, R, Z
from willmore_axi.elements.meshing import MOST_ELEMENTS
from willmore_axi.elements.problem import Problem, remainder_of
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.sharp_limit import length_scale
from willmore_axi.model.extras import Gravity, Skeleton, Solute, Stretch, Wall
from willmore_axi.model.extras.obstacle import Obstacle, numbers_of
from willmore_axi.reasons import Reason

CLOSED_NECK = 1e-5  # of the extent
ENDLESS = 1e3  # a sheet that has grown by this factor is unbounded: the force on it is below the mesh's error
_GROWN, _FAR = 3.0, 20.0  # times the start's extent
_SLENDER = 2.5  # a shape's extent over its widest radius, from which it counts as a tether
_LONG = 10.0  # a profile's length over its widest radius, from which it is a tube or a chain of lobes
_THREAD = 1e-2  # of the extent: the radius of a thin tether
_GROWTH_THAT_COUNTS = 10.0  # a neck is measured against the extent only up to this many times the start's
_WRINKLED = 30.0  # the profile's length over its extent
_CRUSHED = 1e7  # in α / length²
_PIERCED = 0.95  # of the depth to which a step may go
_NEVER = math.inf


class Stop(NamedTuple):
    """Why a solver goes no further: the cause as a clause, and the remedy as a sentence with no full stop."""

    reason: Reason
    cause: str
    remedy: str = ""
    length: float = math.nan  # of the profile that a search gave out at, in the user's units

    @property
    def has_cause(self) -> bool:
        """Whether it is the problem's own doing, and not the solver's."""
        return self.reason not in (Reason.NOT_CONVERGED, Reason.NOT_FINITE, Reason.WORK_LIMIT)

    def __str__(self) -> str:
        return f"{self.cause}. {self.remedy}." if self.remedy else f"{self.cause}."


class Stopped(Exception):
    """Carries a Stop from deep in a solver to the function that the user called, which makes a SolverError of it."""

    def __init__(self, stop: Stop) -> None:
        super().__init__(stop)
        self.stop = stop


class Limits(NamedTuple):
    """How far one solver follows a surface. Lengths are shares of the extent, and sizes are ratios to the start's."""

    neck: float = CLOSED_NECK
    pore: float = CLOSED_NECK  # a rim that can close
    largest: float = 1e6
    smallest: float = 1e-6
    thinnest: float = 1e-5  # the profile's length
    remainder: float = 1e-4  # of the start's share of the area beyond the domains
    elements: float = MOST_ELEMENTS
    collapse: str = "shrinks to a point"  # the words that the manual gives for it
    thinning: str = "shrinks to a ring"
    is_downhill: bool = True  # whether the surface moves down its energy, and not along a branch
    seeks_equilibrium: bool = True  # whether an equilibrium is sought, so that unbounded motion is a reason to stop

    def widened(self, factor: float) -> "Limits":
        """Return limits that are met sooner, for a solver that can take no further step."""
        sooner = {name: factor * getattr(self, name) for name in ("neck", "smallest", "thinnest", "remainder")}
        return self._replace(**sooner, largest=self.largest / min(factor, 3))


class Origin(NamedTuple):
    """Where a surface set out from: its size, its mean z, and the share of its area beyond the domains."""

    extent: float
    length: float
    area: float
    centre: float
    remainder: float


def origin_of(problem: Problem, shape: Shape) -> Origin:
    """Return what the tests need to know of a start."""
    size = shape.size
    return Origin(size.extent, size.length, size.area, size.centre, remainder_of(problem, shape))


class _Case(NamedTuple):
    problem: Problem
    origin: Origin
    shape: Shape
    limits: Limits

    @property
    def growth(self) -> float:
        return self.shape.size.extent / self.origin.extent

    @property
    def swelling(self) -> float:
        """The growth, by the extent or by the area. A surface that swells fast wrinkles, and gains more area."""
        return max(self.growth, math.sqrt(self.shape.size.area / self.origin.area))

    @property
    def thickness(self) -> float:
        return self.shape.size.length / self.shape.size.extent

    def number(self, name: str) -> float:
        return self.problem.value(self.shape, name)


def falling(problem: Problem) -> float:
    """Return which way along z a closed surface falls until it meets an obstacle, or 0 if it may not."""
    extras = problem.model.extras.values()
    if problem.has_rims or not all(
        isinstance(each, Gravity | Obstacle | Stretch | Solute | Skeleton) for each in extras
    ):
        return 0.0
    weight = sum(each.weight for each in extras if isinstance(each, Gravity))
    return -math.copysign(1.0, weight) if weight else 0.0


def _falls(case: _Case) -> float:
    problem, origin, shape, limits = case
    if not (limits.seeks_equilibrium and problem.model.extras and (way := falling(problem))):
        return _NEVER
    extent, numbers = shape.size.extent, problem.numbers(shape)
    ahead = [way * (numbers[key] - shape.centre) for name in problem.obstacles if (key := f"{name}.z") in numbers]
    fallen = way * (shape.centre - origin.centre)
    return max(max(_FAR * origin.extent, extent) / 4 - fallen, max(ahead, default=-math.inf) + extent)


def _engulfing(case: _Case) -> list[str]:
    problem, _, shape, _ = case
    if not problem.obstacles:
        return []
    numbers = bodies_of(problem, shape).numbers
    r, z = shape.fields[:, R], shape.fields[:, Z]
    above = {name for name in problem.obstacles if numbers.get(f"{name}.z", -math.inf) > shape.centre}  # may stop it
    return (
        [] if above else [name for name, x in problem.obstacles.items() if x.engulfs(r, z, numbers_of(name, numbers))]
    )


def _is_unopposed(case: _Case) -> bool:
    """Return whether nothing is held, and nothing lies ahead that could stop the growth."""
    problem, origin, shape, limits = case
    if not limits.seeks_equilibrium or problem.held or problem.springs:
        return False
    places = [problem.numbers(shape).get(f"{name}.z", origin.centre) for name in problem.obstacles]
    return sum(abs(z - origin.centre) < shape.size.extent / 2 for z in places) == len(problem.model.extras)


def _is_a_tether(case: _Case) -> bool:
    return bool(_SLENDER * case.shape.field(R).max() < case.shape.size.extent and case.thickness < 1.5)


def _sphere_energy_density(case: _Case) -> float:
    """Return the energy per area that a sphere as wide as the shape has."""
    curvature = abs(case.number("spontaneous_curvature")) + 2 / float(case.shape.field(R).max())
    return abs(case.number("tension")) + case.number("bending_rigidity") * curvature**2 / 2


def _drawn_out(case: _Case) -> float:
    is_free = not case.problem.held.keys() & {"height", "area"}
    is_pulled = case.limits.seeks_equilibrium and is_free and case.swelling >= _GROWN and case.problem.pull(case.shape)
    if not (is_pulled and _is_a_tether(case)):
        return _NEVER
    return _FAR - case.growth if _is_unopposed(case) else _grows(case)


def _sucked_out(case: _Case) -> float:
    if case.growth < _GROWN or not (_is_unopposed(case) and suctions(case.problem, case.shape)):
        return _NEVER
    return _FAR - case.growth


def _inflates(case: _Case) -> float:
    if case.swelling < _GROWN or not case.limits.seeks_equilibrium or case.problem.held.keys() & {"volume", "area"}:
        return _NEVER
    pressure = case.number("pressure")
    if case.problem.has_rims:  # it may bulge either way, but a pressure that opposes the bulge is not its cause
        pressure *= math.copysign(1.0, case.shape.size.volume)
    if pressure <= 0:
        return _NEVER
    # The limit is twice the pressure that Laplace's law allows.
    margin = 4 * _sphere_energy_density(case) - pressure * float(case.shape.field(R).max())
    return margin if _is_unopposed(case) else max(margin, _grows(case))


def _spreading(case: _Case) -> list[str]:
    problem = case.problem
    if case.swelling < _GROWN or problem.has_rims or case.number("pressure") or not _is_unopposed(case):
        return []
    walls = [name for name, each in problem.obstacles.items() if isinstance(each, Wall)]
    # Only one of a flat vesicle's two faces adheres.
    return [name for name in walls if case.number(f"{name}.adhesion") > 2 * _sphere_energy_density(case)]


def _gains_by_growing(case: _Case) -> bool:
    """Return whether a negative tension outweighs the bending of a surface as wide, or draws out a long tube."""
    tension = case.number("tension")
    if tension >= 0 or case.number("ade_rigidity") or not _is_unopposed(case):
        return False
    is_long = case.shape.size.length > _LONG * case.shape.field(R).max()
    return bool(is_long or _sphere_energy_density(case) < -2 * tension)


def _grows(case: _Case) -> float:
    """Return the margin to unbounded growth. Necks and wrinkles that follow much growth are reported as growth."""
    problem, origin, shape, limits = case
    margin = limits.largest - case.growth
    if not limits.is_downhill:
        return margin
    if "area" not in problem.held and shape.size.area > _GROWTH_THAT_COUNTS * origin.area:
        is_pulled = "height" in problem.held and not case.number("pressure")  # its new area is a tether's
        is_driven = case.number("tension") < 0 or (shape.size.neck > 1e-3 * origin.extent and not is_pulled)
        tangle = min(_neck(case), _WRINKLED - case.thickness, limits.elements / 4 - shape.elements)
        margin = min(margin, tangle if is_driven else _NEVER)
    if case.swelling > 2 * _GROWN and _gains_by_growing(case):
        return -1.0
    if limits.seeks_equilibrium and not problem.held:  # a ring on its way to a straight tube
        margin = min(margin, max(100 - case.growth, case.thickness - 1e-3))
    return margin


def has_pore(shape: Shape) -> bool:
    """Return whether a shape's narrowest neck is a rim that can close."""
    return shape.size.neck in shape.rows[[0, -1], NODE_R][list(shape.mesh.closable)]


def _neck(case: _Case) -> float:
    size, limits = case.shape.size, case.limits
    scale = min(size.extent, _GROWTH_THAT_COUNTS * case.origin.extent) if limits.is_downhill else size.extent
    is_pore = size.neck < limits.pore * scale and has_pore(case.shape)
    return size.neck / scale - (max(limits.pore, limits.neck) if is_pore else limits.neck)


def _thins(case: _Case) -> float:
    problem, origin, shape, limits = case
    margin = case.thickness - limits.thinnest * min(1.0, origin.length / origin.extent)
    if limits.seeks_equilibrium and not problem.held:  # stop early, since the force vanishes as the ring thins
        margin = min(margin, max(case.thickness - 1e-2, shape.size.length - 3e-3 * origin.length))
    return margin


def _widens(case: _Case) -> float:
    return max(_GROWTH_THAT_COUNTS - case.growth, case.thickness - 1e-3) if case.limits.seeks_equilibrium else _NEVER


def _used_up(case: _Case) -> float:
    return remainder_of(case.problem, case.shape) - case.limits.remainder * case.origin.remainder


def _outgrows_its_mesh(case: _Case) -> float:
    """Return the margin of a search in which a tether, and no wrinkle, uses up the elements."""
    problem, _, shape, limits = case
    margin = limits.elements - shape.elements
    is_sought = margin < 0 and limits.is_downhill and limits.seeks_equilibrium and "area" in problem.held
    is_tether = is_sought and problem.pull(shape) and shape.size.neck < _THREAD * shape.size.extent
    return margin if is_tether and case.thickness < 2 else _NEVER


def _crushing(case: _Case) -> list[str]:
    """Return the obstacles with a reach whose repulsion is more than any load on a membrane explains."""
    problem, _, shape, _ = case
    if not (problem.obstacles and any(each.reach for each in problem.obstacles.values())):
        return []
    most, reaches = _CRUSHED * problem.rigidity / length_scale(problem, shape) ** 2, bodies_of(problem, shape).ranges
    return [
        name
        for (name, each), depth in zip(problem.obstacles.items(), depth_of(problem, shape) / reaches, strict=True)
        if each.reach and 2 * depth > math.log(most / case.number(f"{name}.adhesion"))
    ]


def _pierced(case: _Case) -> list[str]:
    """Return the obstacles with a reach that the surface has sunk into, nearly to their middle."""
    problem, _, shape, _ = case
    if not any(each.reach for each in problem.obstacles.values()):
        return []
    shares = depth_of(problem, shape) / bodies_of(problem, shape).thicknesses
    pairs = zip(problem.obstacles.items(), shares.tolist(), strict=True)
    return [name for (name, each), share in pairs if each.reach and share > _PIERCED * DEEPEST_WITH_A_REACH]


def no_room(name: str) -> Stop:
    """Return the stop of a surface that what is held forces into an obstacle."""
    cause = f"no shape with what is held fits against {name!r}: however stiff that is made, the surface stays in it"
    return Stop(Reason.INFEASIBLE, cause, "Move it further off, or hold less")


def neck_of(problem: Problem, shape: Shape) -> str:
    """Return the words for a shape's narrowest neck."""
    z = shape.size.neck_z * (abs(shape.size.neck_z) > CLOSED_NECK * shape.size.extent)
    return f"the neck at z = {z * problem.units.length + 0.0:.4g}"


class _Row(NamedTuple):
    reason: Reason
    margin: Callable[[_Case], float]
    cause: str | Callable[[_Case], str]
    remedy: str


_SIZE_IT = "Hold its area, or check the signs of the coefficients"
GROWS = Stop(Reason.UNBOUNDED, "the surface grows without bound", _SIZE_IT)
SHRINKS = Stop(Reason.COLLAPSED, "the surface shrinks to a point", _SIZE_IT)

_TABLE = (
    _Row(
        Reason.UNBOUNDED,
        _falls,
        lambda case: f"the surface {'rises' if falling(case.problem) > 0 else 'falls'} without end",
        "Put a Wall in its way",
    ),
    _Row(
        Reason.UNBOUNDED,
        lambda case: -len(_engulfing(case)),
        lambda case: f"the surface is sucked into {_engulfing(case)[0]!r} whole",
        "Use a narrower pipette, less suction, or a larger reduced volume",
    ),
    _Row(
        Reason.UNBOUNDED,
        _drawn_out,
        "the force draws the surface out without end",
        "Lower it, or hold the height and read the force",
    ),
    _Row(
        Reason.UNBOUNDED,
        _sucked_out,
        lambda case: (
            f"the suction of {next(iter(suctions(case.problem, case.shape)))!r} draws the surface out without end"
        ),
        "Lower it, or hold the area",
    ),
    _Row(
        Reason.UNBOUNDED,
        _inflates,
        "the pressure inflates the surface without bound",
        "Lower it, or hold the volume and read it",
    ),
    _Row(
        Reason.UNBOUNDED,
        lambda case: -len(_spreading(case)),
        lambda case: f"the surface grows without bound, as it spreads on {_spreading(case)[0]!r}",
        "Hold its area",
    ),
    _Row(
        Reason.INFEASIBLE,
        lambda case: -len(_crushing(case)),
        lambda case: f"what is held presses the surface far into {_crushing(case)[0]!r}, against which it does not fit",
        "Move it further off, or hold less",
    ),
    _Row(
        Reason.INFEASIBLE,
        lambda case: -len(_pierced(case)),
        lambda case: f"the repulsion of {_pierced(case)[0]!r} is too soft to keep the surface from passing through it",
        "Give it a reach that is well below its thickness, or none",
    ),
    _Row(GROWS.reason, _grows, GROWS.cause, GROWS.remedy),
    _Row(Reason.COLLAPSED, _used_up, "the rest of the surface, beyond the domains, shrinks away", "Hold the area"),
    _Row(
        Reason.NECK_CLOSED,
        _neck,
        lambda case: f"{neck_of(case.problem, case.shape)} closes",
        "Try a larger volume or other coefficients, or another start",
    ),
    _Row(
        Reason.COLLAPSED,
        lambda case: case.growth - case.limits.smallest,
        lambda case: f"the surface {case.limits.collapse}",
        _SIZE_IT,
    ),
    _Row(
        Reason.UNBOUNDED,
        _widens,
        "the surface grows without bound in radius, as an ever thinner ring",
        "Try other coefficients",
    ),
    _Row(Reason.COLLAPSED, _thins, lambda case: f"the surface {case.limits.thinning}", "Hold its area, or its rims"),
    _Row(
        Reason.NOT_CONVERGED,
        _outgrows_its_mesh,
        "the descent needs too many elements for the thin tether that the force draws",
        "Start with a smaller force, and follow a branch in it",
    ),
    _Row(
        Reason.CRUMPLED,
        lambda case: case.limits.elements - case.shape.elements,
        "the surface crumples",
        "Check the signs and the sizes of the coefficients",
    ),
)


def stop_at(problem: Problem, origin: Origin, shape: Shape, limits: Limits) -> Stop | None:
    """Return the first cause in the table that a shape shows, if it shows any."""
    case = _Case(problem, origin, shape, limits)
    for reason, margin, cause, remedy in _TABLE:
        if margin(case) < 0:
            return Stop(reason, cause if isinstance(cause, str) else cause(case), remedy)
    return None


def unexplained(problem: Problem, what: str, remedy: str, reason: Reason = Reason.NOT_CONVERGED) -> Stop:
    """Return the stop of a solver that gave out with no cause in the table. It names a term that was not finite."""
    if fault := last_fault(problem):
        return Stop(Reason.NOT_FINITE, what, fault.removesuffix("."))
    return Stop(reason, what, remedy)
