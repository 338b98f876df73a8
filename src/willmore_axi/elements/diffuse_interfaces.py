"""The error of a mesh on which a diffuse interface between domains may fall between the Gauss points."""

import numpy as np

from willmore_axi.elements.layout import NODE_AREA, NODE_R
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.model.domains import LOCAL
from willmore_axi.surface.geometry import Array

_BLIND = 40.0  # interface widths: in a longer element, the error indicator misses a diffuse interface
_ORDER = 12  # of an element's error in its length, as the survey takes it
_NARROWEST = 2e-7  # of the extent, along the profile: rounding would spoil elements that resolve a narrower interface


def unseen_energy(problem: Problem, shape: Shape) -> tuple[Array, float]:
    """Estimate the energy of unresolved diffuse interfaces, beyond that of sharp borders.

    First is the share of each element, which cutting it would bring to light, and then what no mesh can resolve.
    """
    values, slots, borders = shape.values, problem.slots, problem.tiling.borders
    levels = [[slots[f"{each.name}.{key}" if key in each.own else key] for key in LOCAL] for each in borders]
    rigidity, curvature, gaussian = values[[*levels, [slots[key] for key in LOCAL]]].T
    faded = [k for k, each in enumerate(borders) if each.faded]
    widths = np.abs(values[[slots[f"{borders[k].name}.width"] for k in faded]])[:, None]
    nodes = shape.mesh.sites[[borders[k].site for k in faded]]
    rows, areas = shape.rows[nodes, :, None], shape.rows[:, NODE_AREA]

    # The term that is linear in a jump cancels between the two sides, but the errors of their quadrature do not.
    jumps = np.abs(np.diff(curvature))[faded, None]
    bending = rigidity.max() * jumps * (jumps + 1 / shape.size.scales)
    stiffening = (np.abs(np.diff(rigidity)) + np.abs(np.diff(gaussian)))[faded, None]
    density = bending + stiffening * (shape.size.scales**-2 + np.abs(curvature).max() ** 2)
    distance = np.maximum(np.maximum(areas[:-1] - rows[:, NODE_AREA], rows[:, NODE_AREA] - areas[1:]), 0)
    blindness = np.clip(np.diff(areas) / (_BLIND * widths), 0, 1) ** _ORDER
    unseen = widths * density * np.exp(-2 * distance / widths) * blindness
    least = _NARROWEST * shape.size.extent
    too_narrow = (widths < np.pi * least * (2 * rows[:, NODE_R] + least))[:, 0]
    return unseen[~too_narrow].sum(axis=0), float(unseen[too_narrow].sum())
