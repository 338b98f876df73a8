"""Measuring a shape: its size and its necks, how well its mesh resolves it, and the size of a change to it."""

import math

from willmore_axi.elements.basis import BUBBLES, DEGREE, POINTS, WEIGHTS
from willmore_axi.elements.layout import (
    BUBBLE_STIFFNESS,
    COLUMNS,
    NODE_R,
    NODE_SLOPE,
    NODE_Z,
    QUADRATURE_ERROR,
    SIN,
    TURN,
    WIDTH,
    Mesh,
    R,
    Z,
)
from willmore_axi.linalg.jit import inlined, kernel
from willmore_axi.surface.geometry import Array

GENTLEST = 3.0  # the least curvature that a length scale assumes, times the profile's length
SHARP = 40.0  # curvature times the profile's length, from which a feature gets a pin

_KINK = 0.2  # a jump of the curvature at a pin by this share of itself is no error of the mesh
_MOST_TURNING = 2.0  # radians in one element; its Gauss rule then integrates sin ψ to rounding
_MOST_SPREAD = 5.0  # of r within one element, for the same to hold of 1/r
_ORDER = 12.0  # the power of an element's length that its squared tail falls with, put a little low
_SLOW_DECAY = 0.03  # of the squared bubbles over two degrees: a singularity is close by, and that order does not hold


@kernel
def measure(mesh: Mesh, fields: Array, scales: Array) -> tuple[float, ...]:
    """Write each element's length scale. Return the extent, length, narrowest neck's r and z, mean z, area and volume.

    A neck is a local minimum of r, or a rim that could close. With none, its r is inf.
    """
    elements = len(mesh.shares)
    first, last = fields[elements], fields[-1]
    widest, low, high = max(first[R, 0], last[R, 0]), min(first[Z, 0], last[Z, 0]), max(first[Z, 0], last[Z, 0])
    length = area = moment = volume = 0.0
    for e in range(elements):
        length += fields[e, WIDTH, 0]
    neck, neck_z, r, z = math.inf, 0.0, first[R, 0], first[Z, 0]
    falling = fields[elements - 1, R, -1] >= r if mesh.periodic else mesh.closable[0]
    for e in range(elements):
        own, sharpest = fields[e], 0.0
        for q in range(POINTS):
            if falling and r <= own[R, q] and r < neck:
                neck, neck_z = r, z
            falling, r, z = own[R, q] <= r, own[R, q], own[Z, q]
            widest, low, high = max(widest, r), min(low, z), max(high, z)
            ring = 2 * math.pi * r * WEIGHTS[q] * own[WIDTH, 0]
            area, moment, volume = area + ring, moment + ring * z, volume + ring * r * own[SIN, q] / 2
            sharpest = max(sharpest, (own[TURN, q] / own[WIDTH, 0]) ** 2 + (own[SIN, q] / r) ** 2)
        scales[e] = 1 / math.sqrt(sharpest + (GENTLEST / length) ** 2)
    if (mesh.periodic and falling and r <= last[R, 0]) or (mesh.closable[1] and last[R, 0] <= r):
        r, z = min(r, last[R, 0]), last[Z, 0]
        neck, neck_z = (r, z) if r < neck else (neck, neck_z)
    return max(2 * widest, high - low), length, neck, neck_z, moment / area, area, volume


@kernel
def assess(
    mesh: Mesh, x: Array, fields: Array, error_data: Array, energy: float, distance: float, angle: float, pieces: Array
) -> tuple[float, float, bool]:
    """Estimate each element's error from its last two bubbles, and write into how many pieces it must be cut.

    They may hold this much energy in all, and move the curve by this distance and this angle. Return their energy,
    which estimates the error; the most pieces; and whether a pin has lost the curvature that holds it in place.
    """
    elements, error, most, length = len(mesh.shares), 0.0, 0.0, 0.0
    for e in range(elements):
        row, own = x[e * COLUMNS :], fields[e]
        tail = row[BUBBLES - 1] ** 2 + row[BUBBLES - 2] ** 2
        own_error = 2 * error_data[e, BUBBLE_STIFFNESS] * tail + error_data[e, QUADRATURE_ERROR]
        excess = max(own_error * elements / energy, tail * max(own[WIDTH, 0] / distance, 1 / angle) ** 2)
        pieces[e] = max(excess ** (1 / _ORDER), _cut_for_quadrature(row, x[(e + 1) * COLUMNS :], own))
        if excess > 1 and tail > _SLOW_DECAY * (row[BUBBLES - 3] ** 2 + row[BUBBLES - 4] ** 2):
            pieces[e] = max(pieces[e], min(excess, 2.0))
        error, most, length = error + own_error, max(most, pieces[e]), length + own[WIDTH, 0]
    adrift = mesh.periodic and mesh.bodies[0] < 0 and _is_adrift(fields[elements - 1], fields[0], 2 / length)
    for e in range(1, elements):
        before, after = mesh.arcs[e - 1], mesh.arcs[e]
        if before != after and mesh.regions[before] == mesh.regions[after] and mesh.bodies[after] < 0:
            adrift |= _is_adrift(fields[e - 1], fields[e], SHARP / 2 / length)
    return error, most, adrift


@inlined
def _cut_for_quadrature(left: Array, right: Array, own: Array) -> float:
    turning, least, most = 0.0, min(left[NODE_R], right[NODE_R]), max(left[NODE_R], right[NODE_R])
    for q in range(POINTS):
        turning += WEIGHTS[q] * abs(own[TURN, q])
        least, most = min(least, own[R, q]), max(most, own[R, q])
    return max(turning / _MOST_TURNING, math.log(most / least) / math.log(_MOST_SPREAD) if least else 0.0)


@inlined
def _is_adrift(before: Array, after: Array, least: float) -> bool:
    """Return whether a pin has left the bend that it follows, or has become a constraint that kinks the curve."""
    sharpest = 0.0
    for q in range(POINTS):
        sharpest = max(sharpest, abs(before[TURN, q]) / before[WIDTH, 0], abs(after[TURN, q]) / after[WIDTH, 0])
    arriving, leaving = before[TURN, POINTS - 1] / before[WIDTH, 0], after[TURN, 0] / after[WIDTH, 0]
    return bool(abs(leaving) < max(least, 0.3 * sharpest) or abs(leaving - arriving) > _KINK * abs(leaving))


@kernel
def stride(mesh: Mesh, x: Array, change: Array) -> float:
    """Return the size of a change: the most that it turns the curve, or alters a radius or a length in proportion."""
    elements, size, length, total = len(mesh.shares), 0.0, 0.0, 0.0
    for k in range((elements + 1) * COLUMNS, (elements + 1) * COLUMNS + len(mesh.regions)):
        size, length = max(size, abs(change[k]) / x[k]), length + x[k]
    for e in range(elements + 1):
        row, r, bulge = change[e * COLUMNS :], x[e * COLUMNS + NODE_R], 0.0
        for k in range(DEGREE - 1):
            bulge += row[k] ** 2
        size = max(size, abs(row[NODE_SLOPE]), math.sqrt(bulge), abs(row[NODE_Z]) / length)
        size, total = max(size, abs(row[NODE_R]) / r if r else 0.0), total + bulge + row[NODE_R]
    return size if math.isfinite(total) else math.inf
