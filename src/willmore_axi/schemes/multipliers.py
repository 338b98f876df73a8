"""Newton's method for the area and volume multipliers of §5.1.1, compiled, for both schemes.

Right side 0 is the step's own, and 1 and 2 are those of λ_A and λ_V, as in (5.8).
"""

import math

from willmore_axi.linalg.blocks import store_vector
from willmore_axi.linalg.jit import inlined
from willmore_axi.schemes.frame import Frame, following
from willmore_axi.schemes.problem import CONSERVED_TO, MOST_ITERATIONS, Problem
from willmore_axi.surface.geometry import Array


@inlined
def assemble_gradients(columns: Array, frame: Frame, points: Array) -> None:
    """Put minus the gradients of area and volume, (4.27) and (4.28), into right sides 1 and 2."""
    length, tau, nodes = frame.length, frame.tau, len(points)
    before = nodes - 1
    for j in range(nodes):
        r, r_in, r_out = points[j, 0], points[before, 0], points[following(j, nodes), 0]
        area_r = (r + r_in) * tau[before, 0] - (r + r_out) * tau[j, 0] + 2 * frame.weight[j]
        area_z = (r + r_in) * tau[before, 1] - (r + r_out) * tau[j, 1]
        into, out = length[before] * (2 * r + r_in) / 3, length[j] * (2 * r + r_out) / 3
        volume_r, volume_z = -into * tau[before, 1] - out * tau[j, 1], into * tau[before, 0] + out * tau[j, 0]
        store_vector(columns, 1, j, (-math.pi * area_r, -math.pi * area_z, 0.0, 0.0))
        store_vector(columns, 2, j, (-math.pi * volume_r, -math.pi * volume_z, 0.0, 0.0))
        columns[1, j, 4] = columns[2, j, 4] = 0.0
        before = j


@inlined
def combined(columns: Array, j: int, i: int, lambda_a: float, lambda_v: float) -> float:
    """Return unknown i at node j for these multipliers."""
    return columns[0, j, i] + lambda_a * columns[1, j, i] + lambda_v * columns[2, j, i]


@inlined
def find_multipliers(columns: Array, points: Array, edges: int, problem: Problem, multipliers: Array) -> bool:
    """Improve the multipliers in place until (5.7b) holds, and return whether it does."""
    for iteration in range(MOST_ITERATIONS):
        area, volume, a_a, a_v, v_a, v_v = _constraints(columns, points, edges, multipliers[0], multipliers[1])
        area_miss, volume_miss = area - problem.area, volume - problem.volume
        if not problem.area:
            area_miss, a_a, a_v = 0.0, 1.0, 0.0
        if not problem.volume:
            volume_miss, v_a, v_v = 0.0, 0.0, 1.0
        met = abs(area_miss) <= CONSERVED_TO * area and abs(volume_miss) <= CONSERVED_TO * abs(volume)
        determinant = a_a * v_v - a_v * v_a
        if (met and iteration) or not determinant:
            return met
        if problem.area:
            multipliers[0] -= (v_v * area_miss - a_v * volume_miss) / determinant
        if problem.volume:
            multipliers[1] -= (a_a * volume_miss - v_a * area_miss) / determinant
    return False


@inlined
def _constraints(columns: Array, points: Array, edges: int, lambda_a: float, lambda_v: float) -> tuple[float, ...]:
    """Return the new curve's area and volume, and their derivatives by λ_A and λ_V."""
    area = volume = a_a = a_v = v_a = v_v = 0.0
    r = points[0, 0] + combined(columns, 0, 0, lambda_a, lambda_v)
    z = points[0, 1] + combined(columns, 0, 1, lambda_a, lambda_v)
    for j in range(edges):
        k = following(j, len(points))
        next_r = points[k, 0] + combined(columns, k, 0, lambda_a, lambda_v)
        next_z = points[k, 1] + combined(columns, k, 1, lambda_a, lambda_v)
        edge = r, next_r, next_z - z, math.sqrt((next_r - r) ** 2 + (next_z - z) ** 2)
        area += (r + next_r) * edge[3]
        volume -= (r * r + r * next_r + next_r * next_r) * edge[2]
        by_area = _rates(edge, columns[1, j, 0], columns[1, k, 0], columns[1, k, 1] - columns[1, j, 1])
        by_volume = _rates(edge, columns[2, j, 0], columns[2, k, 0], columns[2, k, 1] - columns[2, j, 1])
        a_a, v_a, a_v, v_v = a_a + by_area[0], v_a + by_area[1], a_v + by_volume[0], v_v + by_volume[1]
        r, z = next_r, next_z
    third = math.pi / 3
    return math.pi * area, third * volume, math.pi * a_a, math.pi * a_v, third * v_a, third * v_v


@inlined
def _rates(edge: tuple[float, ...], tail: float, head: float, rise: float) -> tuple[float, float]:
    """Return how an edge's terms in area and volume change as its two r and its dz do."""
    r, next_r, dz, length = edge
    area = (tail + head) * length + (r + next_r) / length * ((next_r - r) * (head - tail) + dz * rise)
    squares = r * r + r * next_r + next_r * next_r
    return area, -((2 * r + next_r) * tail + (r + 2 * next_r) * head) * dz - squares * rise
