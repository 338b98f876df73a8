"""The public initial, assemble and step against the stepper, and the paper's theorems by way of them."""

from dataclasses import replace

import numpy as np
import pytest
from cases import BOTH, END_PAIRS, EVERY_TERM, RIMS, SCHEMES, scaled, wavy
from pytest import approx
from scipy.sparse.linalg import spsolve

import willmore_axi as wa

EACH_END = [
    (None, None),
    (wa.Axis(), wa.Axis()),
    *((wa.Axis(), rim) for rim in RIMS),
    *((rim, wa.Navier()) for rim in RIMS),
]
UNCLAMPED = [ends for ends in EACH_END[:7] if wa.Clamped() not in ends]
UNITS = [(1.0, 1.0), (20.0, 80.0), (1e-6, 1e-19), (1e-9, 1e3)]


def assert_same(ours, theirs, tolerance=1e-9):
    pairs = [
        (getattr(ours, name), getattr(theirs, name)) for name in ("energy", "kappa", "y", "conormals", "multipliers")
    ]
    for own, other in [(ours.curve.points, theirs.curve.points), *pairs]:
        assert np.abs(own - other).max() <= tolerance * np.abs(other).max()


@pytest.mark.parametrize("ends", EACH_END, ids=str)
@pytest.mark.parametrize("kind", [wa.Kappa, wa.KappaS])
def test_system_solved_by_spsolve_gives_the_steppers_step_in_any_units(kind, ends):
    for length, rigidity in UNITS:
        (curve, energy), scheme = scaled(wavy(*ends), EVERY_TERM, length, rigidity), kind(1e-4 * length**4 / rigidity)
        stepper = wa.Stepper(curve, energy, scheme=scheme)
        assert_same(scheme.initial(curve, energy), stepper.state.fields, 0)
        system = scheme.assemble(stepper.step().fields, energy)
        assert_same(system.unpack(spsolve(system.matrix, system.right_sides[:, 0])), stepper.step().fields)


@pytest.mark.parametrize(("length", "rigidity"), UNITS[1:3])
@pytest.mark.parametrize("kind", SCHEMES.values(), ids=SCHEMES)
def test_three_solutions_combine_to_the_conserving_step_as_in_5_8(kind, length, rigidity):
    curve, energy = scaled(wavy(wa.Axis(), wa.Axis()), EVERY_TERM, length, rigidity)
    scheme = kind(1e-4 * length**4 / rigidity)
    start = scheme.initial(curve, energy)
    new, system = scheme.step(start, energy, conserve=BOTH), scheme.assemble(start, energy)
    assert_same(new, wa.Stepper(curve, energy, scheme=scheme, conserve=BOTH).step().fields)
    assert_same(system.unpack(spsolve(system.matrix, system.right_sides), new.multipliers), new)


def test_system_and_fields_are_the_papers_in_the_users_units():
    curve, energy, dt = wa.shapes.torus(24, 10, edges=16), wa.Energy(bending_rigidity=80), 0.5
    mesh, fields = wa.discrete.Mesh(curve), wa.Kappa(dt).initial(curve, energy)
    matrix, r = wa.Kappa(dt).assemble(fields, energy).matrix.toarray(), curve.points[:, 0]
    assert matrix == approx(matrix.T)
    assert np.diag(matrix)[:16] == approx(2 * np.pi * r * mesh.weight * mesh.Q[:, 0, 0] / dt)  # (5.1a)
    moment = 2 * np.pi * r * 80 * (fields.kappa - mesh.omega[:, 0] / r)
    assert np.sum(fields.y * mesh.omega, axis=1) == approx(moment)  # (4.15)


def miss_in_the_energy_law(kind, ends, conserve, edges=12):
    """Return |dE/dt + dissipation| over the dissipation, at t = 0.01, for three steps that fall tenfold."""
    curve, misses = wavy(*ends, edges=edges), []
    for dt in (1e-5, 1e-6, 1e-7):
        before = wa.evolve(curve, EVERY_TERM, t_end=0.01, scheme=kind(dt), conserve=conserve).final.fields
        after = kind(dt).step(before, EVERY_TERM, conserve=conserve)
        mesh, velocity = wa.discrete.Mesh(before.curve), (after.curve.points - before.curve.points) / dt
        squares = np.sum(np.einsum("jab,jb->ja", mesh.Q, velocity) ** 2, axis=1)
        dissipation = 2 * np.pi * np.sum(before.curve.points[:, 0] * mesh.weight * squares)
        misses.append(abs((after.energy - before.energy) / dt / dissipation + 1))
    return misses


def assert_vanishes_with_dt(misses):
    assert misses[2] < min(misses[0] / 10, 1e-3), misses


@pytest.mark.parametrize("ends", UNCLAMPED, ids=str)
def test_theorem_4_4_the_energy_of_the_kappa_scheme_falls_by_the_dissipation(ends):
    assert_vanishes_with_dt(miss_in_the_energy_law(wa.Kappa, ends, ()))


@pytest.mark.parametrize("ends", EACH_END[:2], ids=str)
@pytest.mark.parametrize("conserve", [("area",), ("volume",), BOTH], ids=str)
def test_theorem_4_7_so_it_does_with_area_and_volume_conserved(ends, conserve):
    assert_vanishes_with_dt(miss_in_the_energy_law(wa.Kappa, ends, conserve))


@pytest.mark.parametrize("ends", UNCLAMPED, ids=str)
def test_theorem_4_8_so_does_that_of_the_kappa_s_scheme(ends):
    assert_vanishes_with_dt(miss_in_the_energy_law(wa.KappaS, ends, ()))


def test_our_clamp_keeps_the_energy_law_to_an_error_that_falls_with_the_mesh():
    ends = wa.Navier(), wa.Clamped()
    coarse, fine = (miss_in_the_energy_law(wa.Kappa, ends, (), edges)[2] for edges in (12, 24))
    assert fine < coarse / 4
    assert max(coarse, miss_in_the_energy_law(wa.KappaS, ends, ())[2]) < 1e-3


def test_remark_4_5_the_kappa_scheme_evens_out_its_edges():
    run = wa.evolve(wa.shapes.uneven_sphere(edges=16), wa.Energy(), t_end=2e-3, scheme=wa.Kappa(1e-6))
    assert run.final.curve.edge_ratio == approx(1, abs=1e-3)


@pytest.mark.parametrize("kind", [wa.Kappa, wa.KappaS])
def test_lemmas_5_4_and_5_10_each_step_has_one_solution(kind):
    for ends in END_PAIRS:
        matrix = kind(1e-2).assemble(kind(1e-2).initial(wavy(*ends, edges=6), EVERY_TERM), EVERY_TERM).matrix
        assert np.linalg.matrix_rank(matrix.toarray()) == matrix.shape[0]


def test_without_the_guard_a_run_goes_on_through_the_jump_in_its_energy():
    problem = wa.shapes.spheroid(edges=512), wa.Energy(spontaneous_curvature=-1)
    with pytest.raises(wa.SolverError, match="energy rose") as raised:
        wa.evolve(*problem, t_end=0.1, scheme=wa.Kappa(1e-4))
    with pytest.raises(wa.SolverError, match="crossed the axis") as raised_later:
        wa.evolve(*problem, t_end=0.1, scheme=wa.Kappa(1e-4, guard=False))
    guarded, unguarded = raised.value, raised_later.value
    assert unguarded.run.steps > guarded.run.steps
    assert unguarded.run.largest_energy_rise > 1e-2 > guarded.run.largest_energy_rise
    assert unguarded.reason is wa.Reason.UNSTABLE_STEP


KAPPA, PLAIN = wa.Kappa(1e-4), wa.Energy()


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda fields: wa.KappaS(1e-4).step(fields, PLAIN), ValueError, "another scheme"),
        (lambda fields: wa.KappaS(1e-4).assemble(fields, PLAIN), ValueError, "another scheme"),
        (lambda fields: wa.EnergyStable(1e-4).step(fields, PLAIN), ValueError, "another scheme"),
        (lambda fields: KAPPA.step(replace(fields, curve=wa.shapes.disc()), PLAIN), ValueError, "different meshes"),
        (lambda fields: KAPPA.step(replace(fields, y=fields.y * np.nan), PLAIN), ValueError, "y .* not finite"),
        (lambda fields: KAPPA.step(wa.discrete.Fields(fields.curve, 1.0), PLAIN), ValueError, "lack y"),
        (lambda fields: KAPPA.step(fields.curve, PLAIN), TypeError, "fields"),
        (lambda fields: KAPPA.step(fields, PLAIN, dt=0), ValueError, "dt"),
        (lambda fields: KAPPA.step(fields, PLAIN, conserve=["height"]), ValueError, "height"),
        (lambda fields: KAPPA.step(fields, wa.Energy(pressure=1)), ValueError, "pressure"),
        (lambda fields: KAPPA.step(fields, wa.Energy(tension=1e6), dt=1), wa.SolverError, "crossed the axis"),
        (lambda fields: KAPPA.assemble(fields, PLAIN).unpack(np.zeros(7)), ValueError, "length 79"),
        (lambda fields: KAPPA.assemble(fields, PLAIN).unpack(np.full(79, np.nan)), ValueError, "not finite"),
        (lambda fields: wa.Kappa(1e-4, guard="no"), TypeError, "guard"),
    ],
)
def test_bad_input_is_refused_by_name(call, error, cause):
    with pytest.raises(error, match=cause):
        call(KAPPA.initial(wa.shapes.spheroid(edges=16), PLAIN))
