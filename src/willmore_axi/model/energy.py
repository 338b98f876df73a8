"""The energy of a surface, (2.36)."""

import warnings
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from willmore_axi import checks
from willmore_axi.surface import curvature, geometry
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.ends import is_hinged


@dataclass(frozen=True, kw_only=True, repr=False)
class Energy:
    """The coefficients of the energy

        α/2 ∫(k_m − ϰ̄)² dA  +  λ area  +  β/2 (∫k_m dA − M₀)²  +  α_G ∫k_g dA  +  ς rim length,

    less the terms that the flow cannot change.

    The sign is the paper's: k_m is the *sum* of the principal curvatures, and is **−2/R** on a sphere.
    Biophysics uses +2/R: for that, build the energy with `Energy.helfrich`.

    Parameters
    ----------
    bending_rigidity : float
        α, positive.
    spontaneous_curvature : float
        ϰ̄. The value −2/R favours a sphere of radius R.
    tension : float
        λ.
    ade_rigidity : float
        β, the strength of area difference elasticity. Not negative.
    ade_reference : float
        M₀, the preferred integral of k_m. That integral is −8πR on a sphere.
    gaussian_rigidity : float
        α_G. It acts only at rims that can turn. A value outside [−2α, 0] draws a warning.
    line_tension : float
        ς. It acts only at rims whose radius can change.

    Examples
    --------
    >>> round(wa.Energy()(wa.shapes.sphere()) / (8 * np.pi), 3)
    1.0
    """

    bending_rigidity: float = 1.0
    spontaneous_curvature: float = 0.0
    tension: float = 0.0
    ade_rigidity: float = 0.0
    ade_reference: float = 0.0
    gaussian_rigidity: float = 0.0
    line_tension: float = 0.0

    def __post_init__(self) -> None:
        for name in COEFFICIENTS:
            object.__setattr__(self, name, checks.number(name, getattr(self, name)))
        checks.positive("bending_rigidity", self.bending_rigidity)
        if self.ade_rigidity < 0:
            raise ValueError(f"ade_rigidity must be zero or positive, not {self.ade_rigidity}.")
        if not -2 * self.bending_rigidity <= self.gaussian_rigidity <= 0:
            warnings.warn(
                f"gaussian_rigidity = {self.gaussian_rigidity:g} is outside [-2 bending_rigidity, 0], where "
                "the energy of a surface with a rim may have no lower bound.",
                stacklevel=3,
            )

    @classmethod
    def helfrich(cls, c0: float = 0.0, *, ade_reference: float = 0.0, **others: float) -> "Energy":
        """Return the energy with the biophysical sign, in which a sphere has curvature +2/R.

        Parameters
        ----------
        c0 : float
            The spontaneous curvature. The value 2/R favours a sphere of radius R.
        ade_reference : float
            The preferred integral of c₁ + c₂, which is +8πR on a sphere.
        **others
            The other coefficients of `Energy`, whose signs need no change.

        Examples
        --------
        >>> wa.Energy.helfrich(c0=2.0)
        Energy(spontaneous_curvature=-2.0)
        """
        if "spontaneous_curvature" in others:
            raise TypeError("Energy.helfrich takes c0, which is -spontaneous_curvature, in its place.")
        return cls(
            spontaneous_curvature=0.0 - checks.number("c0", c0),
            ade_reference=0.0 - checks.number("ade_reference", ade_reference),
            **others,
        )

    def __call__(self, curve: Curve) -> float:
        """Return the energy of the surface, to second order in the edge length."""
        return sum(self.terms(curve).values())

    def terms(self, curve: Curve) -> dict[str, float]:
        """Return the energy term by term: "bending", "tension", "ade", "gaussian" and "line_tension".

        Examples
        --------
        >>> round(wa.Energy(tension=1.0).terms(wa.shapes.sphere())["tension"], 2)
        12.57
        """
        checks.instance("curve", curve, Curve)
        mesh = geometry.make_mesh(curve.points, curve.periodic)
        tail, head = mesh.r[mesh.tail], mesh.r[mesh.head]
        areas = np.pi / 4 * mesh.gather(mesh.length * (3 * tail + head), mesh.length * (tail + 3 * head))
        k_m = curve.mean_curvature
        turning, rim_length = 0.0, 0.0
        if curve.ends is not None:
            for end, mu, r in zip(curve.ends, curvature.conormals(curve.points), mesh.r[[0, -1]], strict=True):
                turning -= 2 * np.pi * mu[0] * is_hinged(end)
                rim_length += 2 * np.pi * r * end.moves[0]
        terms = {
            "bending": self.bending_rigidity / 2 * np.sum(areas * (k_m - self.spontaneous_curvature) ** 2),
            "tension": self.tension * curve.area,
            "ade": self.ade_rigidity / 2 * (np.sum(areas * k_m) - self.ade_reference) ** 2,
            "gaussian": self.gaussian_rigidity * turning,
            "line_tension": self.line_tension * rim_length,
        }
        return {name: float(value) + 0.0 for name, value in terms.items()}

    def __repr__(self) -> str:
        changed = [field.name for field in fields(self) if getattr(self, field.name) != field.default]
        return f"Energy({', '.join(f'{name}={getattr(self, name)!r}' for name in changed)})"


class Coefficients(NamedTuple):
    """An Energy's numbers in the solvers' units, in a form that compiled code can read."""

    bending_rigidity: float
    spontaneous_curvature: float
    tension: float
    ade_rigidity: float
    ade_reference: float
    gaussian_rigidity: float
    line_tension: float


COEFFICIENTS = Coefficients._fields
