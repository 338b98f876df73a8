"""A domain's force and its own Terms, and all the minima of a vesicle with domains."""

import pickle

import numpy as np
import pytest
from pytest import approx

import willmore_axi as wa

AREA = 4 * np.pi
PATCH, PROLATE = wa.shapes.patch(30.0), wa.shapes.spheroid(1, 2)


def pit(area=20.0, **loads):
    return wa.Energy(tension=0.05, domains={"coat": wa.Domain.helfrich(area, c0=0.5, **loads)})


def stiffer(x, k):
    return k / 2 * x.mean_curvature**2


def test_pulled_coat_is_the_reference():
    shape = wa.find_equilibrium(PATCH, pit(force=0.5))
    assert abs(shape.energy - 45 * np.pi + 1.06192055) < shape.error_estimate + 5e-9 < 2e-4
    assert shape.curve.height == approx(4.6150727, rel=1e-6)
    assert shape.model(shape.curve) == approx(shape.energy, rel=1e-5)
    assert shape.model.terms(shape.curve)["coat.force"] == approx(0.5 * shape.derivative("coat.force"), rel=1e-4)


def test_tension_under_a_force_rises_down_the_coat_as_a_hanging_weight_says():
    shape = wa.find_equilibrium(PATCH, pit(force=0.5))
    z = shape.curve.points[:, 1]
    inside = z >= shape.borders["coat"][1]
    assert shape.local_tension[inside] - shape.local_tension[0] == approx(0.5 / 20 * (z[0] - z[inside]), abs=1e-6)


def test_force_on_a_coat_with_no_area_is_a_point_force():
    point = wa.find_equilibrium(PATCH, wa.Energy(tension=0.05, force=0.5))
    assert wa.find_equilibrium(PATCH, pit(0.0, force=0.5)).energy == approx(point.energy, rel=1e-6)


def test_force_on_a_ring_is_the_term_that_spells_it_out():
    lift = wa.Term(lambda x, force: -force / 20 * x.z, force=0.5)
    built_in, own = (
        wa.find_equilibrium(PATCH, wa.Energy(tension=0.05, domains={"centre": wa.Domain(50.0), "ring": ring}))
        for ring in (wa.Domain(20.0, force=0.5), wa.Domain(20.0, extras={"lift": lift}))
    )
    assert (built_in.energy, built_in.curve.height) == approx((own.energy, own.curve.height), rel=1e-6)


def test_force_beyond_a_tether_s_draws_the_coat_out():
    with pytest.raises(wa.SolverError, match="the force draws the surface out"):
        wa.find_equilibrium(PATCH, pit(force=5.0))


@pytest.mark.parametrize("widths", [(0.0, 0.0), (0.3, 0.2)])
def test_term_on_a_ring_is_its_own_rigidity_and_fades_as_that_does(widths):
    def ringed(**own):
        domains = {"cap": wa.Domain(2.0, width=widths[0]), "ring": wa.Domain(3.0, width=widths[1], **own)}
        return wa.find_equilibrium(PROLATE, wa.Energy(domains=domains), area=AREA, reduced_volume=0.8)

    own, built_in = ringed(extras={"bar": wa.Term(stiffer, k=2.0)}), ringed(bending_rigidity=3.0)
    assert own.energy == approx(built_in.energy, rel=2e-6)
    assert own.derivative("ring.bar.k") == approx(built_in.derivative("ring.bending_rigidity"), rel=1e-4)
    assert own.local_tension[[0, -1]] == approx(built_in.local_tension[[0, -1]], rel=1e-4)
    assert own.model(own.curve) == approx(own.energy, rel=1e-3)


def test_narrow_and_kinked_terms_on_a_domain_are_seen_and_need_not_be_finite_elsewhere():
    extras = {
        "narrow": wa.Term(lambda x, k: -k * (x.z - 1) * np.exp(-(((x.r - 1.5) / 0.005) ** 2)), k=2.0),
        "kinked": wa.Term(lambda x, k: k * abs(x.r - 1), k=0.01),
        "local": wa.Term(lambda x, k: k * np.sqrt(25 - x.r**2), k=0.01),
    }
    shape = wa.find_equilibrium(PATCH, pit(extras=extras))
    on_a_fine_polygon = shape.model.terms(shape.curve.resample(50_000))
    for name, term in extras.items():
        seen = term.parameters["k"] * shape.derivative(f"coat.{name}.k")
        assert seen == approx(on_a_fine_polygon[f"coat.{name}"], rel=1e-3)


def test_term_that_is_not_finite_on_its_domain_is_named():
    with pytest.raises(ValueError, match=r"'coat\.root'.*gives NaN"):
        wa.find_equilibrium(PATCH, pit(extras={"root": wa.Term(lambda x: np.sqrt(1 - x.r))}))


def test_numbers_of_a_domain_s_term_serve_in_branches_files_and_flows(tmp_path):
    energy = pit(force=0.5, extras={"bar": wa.Term(stiffer, k=1.0)})
    shape = wa.find_equilibrium(PATCH, energy)
    assert wa.follow_branch(shape, "coat.bar.k", to=0).energy[-1] == approx(45 * np.pi - 1.06192055, rel=1e-6)
    assert wa.evolve(PATCH, energy, t_end=np.inf).final.energy == approx(shape.energy, rel=1e-5)
    wa.save(shape, path := tmp_path / "pit.npz")
    assert wa.load(path, functions={"coat.bar": stiffer}).model == energy == pickle.loads(pickle.dumps(energy))
    with pytest.raises(ValueError, match=r"functions=\{'coat\.bar'"):
        wa.load(path).derivative("tension")


@pytest.mark.parametrize("part", [wa.Wall(), wa.Gravity(1.0), wa.Skeleton(1.0)])
def test_only_terms_can_be_among_a_domain_s_extras(part):
    with pytest.raises(TypeError, match="put it in the Energy's extras"):
        wa.Domain(1.0, extras={"other": part})


def test_all_minima_of_two_like_halves_include_the_reference():
    energy = wa.Energy(domains={"half": wa.Domain(AREA / 2, line_tension=1.0)})
    assert wa.find_equilibria(energy, reduced_volume=0.72)[0].energy == approx(42.46353035, rel=1e-6)


def test_all_minima_tell_a_domain_in_the_cavity_from_one_outside():
    domains = {"cap": wa.Domain(1.0, spontaneous_curvature=0.5), "ring": wa.Domain(1.0, bending_rigidity=1.2)}
    energy, cup = wa.Energy(domains=domains), wa.shapes.stomatocyte()
    starts = cup, wa.Curve(cup.points * (1, -1))
    expected = [wa.find_equilibrium(each, energy, area=AREA, reduced_volume=0.58).energy for each in starts]
    found = [shape.energy for shape in wa.find_equilibria(energy, reduced_volume=0.58)]
    assert abs(expected[0] - expected[1]) > 0.1
    assert all(any(x == approx(each, rel=1e-5) for x in found) for each in expected)


def test_all_minima_refuse_three_domains_and_those_that_do_not_fit():
    with pytest.raises(ValueError, match="at most 2 domains"):
        wa.find_equilibria(wa.Energy(domains={name: wa.Domain(1.0) for name in "abc"}))
    with pytest.raises(ValueError, match="need an area of 20"):
        wa.find_equilibria(wa.Energy(domains={"big": wa.Domain(20.0)}))
