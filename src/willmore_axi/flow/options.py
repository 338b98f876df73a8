"""The default scheme, as a small object that carries its options."""

from dataclasses import dataclass

from willmore_axi import checks
from willmore_axi.schemes.options import Kappa, KappaS


@dataclass(frozen=True, kw_only=True)
class Adaptive:
    """The default scheme: fully implicit, and of second order in time. It chooses its own steps and mesh.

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


Scheme = Kappa | KappaS | Adaptive
