"""The energy of a surface, (2.36)."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from willmore_axi import checks
from willmore_axi.model.description import Coefficient, Description
from willmore_axi.model.domains import LOCAL, Domain, check_domains, check_room, forces_on, tiling_of, total_area
from willmore_axi.model.extras import EXTRAS, Skeleton, Term
from willmore_axi.model.extras.term import reads_area
from willmore_axi.model.parts import Part, Parts, checked_parts, dotted, with_dotted
from willmore_axi.model.polygon_domains import tiled_values
from willmore_axi.model.polygon_energy import sampled, value_of
from willmore_axi.model.terms import TERMS
from willmore_axi.surface import curvature
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.ends import Axis, Clamped, Ends

COEFFICIENTS = {coefficient.name: coefficient for term in TERMS for coefficient in term.coefficients}
# The fields of Energy that hold named parts, with the kinds that each takes.
GROUPS: dict[str, tuple[type[Part], ...]] = {"extras": EXTRAS, "domains": (Domain,)}

_ALWAYS_LISTED = ("bending", "tension", "ade", "gaussian", "line_tension")
_SHORTFALL = 1e-2  # the share of its curve's area that a polygon may lack


def _with_coefficients(kind: Any) -> Any:
    """Give a class a field for each coefficient of the listed terms, and then for each group of parts."""
    kind.__annotations__ = dict.fromkeys(COEFFICIENTS, float) | dict.fromkeys(GROUPS, Mapping[str, Any])
    for group in GROUPS:
        setattr(kind, group, Parts())
    for name, coefficient in COEFFICIENTS.items():
        setattr(kind, name, coefficient.default)
    return kind


@dataclass(frozen=True, kw_only=True, repr=False)
@_with_coefficients
class Energy:
    """The coefficients of the energy

        α/2 ∫(k_m − ϰ̄)² dA  +  λ area  +  β/2 (∫k_m dA − M₀)²  +  α_G ∫k_g dA  +  ς rim length
        −  pressure × capped volume  −  force × height  +  the extras,

    less the terms that the flow cannot change: see `topological`.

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
    pressure : float
        The excess inside. On an open surface it acts on ``curve.capped_volume``.
    force : float
        Along the axis, between the two ends; a positive one pulls the first end up. It acts on a pole as a point,
        and on a rim as a ring.
    extras : dict
        Further terms, each under a name of your choice. A number in one is then called "name.number".
    domains : dict of str to Domain
        Patches with coefficients of their own, in order from the first end. Their numbers are named likewise.

    Examples
    --------
    >>> round(wa.Energy()(wa.shapes.sphere()) / (8 * np.pi), 3)
    1.0
    """

    if TYPE_CHECKING:

        def __init__(self, **coefficients: Any) -> None: ...

        def __getattr__(self, coefficient: str) -> Any: ...

    def __post_init__(self) -> None:
        for name, coefficient in COEFFICIENTS.items():
            object.__setattr__(self, name, coefficient.checked(getattr(self, name)))
        taken = {term.name for term in TERMS}
        for group, kinds in GROUPS.items():
            object.__setattr__(self, group, parts := checked_parts(group, getattr(self, group), kinds))
            for name in taken & parts.keys():
                raise ValueError(
                    f"The name {name!r} in {group} is taken by another term of the energy. Choose another."
                )
            taken |= parts.keys()
        values = parameters_of(self)
        check_domains(self.domains, values)
        for term in _all_terms(self):
            if doubt := term.doubt(values):
                warnings.warn(doubt, stacklevel=3)

    @classmethod
    def helfrich(cls, c0: float = 0.0, *, ade_reference: float = 0.0, **others: Any) -> "Energy":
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

        "pressure", "force" and the names of the extras follow, where the energy has them. "bending" covers the
        domains too, and under a domain's name are its line energy and what its Gaussian rigidity adds. Its
        force and its extras are listed like "coat.force" and "coat.bar".

        Examples
        --------
        >>> round(wa.Energy(tension=1.0).terms(wa.shapes.sphere())["tension"], 2)
        12.57
        """
        checks.instance("curve", curve, Curve)
        place, areas = sampled(curve)
        terms, values = terms_of(self, curve.ends), parameters_of(self)
        local = [term for term in terms if term.name.partition(".")[0] in self.domains and not term.exactly]
        own = {term.name: value_of(term, values, curve, place, areas) + 0.0 for term in terms if term not in local}
        if self.domains:
            if total_area(self.domains) > (1 + _SHORTFALL) * curve.area:
                check_room(self.domains, curve.area, "this curve's")
            own |= tiled_values(tiling_of(self.domains, None), local, values, place)
        return dict.fromkeys(_ALWAYS_LISTED, 0.0) | own

    def replace(self, changes: Mapping[str, float]) -> "Energy":
        """Return a copy in which the named numbers have these values.

        Examples
        --------
        >>> wa.Energy(extras={"earth": wa.Gravity(1.0)}).replace({"tension": 2, "earth.weight": 3})
        Energy(tension=2.0, extras={'earth': Gravity(weight=3.0)})
        """
        checks.instance("changes", changes, Mapping)
        known = coefficients_of(self)
        for name, value in changes.items():
            known[checks.known(name, known, "a parameter of this energy")].checked(value)
        groups = {group: with_dotted(getattr(self, group), changes) for group in GROUPS}
        return replace(self, **{name: x for name, x in changes.items() if name in COEFFICIENTS}, **groups)

    def topological(self, curve: Curve) -> float:
        """Return α_G ∫k_g dA less the "gaussian" term: the constant that the energy leaves out.

        With no clamp it is 2π χ α_G, where χ is 2 for a vesicle, 1 for a disc, and 0 for a tube or a torus. Add it to
        compare the energies of surfaces that differ in that.

        Examples
        --------
        >>> wa.Energy(gaussian_rigidity=-1.0).topological(wa.shapes.sphere()) / np.pi
        -4.0
        """
        checks.instance("curve", curve, Curve)
        turning = 0.0
        for end, conormal in zip(curve.ends or (), curvature.conormals(curve.points), strict=False):
            if isinstance(end, Clamped):
                turning -= conormal[0] if end.angle is None else np.sin(end.angle)
            turning += isinstance(end, Axis)
        return float(2 * np.pi * self.gaussian_rigidity * turning) + 0.0

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds plain dicts, so that it names no internal class."""
        return vars(self) | {group: dict(getattr(self, group)) for group in GROUPS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, **{group: Parts(state.get(group)) for group in GROUPS})

    def __repr__(self) -> str:
        changed = [field.name for field in fields(self) if getattr(self, field.name) != field.default]
        return f"Energy({', '.join(f'{name}={getattr(self, name)!r}' for name in changed)})"


def parts_of(energy: Energy) -> dict[str, Part]:
    """Return a model's named parts, of every group."""
    return {name: part for group in GROUPS for name, part in getattr(energy, group).items()}


def coefficients_of(energy: Energy) -> dict[str, Coefficient]:
    """Return the unit and the bounds of every number that a model has or could have, by name."""
    parts = parts_of(energy).items()
    return COEFFICIENTS | {each.name: each for name, part in parts for each in dotted(name, part.coefficients)}


def parameters_of(energy: Energy) -> dict[str, float]:
    """Return every number in a model, by name. Where a domain says None, it is the Energy's."""
    own = {f"{name}.{key}": x for name, part in parts_of(energy).items() for key, x in part.numbers().items()}
    inherited = {f"{name}.{key}": getattr(energy, key) for name in energy.domains for key in LOCAL}
    return {name: getattr(energy, name) for name in COEFFICIENTS} | inherited | own


def with_parameters(energy: Energy, changes: Mapping[str, float]) -> Energy:
    """Return a model with other numbers, which a solver has reached. Doubts about them are not raised again."""
    with warnings.catch_warnings(action="ignore"):
        return energy.replace(changes)


def terms_of(energy: Energy, ends: Ends | None, varied: Iterable[str] = ()) -> tuple[Description, ...]:
    """Return the terms that act on a surface with these ends, or that would once the named parameters change."""
    if energy.domains and ends is None:
        raise ValueError("A torus cannot have domains: they are laid out from the first end, and it has none.")
    values = parameters_of(energy)
    present = [term for term in _all_terms(energy) if term.lasting or values[term.strength] or term.strength in varied]
    for term in present:
        if objection := term.objection(ends):
            raise ValueError(f"The term {term.name!r} cannot be used: {objection}.")
        for name in varied:
            if reason := term.fixed(name):
                raise ValueError(f"{name} cannot vary: {reason}.")
    present = [term.between(ends) if term.between and ends else term for term in present]
    return tuple(term for term in present if term.acts_on(ends))


def users_terms_of(energy: Energy) -> dict[str, Term]:
    """Return the user's own terms by name, the domains' among them."""
    own = {name: part for name, part in energy.extras.items() if isinstance(part, Term)}
    return own | {f"{name}.{key}": term for name, each in energy.domains.items() for key, term in each.extras.items()}


def has_uneven_tension(energy: Energy) -> bool:
    """Return whether the energy tells one piece of the surface from another, so that the local tension varies."""
    return bool(energy.domains) or any(isinstance(x, Skeleton) or reads_area(x) for x in energy.extras.values())


def _all_terms(energy: Energy) -> tuple[Description, ...]:
    own = (term for name, part in parts_of(energy).items() for term in part.terms(name))
    return (*TERMS, *own, *forces_on(tuple(energy.domains)))
