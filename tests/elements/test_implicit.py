"""The implicit step's derivatives against finite differences, and its solver against SciPy's and NumPy's."""

import numpy as np
import pytest
from cases import END_PAIRS, EVERY_TERM, wavy
from pytest import approx

import willmore_axi as wa
from willmore_axi.elements import newton as newton_module
from willmore_axi.elements.chain import (
    ADE,
    AREA,
    BORDERS,
    CLOSURE,
    LENGTH,
    VOLUME,
    Chain,
    make_chain,
    make_setting,
)
from willmore_axi.elements.newton import Newton
from willmore_axi.linalg import riccati
from willmore_axi.model.units import Units
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import with_clamp_angles


def problem(ends, necks=()):
    """Return a workspace and a chain with random forces, which is no solution."""
    curve, rng = with_clamp_angles(wavy(*ends, edges=9)), np.random.default_rng(0)
    setting = make_setting(Units(1, 1).coefficients(EVERY_TERM), curve.ends, 7.0, 2.0 * curve.closed)
    chain = make_chain(curve.points, setting)
    chain.rows[:-1, 3:] = rng.normal(size=(len(chain.shares), 2))
    chain.borders[AREA], chain.borders[VOLUME], chain.borders[ADE] = 0.4, -0.3 * curve.closed, 0.2
    newton = Newton(chain, setting, (0.5, 2.0), necks=necks)
    newton.set_drag(chain, chain.toward(chain._replace(rows=1.1 * chain.rows), 1), 0.7)
    return newton, chain


def shifted(newton, chain, change):
    """Return the chain plus a change of its rows and borders, the necks' stretches included."""
    borders = change[chain.rows.size :]
    length = chain.borders[LENGTH] + borders[LENGTH]
    shares = chain.shares * (1 + borders[BORDERS::2] @ newton.stretches[1:] / length)
    return Chain(chain.rows + change[: chain.rows.size].reshape(-1, 5), chain.borders + borders[:BORDERS], shares)


def residual(newton, chain):
    newton.linearise(chain)
    return np.append(newton.matrix.columns[riccati.RIGHT], newton.matrix.corner[riccati.RIGHT])


@pytest.mark.parametrize("ends", END_PAIRS, ids=str)
def test_hessian_is_the_derivative_of_the_gradient(ends):
    newton, chain = problem(ends)
    size = len(residual(newton, chain))
    matrix, kept = riccati.as_sparse(newton.matrix, newton.free)
    slopes = [
        (residual(newton, shifted(newton, chain, step)) - residual(newton, shifted(newton, chain, -step)))[kept] / 2e-6
        for step in 1e-6 * np.eye(size)[kept]
    ]
    expected = np.array(slopes)
    closure = kept >= chain.rows.size + CLOSURE  # every iterate meets these conditions, so they have no residual
    expected[:, closure] = expected[closure].T
    if ends[1] == wa.Axis():  # the angle at the last pole is given a pivot of 1, as nothing depends on it
        ghost = list(kept).index(chain.rows.size - 3)
        expected[ghost, ghost] += 1
    np.testing.assert_allclose(matrix.toarray(), expected, rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize("ends", END_PAIRS[:2] + END_PAIRS[2::4], ids=str)
def test_gradient_and_stretches_are_the_derivatives_of_the_lagrangian(ends):
    newton, chain = problem(ends, necks=(3, 6))
    energy = newton.setting.energy
    chain.borders[ADE] = 0
    newton.energy(chain)
    chain.borders[ADE] = energy.ade_rigidity * (newton.cells[:, 0] @ newton.cells[:, 1] - energy.ade_reference)
    chain.borders[VOLUME] = 0  # the volume has a test of its own

    def lagrangian(change):
        moved = shifted(newton, chain, change)
        theta, offset = moved.rows[1:, 2], moved.points - newton.drag[:, :2]
        edges = (moved.borders[LENGTH] * moved.shares)[:, None] * np.column_stack([np.cos(theta), np.sin(theta)])
        links = np.sum(moved.rows[:-1, 3:] * (edges - np.diff(moved.rows[:, :2], axis=0)))
        drag = np.sum(newton.drag[:, 2:5] * offset[:, [0, 0, 1]] * offset[:, [0, 1, 1]] * (0.5, 1, 0.5))
        return newton.energy(moved) + moved.borders[AREA] * (newton.cells[:, 1].sum() - 7.0) + links + drag

    gradient = residual(newton, chain)
    matrix, kept = riccati.as_sparse(newton.matrix, newton.free)
    basis = np.eye(len(gradient))
    lengths = [chain.rows.size + border for border in (LENGTH, BORDERS, BORDERS + 2)]
    for k in [*kept[kept < chain.rows.size], *lengths]:
        assert gradient[k] == approx((lagrangian(1e-6 * basis[k]) - lagrangian(-1e-6 * basis[k])) / 2e-6, abs=1e-5)
    for k in lengths[1:]:
        ahead, behind = (residual(newton, shifted(newton, chain, step * basis[k])) for step in (1e-6, -1e-6))
        inner = kept < chain.rows.size
        column = matrix.toarray()[inner, list(kept).index(k)]
        np.testing.assert_allclose(column, (ahead - behind)[kept[inner]] / 2e-6, atol=1e-5)


@pytest.mark.parametrize("ends", END_PAIRS[:2], ids=str)
def test_cells_add_up_to_the_area_and_volume_of_the_polygon(ends):
    newton, chain = problem(ends)
    misses = residual(newton, chain)[chain.rows.size :]
    assert misses[AREA] + 7 == approx(geometry.area(chain.points, chain.periodic), rel=1e-13)
    assert misses[VOLUME] + 2 == approx(geometry.volume(chain.points, chain.periodic), rel=1e-13)


@pytest.mark.parametrize("necks", [(), (3, 6)])
@pytest.mark.parametrize("ends", END_PAIRS, ids=str)
def test_riccati_sweep_matches_the_sparse_lu_and_counts_the_negative_eigenvalues(ends, necks):
    newton, chain = problem(ends, necks)
    newton.drag[:, 2:5] *= -300  # makes some modes unstable
    newton.linearise(chain)
    other = newton.step.copy()
    riccati.solve_by_sparse_lu(newton.matrix, newton.free, other.rows, other.borders)
    np.testing.assert_allclose(newton.step.rows, other.rows, rtol=1e-7, atol=1e-8)
    np.testing.assert_allclose(newton.step.borders, other.borders, rtol=1e-7, atol=1e-8)
    matrix = riccati.as_sparse(newton.matrix, newton.free)[0].toarray()
    constraints = 2 * len(chain.shares) + np.sum(newton.free > 3) - len(necks)
    assert newton.unstable == np.sum(np.linalg.eigvalsh(matrix) < 0) - constraints > 0


def test_flow_is_the_same_when_every_solve_falls_back_on_the_sparse_lu(monkeypatch):
    def final():
        scheme = wa.Adaptive(edges=24, tolerance=1e-2)
        return wa.evolve(wa.shapes.disc(), wa.Energy(), t_end=0.01, scheme=scheme, conserve=["area"]).final.curve

    def doubtful(*arguments):
        step(*arguments)
        arguments[-1].rows[:] = np.nan
        return riccati.DOUBTFUL

    compiled, step = final(), newton_module.newton_step
    monkeypatch.setattr(newton_module, "newton_step", doubtful)
    assert final().points == approx(compiled.points, abs=1e-9)
