"""What a result has along its profile, for plots and files: curvatures, the local tension, the stretch, and domains."""

from typing import Any

import numpy as np

from willmore_axi import checks
from willmore_axi.equilibria.results import Equilibrium, curve_of
from willmore_axi.flow.results import Run
from willmore_axi.model.extras import Skeleton
from willmore_axi.model.polygon_energy import sampled
from willmore_axi.surface import curvature, geometry
from willmore_axi.surface.geometry import Array, Indices

CURVATURES = ("mean_curvature", "gaussian_curvature", "meridional_curvature", "azimuthal_curvature")
QUANTITIES = (*CURVATURES, "local_tension", "stretch")


def values_along(x: Any, name: str, argument: str = "name") -> Array:
    """Return a quantity at each point of a result's curve."""
    curve = curve_of(x)
    if checks.choice(argument, name, QUANTITIES) == "local_tension":
        if not isinstance(x, Equilibrium):
            raise ValueError(f"Only an Equilibrium has a local_tension, and this is a {type(x).__name__}.")
        return x.local_tension
    if name == "stretch":
        if (stretch := stretch_of(x)) is None:
            raise ValueError("Only an Equilibrium or a Run whose energy has a Skeleton has a stretch.")
        return stretch
    meridional, azimuthal = curvature.principal_curvatures(curve.points, curve.periodic)
    return (meridional + azimuthal, meridional * azimuthal, meridional, azimuthal)[CURVATURES.index(name)]


def stretch_of(x: Any) -> Array | None:
    """Return the stretch round the axis of a result's first skeleton, at each point of its curve, if it has one."""
    parts = x.model.extras.values() if isinstance(x, Equilibrium | Run) else ()
    curve, skeleton = curve_of(x), next((part for part in parts if isinstance(part, Skeleton)), None)
    if not (skeleton and curve.ends):
        return None
    place, _ = sampled(curve)
    return np.asarray(np.sqrt(skeleton.squared_stretch(curve.ends, place.r, place.area, place.area[-1])))


def spans_of(x: Any) -> dict[str, tuple[int, int]]:
    """Return the first and the last point of each domain on a result's curve. A bare Curve has no domains."""
    points, spans, first = curve_of(x).points, {}, 0
    for name, border in getattr(x.final if isinstance(x, Run) else x, "borders", {}).items():
        last = first + int(geometry.norm(points[first:] - border).argmin())
        spans[name], first = (first, last), last
    return spans


def edge_numbers(spans: dict[str, tuple[int, int]], edges: int) -> Indices:
    """Return each edge's domain, counted from 1. The rest of the surface has 0."""
    numbers = np.zeros(edges, np.intp)
    for number, (first, last) in enumerate(spans.values(), 1):
        numbers[first:last] = number
    return numbers
