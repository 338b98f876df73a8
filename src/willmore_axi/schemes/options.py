"""The paper's schemes, as small objects that carry their options."""

from dataclasses import KW_ONLY, dataclass

from willmore_axi import checks


@dataclass(frozen=True)
class Kappa:
    """The paper's κ scheme, (5.1): linear, with a fixed time step, on the curve's own points.

    Parameters
    ----------
    dt : float
        The time step. The largest that works falls steeply as the mesh is refined.
    backend : {"compiled", "sparse"}
        Numba kernels, or the reference: NumPy assembly and SciPy's sparse LU.
    clamp : {"normal", "paper"}
        "normal" imposes a clamp on the normal component, and is second order. "paper" is the printed form,
        which is first order and chatters.

    Examples
    --------
    >>> wa.evolve(wa.shapes.disc(), wa.Energy(), t_end=0.01, scheme=wa.Kappa(1e-4)).steps
    100
    """

    dt: float
    _: KW_ONLY
    backend: str = "compiled"
    clamp: str = "normal"

    def __post_init__(self) -> None:
        _check_fixed_step(self)


@dataclass(frozen=True)
class KappaS:
    """The paper's κ_S scheme, (5.9), whose unknown is the surface's mean curvature.

    Parameters
    ----------
    dt, backend, clamp
        As for `Kappa`.
    lumped : bool
        Use mass lumping in place of exact integration. The paper shows that this variant lets points merge.

    Examples
    --------
    >>> wa.evolve(wa.shapes.disc(), wa.Energy(), t_end=0.01, scheme=wa.KappaS(1e-4)).steps
    100
    """

    dt: float
    _: KW_ONLY
    lumped: bool = False
    backend: str = "compiled"
    clamp: str = "normal"

    def __post_init__(self) -> None:
        _check_fixed_step(self)
        object.__setattr__(self, "lumped", checks.flag("lumped", self.lumped))


def _check_fixed_step(scheme: Kappa | KappaS) -> None:
    object.__setattr__(scheme, "dt", checks.positive("dt", scheme.dt))
    checks.choice("backend", scheme.backend, ("compiled", "sparse"))
    checks.choice("clamp", scheme.clamp, ("normal", "paper"))
