"""The gradient and the exact Hessian of the implicit step's Lagrangian,

    E + ½ Σ |X − anchor|²_drag + λ_A (A − A₀) + λ_V (V − V₀) + Σ η·(X_j + L share_j τ_j − X_{j+1}).

The area difference enters as σ (M − M₀) − σ² / 2β with one more unknown σ, which keeps the Hessian banded.
"""

import math
from typing import NamedTuple

from willmore_axi.elements.chain import ADE, AREA, BORDERS, CLOSURE, LENGTH, VOLUME, Chain, Setting
from willmore_axi.elements.terms import (
    TWO_PI,
    Density,
    Half,
    Jet,
    half_edge,
    rim_energy,
    surface_energy,
)
from willmore_axi.linalg.jit import inlined, kernel
from willmore_axi.linalg.riccati import (
    LEVER_R,
    LEVER_Z,
    R_NEXT,
    RIGHT,
    RR,
    RT,
    RZ,
    T_NEXT,
    TT,
    ZZ,
    Matrix,
    factor,
    solve,
)
from willmore_axi.surface.geometry import Array, Indices

# The columns of a drag table: the anchor, the friction tensor over dt, and a shift of ϰ̄ at that node.
ANCHOR_R, ANCHOR_Z, DRAG_RR, DRAG_RZ, DRAG_ZZ, PREFERRED = range(6)


@kernel
def newton_step(
    chain: Chain, setting: Setting, drag: Array, stretches: Array, free: Indices, matrix: Matrix, step: Chain
) -> int:
    """Assemble, factor and solve, and return what `factor` returns.

    Each row of stretches is a way to change the edges' lengths, with a border of its own. The first is the
    chain's length, which changes all edges alike.
    """
    _assemble_cells(chain, setting, drag, stretches, matrix)
    _assemble_links(chain, drag, matrix)
    _assemble_ends(chain, setting, matrix)
    negatives = factor(matrix, free)
    solve(matrix, free, step.rows, step.borders)
    return negatives


@inlined
def stretch_border(k: int) -> int:
    """Return the border of stretch k. Each but the first is followed by that of the neck that it serves."""
    return BORDERS + 2 * (k - 1) if k else LENGTH


@kernel
def evaluate(chain: Chain, setting: Setting, cells: Array) -> float:
    """Return the energy, and write each cell's mean curvature and area. The energy is NaN if a cell has none."""
    rows, shares, length, energy = chain.rows, chain.shares, chain.borders[LENGTH], setting.energy
    total = curvature = 0.0
    sin_in, cos_in = math.sin(rows[0, 2]), math.cos(rows[0, 2])
    for j in range(len(shares)):
        sin, cos = math.sin(rows[j + 1, 2]), math.cos(rows[j + 1, 2])
        into = half_edge(rows[j, 0], 0.0, sin_in, cos_in, shares[j - 1], length, -1.0)
        out = half_edge(rows[j, 0], rows[j + 1, 2] - rows[j, 2], sin, cos, shares[j], length, 1.0)
        m, a = into.m.value + out.m.value, into.a.value + out.a.value
        total += surface_energy(m, a, energy.spontaneous_curvature, energy).value if a > 0 else math.nan
        curvature += TWO_PI * m
        cells[j, 0], cells[j, 1] = m / a, TWO_PI * a
        sin_in, cos_in = sin, cos
    for side, end in enumerate(setting.ends):
        total += rim_energy(rows[-side, 0], rows[-side, 2], 2.0 * side - 1, end, energy)[0]
    return total + energy.ade_rigidity / 2 * (curvature - energy.ade_reference) ** 2


@inlined
def _weighted(half: Half, by_m: float, by_a: float, by_v: float) -> Jet:
    m, a, v = half
    return Jet(
        0.0,
        by_m * m.r + by_a * a.r + by_v * v.r,
        by_m * m.t + by_a * a.t + by_v * v.t,
        by_m * m.l + by_a * a.l + by_v * v.l,
        by_m * m.rr + by_a * a.rr + by_v * v.rr,
        by_m * m.rt + by_a * a.rt + by_v * v.rt,
        by_m * m.rl + by_a * a.rl + by_v * v.rl,
        by_m * m.tt + by_a * a.tt + by_v * v.tt,
        by_m * m.tl + by_a * a.tl + by_v * v.tl,
        by_m * m.ll + by_a * a.ll + by_v * v.ll,
    )


@inlined
def _second(f: Density, x: tuple[float, float], y: tuple[float, float]) -> float:
    """Return F's second derivative along two changes of (m, a)."""
    return (f.mm * x[0] + f.ma * x[1]) * y[0] + (f.ma * x[0] + f.aa * x[1]) * y[1]


@inlined
def _put(columns: Array, k: int, j: int, by_r: float, by_in: float, by_out: float) -> None:
    """Give column k node j's entries. Its θ in this row already holds the part from the node before."""
    columns[k, j, 0] = by_r
    columns[k, j, 2] += by_in
    columns[k, j + 1, 2] = by_out


class Cell(NamedTuple):
    """A node's two half edges, its energy, and each half's part of the Lagrangian's derivatives."""

    into: Half
    out: Half
    f: Density
    i: Jet
    o: Jet


@inlined
def _assemble_cells(chain: Chain, setting: Setting, drag: Array, stretches: Array, matrix: Matrix) -> None:
    """Start the matrix with the surface energy, the three integral constraints and the stretches."""
    (rows, borders, shares), band, columns, corner = chain, matrix.band, matrix.columns, matrix.corner
    length, energy = borders[LENGTH], setting.energy
    band[0, TT] = columns[AREA, 0, 2] = columns[VOLUME, 0, 2] = columns[ADE, 0, 2] = columns[RIGHT, 0, 2] = 0.0
    for k in range(len(stretches)):
        border = stretch_border(k)
        columns[border, 0, 2] = corner[RIGHT, border] = 0.0
        for other in range(corner.shape[1]):
            corner[border, other] = 0.0
    area = volume = curvature = 0.0
    sin_in, cos_in = math.sin(rows[0, 2]), math.cos(rows[0, 2])
    for j in range(len(shares)):
        sin, cos = math.sin(rows[j + 1, 2]), math.cos(rows[j + 1, 2])
        into = half_edge(rows[j, 0], 0.0, sin_in, cos_in, shares[j - 1], length, -1.0)
        out = half_edge(rows[j, 0], rows[j + 1, 2] - rows[j, 2], sin, cos, shares[j], length, 1.0)
        m, a = into.m.value + out.m.value, into.a.value + out.a.value
        f = surface_energy(m, a, energy.spontaneous_curvature + drag[j, PREFERRED], energy)
        by_m, by_a, by_v = f.m + TWO_PI * borders[ADE], f.a + TWO_PI * borders[AREA], math.pi * borders[VOLUME]
        i, o = _weighted(into, by_m, by_a, by_v), _weighted(out, by_m, by_a, by_v)
        d_r, d_in, d_out = (out.m.r, into.a.r + out.a.r), (into.m.t, into.a.t), (out.m.t, out.a.t)

        band[j, RR], band[j, RT] = i.rr + o.rr + _second(f, d_r, d_r), i.rt + _second(f, d_r, d_in)
        band[j, R_NEXT], band[j, T_NEXT] = o.rt + _second(f, d_r, d_out), _second(f, d_in, d_out)
        band[j, TT] += i.tt + _second(f, d_in, d_in)
        band[j + 1, TT] = o.tt + _second(f, d_out, d_out)
        _put(columns, RIGHT, j, i.r + o.r, i.t, o.t)
        _put(columns, AREA, j, TWO_PI * d_r[1], TWO_PI * d_in[1], TWO_PI * d_out[1])
        _put(columns, VOLUME, j, math.pi * (into.v.r + out.v.r), math.pi * into.v.t, math.pi * out.v.t)
        _put(columns, ADE, j, TWO_PI * d_r[0], TWO_PI * d_in[0], TWO_PI * d_out[0])
        edge = shares[j] * cos, shares[j] * sin, rows[j, 3], rows[j, 4]
        _add_stretches(columns, corner, stretches, j, Cell(into, out, f, i, o), edge)
        area, volume, curvature = area + a, volume + into.v.value + out.v.value, curvature + m
        sin_in, cos_in = sin, cos
    for k in (AREA, VOLUME, ADE):
        corner[k, LENGTH] = corner[LENGTH, k]
    corner[ADE, ADE] = -1 / energy.ade_rigidity if energy.ade_rigidity else 0.0
    corner[RIGHT, AREA], corner[RIGHT, VOLUME] = TWO_PI * area - setting.area, math.pi * volume - setting.volume
    corner[RIGHT, ADE] = TWO_PI * curvature - energy.ade_reference + corner[ADE, ADE] * borders[ADE]


@inlined
def _add_stretches(
    columns: Array, corner: Array, stretches: Array, j: int, cell: Cell, edge: tuple[float, ...]
) -> None:
    """Add what node j and the edge that leaves it give to the stretches. edge is share τ, then η."""
    into, out, f, i, o = cell
    e_r, e_z, eta_r, eta_z = edge
    for k in range(len(stretches)):
        border, p, q = stretch_border(k), stretches[k, j - 1], stretches[k, j]
        d = p * into.m.l + q * out.m.l, p * into.a.l + q * out.a.l
        by_r = p * i.rl + q * o.rl + _second(f, d, (out.m.r, into.a.r + out.a.r))
        by_out = q * (o.tl + eta_z * e_r - eta_r * e_z) + _second(f, d, (out.m.t, out.a.t))
        _put(columns, border, j, by_r, p * i.tl + _second(f, d, (into.m.t, into.a.t)), by_out)
        columns[border, j, 3], columns[border, j, 4] = q * e_r, q * e_z
        corner[RIGHT, border] += p * i.l + q * (o.l + eta_r * e_r + eta_z * e_z)
        corner[border, AREA] += TWO_PI * d[1]
        corner[border, VOLUME] += math.pi * (p * into.v.l + q * out.v.l)
        corner[border, ADE] += TWO_PI * d[0]
        for other in range(k + 1):
            s, t = stretches[other, j - 1], stretches[other, j]
            mixed = _second(f, d, (s * into.m.l + t * out.m.l, s * into.a.l + t * out.a.l))
            corner[border, stretch_border(other)] += p * s * i.ll + q * t * o.ll + mixed


@inlined
def _assemble_links(chain: Chain, drag: Array, matrix: Matrix) -> None:
    """Add the drag, and the constraints that tie the nodes to the edges."""
    rows, band, length = chain.rows, matrix.band, chain.borders[LENGTH]
    by_length, right = matrix.columns[LENGTH], matrix.columns[RIGHT]
    eta_r = eta_z = 0.0
    for j in range(len(chain.shares)):
        dr, dz = rows[j, 0] - drag[j, ANCHOR_R], rows[j, 1] - drag[j, ANCHOR_Z]
        band[j, RR] += drag[j, DRAG_RR]
        band[j, RZ], band[j, ZZ] = drag[j, DRAG_RZ], drag[j, DRAG_ZZ]
        right[j, 0] += drag[j, DRAG_RR] * dr + drag[j, DRAG_RZ] * dz + (rows[j, 3] - eta_r)
        right[j, 1] = drag[j, DRAG_RZ] * dr + drag[j, DRAG_ZZ] * dz + (rows[j, 4] - eta_z)

        eta_r, eta_z, e_r, e_z = rows[j, 3], rows[j, 4], length * by_length[j, 3], length * by_length[j, 4]
        band[j, LEVER_R], band[j, LEVER_Z] = -e_z, e_r
        band[j + 1, TT] -= eta_r * e_r + eta_z * e_z
        right[j + 1, 2] += eta_z * e_r - eta_r * e_z
        right[j, 3], right[j, 4] = (rows[j, 0] - rows[j + 1, 0]) + e_r, (rows[j, 1] - rows[j + 1, 1]) + e_z
    right[-1, 0], right[-1, 1] = -eta_r, -eta_z


@inlined
def _assemble_ends(chain: Chain, setting: Setting, matrix: Matrix) -> None:
    """Add the rims' energy, and the conditions on the last row, which every iterate already meets."""
    rows, band, columns = chain.rows, matrix.band, matrix.columns
    for side, end in enumerate(setting.ends):
        _, by_r, by_t, by_tt = rim_energy(rows[-side, 0], rows[-side, 2], 2.0 * side - 1, end, setting.energy)
        columns[RIGHT, -side, 0] += by_r
        columns[RIGHT, -side, 2] += by_t
        band[-side, TT] += by_tt + end.on_axis  # nothing depends on the angle at a pole, so give it a pivot
    for i in range(3):
        columns[CLOSURE + i, -1, i], columns[CLOSURE + i, 0, i] = 1.0, -1.0 * setting.periodic
        columns[RIGHT, -1, i] += chain.borders[CLOSURE + i]
        columns[RIGHT, 0, i] -= chain.borders[CLOSURE + i] * setting.periodic
