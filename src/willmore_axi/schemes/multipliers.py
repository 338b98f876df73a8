"""Newton's method for the area and volume multipliers of §5.1.1, compiled, for both schemes."""

import math

from willmore_axi.linalg.jit import inlined
from willmore_axi.linalg.lanes import total
from willmore_axi.linalg.packs import FIRST, PACK, Pack, pack, put, up_to
from willmore_axi.schemes.frame import (
    BY_AREA,
    BY_VOLUME,
    LENGTH,
    OWN,
    TAU,
    UNKNOWNS,
    WEIGHT,
    Frame,
    Pair,
    R,
    X,
    edge_measures,
)
from willmore_axi.schemes.problem import CONSERVED_TO, MOST_ITERATIONS, Problem
from willmore_axi.surface.geometry import Array


@inlined
def assemble_gradients(sides: Array, frame: Frame, level: Array) -> None:
    """Put minus the gradients of area and volume, (4.27) and (4.28), into the multipliers' right sides."""
    for j in range(FIRST, frame.last + 1, PACK):
        r_in, r, r_out = pack(level, R, j - 1), pack(level, R, j), pack(level, R, j + 1)
        h_in, tau_in = pack(frame.table, (LENGTH, TAU), j - 1)
        h_out, tau_out, weight = pack(frame.table, (LENGTH, TAU, WEIGHT), j)
        area_r = (r + r_in) * tau_in[0] - (r + r_out) * tau_out[0] + 2 * weight
        area_z = (r + r_in) * tau_in[1] - (r + r_out) * tau_out[1]
        into, out = h_in * (2 * r + r_in), h_out * (2 * r + r_out)
        volume_r, volume_z = -into * tau_in[1] - out * tau_out[1], into * tau_in[0] + out * tau_out[0]
        put((-math.pi * area_r, -math.pi * area_z, 0.0, 0.0, 0.0), sides[BY_AREA], UNKNOWNS, j)
        put((-math.pi / 3 * volume_r, -math.pi / 3 * volume_z, 0.0, 0.0, 0.0), sides[BY_VOLUME], UNKNOWNS, j)


@inlined
def find_multipliers(sides: Array, level: Array, last_edge: int, problem: Problem, multipliers: Array) -> bool:
    """Improve the multipliers in place until (5.7b) holds, and return whether it does."""
    for iteration in range(MOST_ITERATIONS):
        area, volume, a_a, a_v, v_a, v_v = _constraints(sides, level, last_edge, multipliers[0], multipliers[1])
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
def add_multipliers(sides: Array, last: int, lambda_a: float, lambda_v: float) -> None:
    """Add the multipliers' solutions to the unconstrained one, as in (5.8)."""
    own, by_area, by_volume = sides[OWN], sides[BY_AREA], sides[BY_VOLUME]
    for i in range(len(UNKNOWNS)):
        for j in range(FIRST, last + 1, PACK):
            put(pack(own, i, j) + lambda_a * pack(by_area, i, j) + lambda_v * pack(by_volume, i, j), own, i, j)


@inlined
def _constraints(sides: Array, level: Array, last_edge: int, lambda_a: float, lambda_v: float) -> tuple[float, ...]:
    """Return the new curve's area and volume, and their derivatives by λ_A and λ_V."""
    area = volume = a_a = a_v = v_a = v_v = 0.0
    for j in range(FIRST, last_edge + 1, PACK):
        tail, head = _moved(sides, level, j, lambda_a, lambda_v), _moved(sides, level, j + 1, lambda_a, lambda_v)
        length, its_area, its_volume = edge_measures(tail, head)
        by_area = _rates(tail, head, length, pack(sides[BY_AREA], X, j), pack(sides[BY_AREA], X, j + 1))
        by_volume = _rates(tail, head, length, pack(sides[BY_VOLUME], X, j), pack(sides[BY_VOLUME], X, j + 1))
        area, volume = area + up_to(last_edge, j, its_area), volume + up_to(last_edge, j, its_volume)
        a_a, v_a = a_a + up_to(last_edge, j, by_area[0]), v_a + up_to(last_edge, j, by_area[1])
        a_v, v_v = a_v + up_to(last_edge, j, by_volume[0]), v_v + up_to(last_edge, j, by_volume[1])
    pi, third = math.pi, math.pi / 3
    return (
        pi * total(area),
        third * total(volume),
        pi * total(a_a),
        pi * total(a_v),
        third * total(v_a),
        third * total(v_v),
    )


@inlined
def _moved(sides: Array, level: Array, j: int, lambda_a: float, lambda_v: float) -> Pair:
    """Return the new X for these multipliers."""
    (r, z), own = pack(level, X, j), pack(sides[OWN], X, j)
    by_area, by_volume = pack(sides[BY_AREA], X, j), pack(sides[BY_VOLUME], X, j)
    return (
        r + (own[0] + lambda_a * by_area[0] + lambda_v * by_volume[0]),
        z + (own[1] + lambda_a * by_area[1] + lambda_v * by_volume[1]),
    )


@inlined
def _rates(tail: Pair, head: Pair, length: Pack, tail_rate: Pair, head_rate: Pair) -> Pair:
    """Return how the area and volume of edge_measures change as the edge's two nodes move."""
    r, next_r, dz = tail[0], head[0], head[1] - tail[1]
    spread, rise = head_rate[0] - tail_rate[0], head_rate[1] - tail_rate[1]
    area = (tail_rate[0] + head_rate[0]) * length + (r + next_r) / length * ((next_r - r) * spread + dz * rise)
    squares = r * r + r * next_r + next_r * next_r
    return area, -((2 * r + next_r) * tail_rate[0] + (r + 2 * next_r) * head_rate[0]) * dz - squares * rise
