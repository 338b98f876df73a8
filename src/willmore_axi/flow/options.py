"""The default scheme, as a small object that carries its options, and what else can serve as a scheme."""

from dataclasses import dataclass
from typing import Any, Protocol

from willmore_axi import checks
from willmore_axi.model.energy import Energy
from willmore_axi.schemes.options import FixedStepScheme, PaperScheme
from willmore_axi.surface.curve import Curve


@dataclass(frozen=True, kw_only=True)
class Adaptive:
    """The default scheme: fully implicit, and of second or third order in time. It chooses its own steps and mesh.

    Parameters
    ----------
    tolerance : float
        The error allowed in the shape, relative to its largest extent. From 1e-8 to 0.1.
    edges : int, optional
        Return curves with this many equal edges, and resolve the shape at least as well as they can.
    pinch_off : float
        The run ends when a neck's radius falls below this fraction of the largest extent. From 1e-10 to 0.5.

    Examples
    --------
    >>> run = wa.evolve(wa.shapes.disc(), wa.Energy(), t_end=0.01, scheme=wa.Adaptive(tolerance=1e-4))
    >>> run.final.time
    0.01
    """

    tolerance: float = 1e-3
    edges: int | None = None
    pinch_off: float = 5e-5

    def __post_init__(self) -> None:
        object.__setattr__(self, "tolerance", checks.within("tolerance", self.tolerance, 1e-8, 0.1))
        object.__setattr__(self, "pinch_off", checks.within("pinch_off", self.pinch_off, 1e-10, 0.5))
        if self.edges is not None:
            object.__setattr__(self, "edges", checks.whole("edges", self.edges, 8, checks.MOST_POINTS - 1))


class CustomScheme(Protocol):
    """A user's own scheme. Its fields are any object with a `curve` and an `energy`."""

    @property
    def dt(self) -> float: ...

    def initial(self, curve: Curve, energy: Energy, /) -> Any: ...

    def step(self, fields: Any, energy: Energy, dt: float, conserve: tuple[str, ...], /) -> Any: ...


@dataclass(frozen=True)
class SavedScheme:
    """What a file keeps of a user's own scheme, since it holds no code."""

    name: str
    dt: float

    def __post_init__(self) -> None:
        checks.instance("name", self.name, str)
        object.__setattr__(self, "dt", checks.positive("dt", self.dt))


Scheme = Adaptive | FixedStepScheme | CustomScheme


def is_built_in(scheme: Any) -> bool:
    """Return whether a scheme is one of ours. A subclass with its own `initial` or `step` is a user's."""
    if isinstance(scheme, FixedStepScheme):
        return all(getattr(type(scheme), name) is getattr(FixedStepScheme, name) for name in ("initial", "step"))
    return isinstance(scheme, Adaptive)


def check_scheme(scheme: Any) -> None:
    """Refuse what is neither a built-in scheme nor has the parts of a user's own."""
    if is_built_in(scheme):
        if isinstance(scheme, PaperScheme) and type(scheme).assemble is not PaperScheme.assemble:
            raise TypeError(
                f"The scheme {type(scheme).__name__} has its own assemble, which the built-in step would not call. "
                "Give it its own step too."
            )
        return
    if isinstance(scheme, SavedScheme):
        raise TypeError(f"scheme is only what a file keeps of {scheme.name}, its name and dt. Pass the scheme itself.")
    wanted = (
        "scheme must be an instance of Adaptive, Kappa, KappaS or EnergyStable, or an object with .dt, "
        ".initial(curve, energy) and .step(fields, energy, dt, conserve)"
    )
    if isinstance(scheme, type):
        raise TypeError(f"{wanted}, not the class {scheme.__name__}.")
    lacking = [] if hasattr(scheme, "dt") else ["dt"]
    lacking += [name for name in ("initial", "step") if not callable(getattr(scheme, name, None))]
    if lacking:
        raise TypeError(f"{wanted}. This {type(scheme).__name__} lacks {' and '.join(lacking)}.")
    checks.positive("The scheme's dt", scheme.dt)
