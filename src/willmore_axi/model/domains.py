"""Domains: patches that keep their areas and have coefficients of their own."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from willmore_axi import checks
from willmore_axi.model.description import Coefficient, Description, Place, Values
from willmore_axi.model.extras.term import Term
from willmore_axi.model.formula import Formula
from willmore_axi.model.held import rise
from willmore_axi.model.parts import Part, Parts, checked_parts, dotted, with_dotted
from willmore_axi.model.terms import bending, gaussian
from willmore_axi.surface.curve import Curve

MOST_DOMAINS = 32
SAME_AREA = 1e-9  # domains whose areas add up to within this share of a surface's leave no rest

_LOCAL = (*bending.TERM.coefficients, *gaussian.TERM.coefficients)
LOCAL = tuple(each.name for each in _LOCAL)  # the coefficients that a domain may have its own values of
_FORCE = Coefficient("force", lengths=-1, energies=1, is_load=True)
_OWN = (
    Coefficient("area", lengths=2, energies=0, least=0.0),
    *_LOCAL,
    Coefficient("line_tension", lengths=-1, energies=1),
    Coefficient("width", lengths=2, energies=0, least=0.0),
    _FORCE,
)


@dataclass(frozen=True, repr=False)
class Domain(Part):
    """A patch with coefficients of its own, for ``Energy(domains=...)``: a lipid phase, or a protein coat.

    Domains follow each other from the curve's first end, in the dict's order, and each keeps its area. A ring is a
    domain that follows a plain one. The slope is continuous across a border.

    Parameters
    ----------
    area : float
        Not negative.
    bending_rigidity, spontaneous_curvature, gaussian_rigidity : float, optional
        As in `Energy`, with the paper's sign. None means the Energy's own. The domain adds its Gaussian rigidity
        less the Energy's, times ∫k_g dA over itself.
    line_tension : float
        Of its far border.
    width : float
        An area. If it is positive, each coefficient passes to the next domain's by
        ½[1 + tanh((a − a_border) / width)], where a is the area from the first end.
    force : float
        Along the axis, spread evenly over the domain. It adds −force × (the domain's mean z less z at the last end).
        It does not fade.
    extras : dict of str to Term
        Terms that act on the domain alone, and fade with it. Their numbers have names like "coat.bar.k".

    Examples
    --------
    >>> wa.Energy(domains={"raft": wa.Domain(2.0, line_tension=0.5)})
    Energy(domains={'raft': Domain(area=2.0, line_tension=0.5)})
    """

    area: float
    bending_rigidity: float | None = None
    spontaneous_curvature: float | None = None
    gaussian_rigidity: float | None = None
    line_tension: float = 0.0
    width: float = 0.0
    force: float = 0.0
    extras: Mapping[str, Term] = Parts()

    in_order = True

    def __post_init__(self) -> None:
        for name, part in self.extras.items() if isinstance(self.extras, Mapping) else ():
            if isinstance(part, Part) and not isinstance(part, Term):
                raise TypeError(
                    f"A domain's extras must be Terms, and {name!r} is a {type(part).__name__}. That acts on the whole "
                    "surface, so put it in the Energy's extras."
                )
            if name in [each.name for each in _OWN]:
                raise ValueError(f"The name {name!r} in extras is taken by a number of the domain. Choose another.")
        object.__setattr__(self, "extras", checked_parts("extras", self.extras, (Term,)))
        self._check_numbers(_OWN)

    @property
    def coefficients(self) -> tuple[Coefficient, ...]:
        return (*_OWN, *(each for name, term in self.extras.items() for each in dotted(name, term.coefficients)))

    def numbers(self) -> dict[str, float]:
        own = {each.name: value for each in _OWN if (value := getattr(self, each.name)) is not None}
        return own | {f"{name}.{key}": x for name, term in self.extras.items() for key, x in term.numbers().items()}

    def with_numbers(self, changes: Mapping[str, float]) -> Self:
        own: dict[str, Any] = {key: x for key, x in changes.items() if "." not in key}
        return replace(self, **own, extras=with_dotted(self.extras, changes))

    def terms(self, name: str) -> tuple[Description, ...]:
        return tuple(_confined(name, each) for key, term in self.extras.items() for each in term.terms(f"{name}.{key}"))

    @classmethod
    def helfrich(cls, area: float, c0: float | None = None, **others: Any) -> "Domain":
        """Return a domain with the biophysical sign, in which c0 = 2/R favours a sphere of radius R.

        Examples
        --------
        >>> wa.Domain.helfrich(40.0, c0=0.8)
        Domain(area=40.0, spontaneous_curvature=-0.8)
        """
        if "spontaneous_curvature" in others:
            raise TypeError("Domain.helfrich takes c0, which is -spontaneous_curvature, in its place.")
        return cls(area, spontaneous_curvature=None if c0 is None else 0.0 - checks.number("c0", c0), **others)


def presence_key(name: str) -> str:
    """Return the name under which a density finds a domain's indicator, which is 1 in it and fades with it."""
    return f"<in {name}>"


def passed_key(name: str) -> str:
    """Return the same for the share of a domain's area that lies before a place."""
    return f"<past {name}>"


@lru_cache(maxsize=256)
def _confined(name: str, term: Description) -> Description:
    """Return a term that acts on this domain alone. Elsewhere it need not even be finite."""

    def density(x: Place, c: Values) -> Any:
        assert term.density
        with np.errstate(all="ignore"):
            presence, value = c[presence_key(name)], term.density(x, c)
            is_formula = isinstance(presence, Formula) or isinstance(value, Formula)
            return presence * value if is_formula else np.where(presence == 0, 0.0, presence * value)

    return term._replace(density=density) if term.density else term


@lru_cache(maxsize=256)
def forces_on(names: tuple[str, ...]) -> tuple[Description, ...]:
    """Return the term for the force on each of these domains, which follow each other."""
    return tuple(_force_on(name, names[:k]) for k, name in enumerate(names))


def _force_on(name: str, before: tuple[str, ...]) -> Description:
    """By parts, the mean z less the last is ∫ (the share passed) (−dz). That has no z, so a surface may slide."""

    def on_a_polygon(curve: Curve, c: Values) -> float:
        r, z = curve.points.T
        so_far = np.append(0, np.cumsum(np.pi * (r[1:] + r[:-1]) * np.hypot(np.diff(r), np.diff(z))))
        first = sum(c[f"{each}.area"] for each in before)
        last = first + c[f"{name}.area"]
        knots = np.concatenate([[first], so_far[(so_far > first) & (so_far < last)], [last]])
        heights = np.interp(knots, so_far, z)
        mean = np.diff(knots) @ (heights[1:] + heights[:-1]) / (2 * (last - first)) if last > first else heights[0]
        return float(-c[f"{name}.force"] * (mean - z[-1]))

    return Description(
        f"{name}.force",
        dotted(name, (_FORCE,)),
        density=lambda x, c: -c[f"{name}.force"] * c[passed_key(name)] * rise(x),
        exactly=on_a_polygon,
    )


class Border(NamedTuple):
    """A domain's far border, and what else of the domain a formula depends on."""

    name: str
    own: tuple[str, ...]  # the coefficients that it does not inherit
    faded: bool
    site: int  # 0 is the first end. A domain with no area shares the site before it.


class Tiling(NamedTuple):
    """How domains cut a profile into regions. Region k runs from site k to site k + 1."""

    borders: tuple[Border, ...] = ()
    kept: tuple[str, ...] = ()  # the name of the area of each region but the last

    @property
    def fades(self) -> bool:
        """Whether any border is faded."""
        return any(border.faded for border in self.borders)

    def values_in(self, region: int, area: Any, c: Values) -> Values:
        """Return the coefficients at this area from the first end, in a region."""
        passed, local = sum(border.site <= region for border in self.borders), {}
        for key in LOCAL if self.borders else ():
            levels = [c[f"{each.name}.{key}" if key in each.own else key] for each in self.borders] + [c[key]]
            local[key], so_far = levels[passed], 0.0
            for k, border in enumerate(self.borders):
                so_far = so_far + c[f"{border.name}.area"]
                if border.faded:
                    fade = np.tanh((area - so_far) / c[f"{border.name}.width"]) - (1 if k < passed else -1)
                    local[key] = local[key] + (levels[k + 1] - levels[k]) / 2 * fade
        return {**c, **local, **self.indicators(region, area, c)}

    def indicators(self, region: Any, area: Any, c: Values) -> dict[str, Any]:
        """Return each domain's indicator, and the share of it that is passed. The region may be an array too."""
        found, so_far, site, entered = {}, 0.0, 0, 1.0
        for border in self.borders:
            own, is_past = c[f"{border.name}.area"], 1.0 * (region >= border.site)
            within = (1.0 * (region >= site) - is_past) * (area - so_far) / own if border.site > site else 0.0
            so_far, site = so_far + own, border.site
            left = (1 + np.tanh((area - so_far) / c[f"{border.name}.width"])) / 2 if border.faded else is_past
            found[presence_key(border.name)], found[passed_key(border.name)] = entered - left, is_past + within
            entered = left
        return found

    def line_energy(self, site: int, r: Any, c: Values) -> Any:
        """Return the energy of the borders at a site of this radius."""
        return sum(2 * math.pi * c[f"{each.name}.line_tension"] * r for each in self.borders if each.site == site)


def gaussian_excess(x: Place, local: Values, c: Values) -> Any:
    """Return the energy per area that a Gaussian rigidity other than the Energy's adds."""
    return (local["gaussian_rigidity"] - c["gaussian_rigidity"]) * x.gaussian_curvature


def total_area(domains: Mapping[str, Domain]) -> float:
    """Return the area that domains need."""
    return math.fsum(domain.area for domain in domains.values())


def covers(domains: Mapping[str, Domain], area: float | None) -> bool:
    """Return whether domains leave no rest of a surface with this area. None is an area that is free."""
    return area is not None and math.isclose(total_area(domains), area, rel_tol=SAME_AREA)


def tiling_of(domains: Mapping[str, Domain], area: float | None, varied: Iterable[str] = ()) -> Tiling:
    """Return the tiling of a surface that holds this area, or none, while the named parameters may change."""
    borders: list[Border] = []
    kept: list[str] = []
    for name, domain in domains.items():
        kept += [f"{name}.area"] * (domain.area > 0)
        own = tuple(key for key in LOCAL if getattr(domain, key) is not None or f"{name}.{key}" in varied)
        borders.append(Border(name, own, domain.width > 0 or f"{name}.width" in varied, len(kept)))
    return Tiling(tuple(borders), tuple(kept[: len(kept) - covers(domains, area)]))


def are_plain(domains: Mapping[str, Domain], c: Values) -> bool:
    """Return whether no domain differs from the rest of the surface, so that none adds anything."""
    return not any(
        domain.line_tension
        or domain.force
        or domain.extras
        or any(getattr(domain, key) not in (None, c[key]) for key in LOCAL)
        for domain in domains.values()
    )


def check_domains(domains: Mapping[str, Domain], c: Values) -> None:
    """Refuse too many domains, and fades that overlap so that the rigidity is not positive everywhere."""
    if len(domains) > MOST_DOMAINS:
        raise ValueError(f"An energy can have at most {MOST_DOMAINS} domains, not {len(domains):,}.")
    if len(domains) < 2 or not any(domain.width for domain in domains.values()):
        return
    areas, widths = np.array([(domain.area, domain.width) for domain in domains.values()]).T
    rises = np.diff([c[f"{name}.bending_rigidity"] for name in domains] + [c["bending_rigidity"]])
    borders, widths = areas.cumsum(), np.maximum(widths, 1e-12 * max(areas.sum(), widths.max()))
    places = np.maximum(borders + np.linspace(-8, 8, 65)[:, None] * widths, 0).ravel()
    rigidity = c["bending_rigidity"] - (1 - np.tanh((places[:, None] - borders) / widths)) / 2 @ rises
    if rigidity.min() <= 0:
        raise ValueError(
            f"The domains' fades overlap so that the bending rigidity is {rigidity.min():.3g} at an area of "
            f"{places[rigidity.argmin()]:.4g} from the first end. Make the widths smaller, or more alike."
        )


def check_room(domains: Mapping[str, Domain], area: float, whose: str) -> None:
    """Refuse domains that need more than this area."""
    if total_area(domains) > area and not covers(domains, area):
        raise ValueError(
            f"The domains need an area of {total_area(domains):.10g} in all, but {whose} is only {area:.10g}."
        )


def check_derivative(domains: Mapping[str, Domain], area: float | None, name: str) -> None:
    """Refuse a derivative by an area at which a region appears. With a line tension it is infinite."""
    if any(name == f"{key}.area" and not domain.area for key, domain in domains.items()):
        raise ValueError(f"{name} is 0, where the energy may have no derivative by it. Give the domain a small area.")
    if name in ("area", *(f"{each}.area" for each in domains)) and covers(domains, area):
        raise ValueError(
            f"The domains cover the whole surface, so {name} cannot change both ways. Leave the last domain out, and "
            "give its coefficients to the Energy: it is then the rest of the surface."
        )
