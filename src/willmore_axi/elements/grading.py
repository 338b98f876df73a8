"""Graded meshes: each edge is a fixed fraction of the local length scale."""

import math

import numpy as np

from willmore_axi.elements.chain import LENGTH, Chain, Setting, bends, make_chain
from willmore_axi.linalg.jit import kernel
from willmore_axi.surface.geometry import Array, necks
from willmore_axi.surface.interpolant import interpolate

FEWEST_EDGES = 16


def local_scales(chain: Chain) -> Array:
    """Return each row's length scale: about its least radius of curvature, changing no faster than arc length."""
    scales = np.empty(len(chain.rows))
    _fill_scales(chain.rows, chain.shares, chain.borders[LENGTH], scales)
    return scales


@kernel
def _fill_scales(rows: Array, shares: Array, length: float, scales: Array) -> None:
    nodes, periodic = len(shares), shares[-1] > 0
    for j in range(nodes):
        r, weight = rows[j, 0], length * (shares[j - 1] + shares[j]) / 2
        meridional = (rows[j + 1, 2] - rows[j, 2]) / weight
        if r == 0:
            azimuthal = meridional
        elif not periodic and j in (0, nodes - 1):
            azimuthal = 1 / r  # a small rim is a small feature, whichever way it faces
        else:
            azimuthal = (rows[j + 1, 1] - rows[j - 1 if j else -2, 1]) / (2 * weight * r)
        scales[j] = 1 / math.sqrt(meridional**2 + azimuthal**2 + (3 / length) ** 2)
    for _ in range(2 if periodic else 1):
        for j in range(0 if periodic else 1, nodes):
            scales[j] = min(scales[j], scales[(j - 1) % nodes] + length * shares[j - 1])
        for j in range(nodes - 1 if periodic else nodes - 2, -1, -1):
            scales[j] = min(scales[j], scales[(j + 1) % nodes] + length * shares[j])
    scales[-1] = scales[0 if periodic else -2]


def edge_angles(chain: Chain, scales: Array) -> Array:
    """Return each edge's length over its scale: about the angle that it subtends."""
    return 2 * chain.borders[LENGTH] * chain.shares / (scales[:-1] + scales[1:])


def graded_parameters(chain: Chain, parameters: Array, scales: Array, angle: float) -> Array:
    """Return the parameters of nodes whose edges subtend this angle, given those of the chain's nodes."""
    edges = chain.edges
    growth = np.log(scales[1 : edges + 1] / scales[:edges]) + 1e-30
    count = np.zeros(edges + 1)
    np.cumsum(
        chain.borders[LENGTH] * chain.shares[:edges] / scales[:edges] * growth / np.expm1(growth),
        out=count[1:],
    )
    new_edges = max(FEWEST_EDGES, 2 * math.ceil(count[-1] / angle / 2))
    place = np.interp(np.arange(new_edges + 1) * (count[-1] / new_edges), count, np.arange(edges + 1))
    edge = np.minimum(place.astype(int), edges - 1)
    share = np.expm1(growth[edge] * (place - edge)) / np.expm1(growth[edge])  # exact for a linear scale
    new = parameters[edge] + share * (parameters[edge + 1] - parameters[edge])
    new[-1] = parameters[edges]
    return new


def remeshed(chain: Chain, setting: Setting, scales: Array, angle: float) -> Chain:
    """Return the chain on a mesh whose edges subtend this angle."""
    arc = arc_fractions(chain)
    return resampled(chain, setting, graded_parameters(chain, arc, scales, angle))


def resampled(chain: Chain, setting: Setting, places: Array) -> Chain:
    """Return the chain with its nodes at these fractions of its length, on a spline, with its forces."""
    interpolant = interpolate(chain.points, setting.periodic, smooth=True)
    points = interpolant.spline(places * interpolant.knots[-1])
    points[0], points[-1] = chain.points[0], chain.points[-1]
    new = make_chain(points[:-1] if setting.periodic else points, setting, (chain.rows[0, 2], chain.rows[-1, 2]))
    new.borders[1:] = chain.borders[1:]
    old_middles, middles = np.cumsum(chain.shares) - chain.shares / 2, np.cumsum(new.shares) - new.shares / 2
    for i in (3, 4):
        new.rows[:-1, i] = np.interp(middles, old_middles, chain.rows[:-1, i])
    return new


def needs_new_mesh(chain: Chain, scales: Array, angle: float) -> bool:
    """Return whether an edge has grown too long for this angle, or there are far too many."""
    angles = edge_angles(chain, scales)
    return bool(angles.max() > 1.3 * angle or chain.edges > 1.6 * max(angles.sum() / angle, FEWEST_EDGES))


def arc_fractions(chain: Chain) -> Array:
    """Return how far along the chain each row is, from 0 to 1."""
    return np.concatenate([[0], np.cumsum(chain.shares)])


def round_angle(angle: float, setting: Setting) -> float:
    """Return the angle, made smaller for a shape so nearly a sphere that a coarse polygon could not hold it."""
    deflation = setting.deflation  # a regular polygon's is angle² / 16
    return min(angle * min(1.0, 30 * deflation) ** 0.25, math.sqrt(deflation))


def necks_to_follow(chain: Chain, widest: float) -> tuple[int, ...]:
    """Return the necks, up to eight, that are narrower than this, about as sharp as they are narrow, and well clear
    of each other and of the first and last node, which hold the mesh already."""
    r, found = chain.points[:, 0], necks(chain.points, chain.periodic)
    found = found[r[found] < widest]
    if not len(found):
        return ()
    radius = r[found] / chain.borders[LENGTH]
    gaps = np.diff([0, *arc_fractions(chain)[found], 1])
    found = found[(bends(chain)[found] * radius > 0.5) & (np.minimum(gaps[:-1], gaps[1:]) > 10 * radius)]
    return tuple(sorted(found[np.argsort(r[found])[:8]].tolist()))
