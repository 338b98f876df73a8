"""The curve that the unknowns describe: at the Gauss points, and anywhere else.

Within an element, r is linear between the nodes plus the bridge of cos ψ, and z and the area likewise. So the curve is
whole, and stays off the axis, even while Newton's method has yet to close the links.
"""

import math
from typing import Any

import numpy as np

from willmore_axi.elements.basis import (
    AREA_BLEND,
    AREA_BRIDGE_COLUMNS,
    BASIS,
    BASIS_SLOPES,
    BRIDGE_COLUMNS,
    BRIDGE_SERIES,
    BUBBLES,
    DEGREE,
    POINTS,
    SERIES,
    XI,
)
from willmore_axi.elements.layout import (
    AREA,
    COLUMNS,
    COS,
    FIELDS,
    NODE_AREA,
    NODE_R,
    NODE_SLOPE,
    NODE_Z,
    SIN,
    SLOPE,
    TURN,
    WIDTH,
    Mesh,
    R,
    Z,
)
from willmore_axi.linalg.jit import inlined, kernel
from willmore_axi.linalg.lanes import row, spread, store
from willmore_axi.surface.geometry import Array

# What `sample` gives at each place: ψ, r, z and dψ/ds.
SAMPLED_SLOPE, SAMPLED_R, SAMPLED_Z, SAMPLED_BEND = range(4)

_RISING = 2 - 1 / np.arange(1, POINTS + 2)  # (2k + 1) / (k + 1), of Legendre's recurrence


@kernel
def fill_fields(mesh: Mesh, x: Array, fields: Array) -> bool:
    """Write the fields of each element and then of each site. Return whether the curve is finite and off the axis."""
    elements, valid = len(mesh.shares), True
    for e in range(elements):
        left, right, own = x[e * COLUMNS :], x[(e + 1) * COLUMNS :], fields[e]
        width = mesh.shares[e] * x[(elements + 1) * COLUMNS + mesh.arcs[e]]
        rise = right[NODE_SLOPE] - left[NODE_SLOPE]
        slope, turn = left[NODE_SLOPE] + rise * row(XI), spread(rise)
        for k in range(BUBBLES):
            slope, turn = slope + left[k] * row(BASIS, k), turn + left[k] * row(BASIS_SLOPES, k)
        store(slope, own, SLOPE)
        store(turn, own, TURN)
        store(width, own, WIDTH)
        for q in range(POINTS):
            own[SIN, q], own[COS, q] = np.sin(own[SLOPE, q]), np.cos(own[SLOPE, q])
        store(_bridged(left[NODE_R], right[NODE_R], width, own[COS]), own, R)
        store(_bridged(left[NODE_Z], right[NODE_Z], -width, own[SIN]), own, Z)
        blended = left[NODE_AREA] + (right[NODE_AREA] - left[NODE_AREA]) * row(AREA_BLEND)
        store(blended + 2 * math.pi * width * combination(AREA_BRIDGE_COLUMNS, own[R]), own, AREA)
        for q in range(POINTS):
            valid &= 0 < own[R, q] < math.inf and width > 0 and math.isfinite(own[Z, q])
    for k in range(len(mesh.sites)):
        node, own = x[mesh.sites[k] * COLUMNS :], fields[elements + k]
        angle = node[NODE_SLOPE]
        values = angle, 0.0, 1.0, node[NODE_R], node[NODE_Z], node[NODE_AREA], np.sin(angle), np.cos(angle)
        for field in range(FIELDS):
            store(values[field], own, field)
    return valid


@inlined
def combination(matrix: Array, weights: Array) -> Any:
    """Return the sum of a matrix's rows, each times its weight."""
    result = spread(0.0)
    for m in range(POINTS):
        result = result + weights[m] * row(matrix, m)
    return result


@inlined
def _bridged(left: float, right: float, factor: float, rate: Array) -> Any:
    return left + (right - left) * row(XI) + factor * combination(BRIDGE_COLUMNS, rate)


@kernel
def sample(x: Array, fields: Array, knots: Array, places: Array, series: Array, out: Array) -> None:
    """Write ψ, r, z and dψ/ds at these arc lengths. knots are those of the nodes, and series is a workspace."""
    e, ready = 0, -1
    for i in range(len(places)):
        while e and places[i] < knots[e]:
            e -= 1
        while e + 2 < len(knots) and places[i] > knots[e + 1]:
            e += 1
        if e != ready:
            _fill_series(x[e * COLUMNS :], x[(e + 1) * COLUMNS :], fields[e], series)
            ready = e
        t = 2 * (places[i] - knots[e]) / (knots[e + 1] - knots[e]) - 1
        before, now, rise = 0.0, 1.0, 0.0  # P_{k−1}, P_k and P_k′
        slope = r = z = bend = 0.0
        for k in range(POINTS + 1):
            slope, bend = slope + series[SAMPLED_SLOPE, k] * now, bend + series[SAMPLED_SLOPE, k] * rise
            r, z = r + series[SAMPLED_R, k] * now, z + series[SAMPLED_Z, k] * now
            before, now, rise = now, _RISING[k] * t * now - (_RISING[k] - 1) * before, t * rise + (k + 1) * now
        out[SAMPLED_SLOPE, i], out[SAMPLED_R, i], out[SAMPLED_Z, i] = slope, r, z
        out[SAMPLED_BEND, i] = 2 * bend / fields[e, WIDTH, 0]


@inlined
def _fill_series(left: Array, right: Array, own: Array, series: Array) -> None:
    """Write the Legendre coefficients of ψ, r and z on one element."""
    for k in range(POINTS + 1):
        slope = right[NODE_SLOPE] * SERIES[DEGREE, k]
        for j in range(DEGREE):
            slope += left[j] * SERIES[j, k]
        r = z = 0.0
        for m in range(POINTS):
            r, z = r + BRIDGE_SERIES[k, m] * own[COS, m], z - BRIDGE_SERIES[k, m] * own[SIN, m]
        at_left, at_right = SERIES[BUBBLES, k], SERIES[DEGREE, k]
        series[SAMPLED_SLOPE, k] = slope
        series[SAMPLED_R, k] = own[WIDTH, 0] * r + at_left * left[NODE_R] + at_right * right[NODE_R]
        series[SAMPLED_Z, k] = own[WIDTH, 0] * z + at_left * left[NODE_Z] + at_right * right[NODE_Z]
