"""The assembled equations are the derivatives of the discrete Lagrangians of §4, written here from scratch."""

import numpy as np
import pytest
from cases import END_PAIRS, EVERY_TERM, wavy

import willmore_axi as wa
from willmore_axi.schemes.kappa import sparse as kappa_scheme
from willmore_axi.schemes.kappa_s import sparse as kappa_s_scheme
from willmore_axi.schemes.problem import Coefficients, Problem, Unknowns, boundary
from willmore_axi.surface.curve import with_clamp_angles
from willmore_axi.surface.geometry import make_mesh

E = EVERY_TERM
COEFFICIENTS = Coefficients(*(getattr(E, name) for name in Coefficients._fields))
NODES, WEIGHTS = np.polynomial.legendre.leggauss(3)
GAUSS, TRAPEZOID = list(zip((NODES + 1) / 2, WEIGHTS / 2, strict=True)), [(0, 0.5), (1, 0.5)]


def edges_of(x, periodic):
    for a in range(len(x) - (not periodic)):
        b = (a + 1) % len(x)
        length = np.linalg.norm(x[b] - x[a])
        tau = (x[b] - x[a]) / length
        yield a, b, length, tau, np.array([-tau[1], tau[0]])


def boundary_terms(x, y, m, ends, weighted):
    total = 0.0
    for j, end in zip((0, -1), ends or (), strict=False):
        weight = x[j, 0] if weighted else 1
        if isinstance(end, wa.Clamped):
            total += weight * np.dot((np.sin(end.angle), np.cos(end.angle)), y[j])
        elif end != wa.Axis():
            total += np.dot(m[j], weight * y[j] - (2 * np.pi * E.gaussian_rigidity, 0))
        if end in (wa.Free(), wa.Semifree(along="r")):
            total += 2 * np.pi * E.line_tension * x[j, 0]
    return total


def density(k_m):
    return np.pi * (E.bending_rigidity * (k_m - E.spontaneous_curvature) ** 2 + 2 * E.tension)


def kappa_lagrangian(x, y, kappa, m, ends):
    normals, lengths = np.zeros_like(x), np.zeros(len(x))
    for a, b, length, _, nu in edges_of(x, ends is None):
        normals[[a, b]] += length * nu
        lengths[[a, b]] += length
    total, curvature = boundary_terms(x, y, m, ends, False), 0.0
    for a, b, length, tau, nu in edges_of(x, ends is None):
        total -= tau @ (y[b] - y[a])
        for j in (a, b):
            r = x[j, 0]
            k_m = kappa[j] - normals[j, 0] / lengths[j] / r if r else 2 * kappa[j]
            total += length / 2 * (density(k_m) * r - kappa[j] * nu @ y[j])
            curvature += np.pi * length * (r * kappa[j] - nu[0])
    return total + E.ade_rigidity / 2 * (curvature - E.ade_reference) ** 2


def kappa_s_lagrangian(x, y, kappa, m, ends, rule):
    total, curvature = boundary_terms(x, y, m, ends, True), 0.0
    for a, b, length, tau, nu in edges_of(x, ends is None):
        for xi, weight in rule:
            r, k, y_here = ((1 - xi) * f[a] + xi * f[b] for f in (x[:, 0], kappa, y))
            total += weight * (length * (density(k) * r - r * k * nu @ y_here - y_here[0]) - r * tau @ (y[b] - y[a]))
            curvature += 2 * np.pi * weight * length * r * k
    return total + E.ade_rigidity / 2 * (curvature - E.ade_reference) ** 2


def gradient(function, array, free):
    slopes = []
    for index in zip(*np.nonzero(free), strict=True):
        original, values = array[index], []
        for shift in (1e-6, -1e-6):
            array[index] = original + shift
            values.append(function())
        array[index] = original
        slopes.append((values[0] - values[1]) / 2e-6)
    return slopes


@pytest.mark.parametrize("ends", END_PAIRS[:2] + END_PAIRS[2::4], ids=str)
@pytest.mark.parametrize("rule", [None, GAUSS, TRAPEZOID], ids=["kappa", "kappa_s", "lumped"])
def test_equations_are_the_derivatives_of_the_lagrangian(ends, rule):
    curve, rng = with_clamp_angles(wavy(*ends, edges=6)), np.random.default_rng(1)
    x = curve.points * (1 + 0.05 * rng.normal(size=curve.points.shape))
    y, kappa, m = rng.normal(size=x.shape), rng.normal(size=len(x)), rng.normal(size=(2, 2))
    flags = tuple(map(boundary, curve.ends or (None, None)))
    has_kappa, moves = (x[:, 0] > 0) | (rule is GAUSS), np.ones(x.shape, dtype=bool)
    kappa *= has_kappa
    moves[[0, -1]] = [(end.moves_r, end.moves_z) for end in flags]
    problem = Problem(COEFFICIENTS, flags, curve.periodic, bool(rule), rule is not GAUSS, True, 0, 0)
    scheme = kappa_s_scheme if rule else kappa_scheme
    equations = scheme.equations(make_mesh(x, curve.periodic), Unknowns(x, y, kappa, m, np.zeros(2)), problem)

    def lagrangian():
        return (
            kappa_s_lagrangian(x, y, kappa, m, curve.ends, rule)
            if rule
            else kappa_lagrangian(x, y, kappa, m, curve.ends)
        )

    n_r, n_z = equations.normals
    by_x = -(equations.force + equations.stiffness @ y)
    by_kappa = equations.mass @ kappa - n_r @ y[:, 0] - n_z @ y[:, 1] - equations.preferred
    by_y = equations.remainder - np.column_stack([n_r @ kappa, n_z @ kappa])
    by_y[[0, -1]] += m * (equations.rim_weight * [end.hinged for end in flags])[:, None]
    for array, free, ours in ((x, moves, by_x), (kappa, has_kappa, by_kappa), (y, np.ones_like(moves), by_y)):
        np.testing.assert_allclose(ours[free], gradient(lagrangian, array, free), atol=1e-6)
