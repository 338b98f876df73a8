"""Domains: patches that keep their areas and have coefficients of their own."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from willmore_axi import checks
from willmore_axi.model.description import Coefficient, Place, Values
from willmore_axi.model.parts import Part
from willmore_axi.model.terms import bending, gaussian

MOST_DOMAINS = 32
SAME_AREA = 1e-9  # domains whose areas add up to within this share of a surface's leave no rest

_LOCAL = (*bending.TERM.coefficients, *gaussian.TERM.coefficients)
LOCAL = tuple(each.name for each in _LOCAL)  # the coefficients that a domain may have its own values of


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

    in_order = True
    coefficients = (
        Coefficient("area", lengths=2, energies=0, least=0.0),
        *_LOCAL,
        Coefficient("line_tension", lengths=-1, energies=1),
        Coefficient("width", lengths=2, energies=0, least=0.0),
    )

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
        return {**c, **local}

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
        domain.line_tension or any(getattr(domain, key) not in (None, c[key]) for key in LOCAL)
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
