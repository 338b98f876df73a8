"""Where the borders between domains are, on a polygon and on the smooth curve that a solver found."""

import numpy as np

from willmore_axi.elements.layout import NODE_R, NODE_Z
from willmore_axi.model.domains import tiling_of
from willmore_axi.model.energy import Energy
from willmore_axi.model.obstacles import contacts_of
from willmore_axi.surface.curve import Smooth
from willmore_axi.surface.geometry import Array, Indices

Borders = dict[str, tuple[float, float]]


def sites_of(smooth: Smooth) -> Indices:
    """Return the nodes at the two ends and between regions."""
    return smooth.regions[smooth.arcs].searchsorted(np.arange(smooth.regions[-1] + 2))


def borders_of(model: Energy, smooth: Smooth, area: float | None) -> Borders:
    """Return (r, z) of each domain's far border, on a curve that holds this area or none."""
    tiling, places = tiling_of(model.domains, area), smooth.rows[sites_of(smooth), NODE_R : NODE_Z + 1]
    if lines := len(places) - 2 - len(tiling.kept):  # in format 2, contact lines were sites next to the poles
        gaps = [min(abs(each.gaps(places[site])) for each in contacts_of(model).values()) for site in (1, -2)]
        places = np.delete(places, [1, -2] if lines == 2 else 1 if gaps[0] <= gaps[1] else -2, axis=0)
    return {each.name: (float(places[each.site, 0]), float(places[each.site, 1])) for each in tiling.borders}


def places_with(areas: Array, places: Array, r: Array, whole: float) -> Array:
    """Return the arc lengths within which a polygon has the shares of its area that these areas are of a whole."""
    edges = np.diff(places)
    so_far = np.append(0, np.cumsum(np.pi * (r[1:] + r[:-1]) * edges))
    areas = areas * (so_far[-1] / whole)
    k = np.clip(so_far.searchsorted(areas) - 1, 0, len(edges) - 1)
    beyond = (areas - so_far[k]) / np.pi
    radii = np.sqrt(np.maximum(r[k] ** 2 + (r[k + 1] - r[k]) / edges[k] * beyond, 0))
    return np.asarray(places[k] + np.divide(beyond, r[k] + radii, out=np.zeros(len(k)), where=beyond > 0))
