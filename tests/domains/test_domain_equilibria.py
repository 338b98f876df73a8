"""Shapes with domains at rest, and their branches. The references are from independent boundary-value solvers."""

from math import pi, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import willmore_axi as wa

PATCH, FLAT = wa.shapes.patch(30.0), 45 * pi


def coat(area=40.0, tension=0.05, **others):
    return wa.Energy(tension=tension, domains={"coat": wa.Domain.helfrich(area, c0=0.8, **others)})


def raft(share=0.5, line_tension=1.0, **others):
    return wa.Energy(domains={"raft": wa.Domain(4 * pi * share, line_tension=line_tension, **others)})


def vesicle(energy, reduced_volume=0.72, **options):
    return wa.find_equilibrium(wa.shapes.spheroid(1, 2), energy, area=4 * pi, reduced_volume=reduced_volume, **options)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize(
    ("share", "energy", "pressure", "radius"),
    [(0.5, 42.46353035, -15.027540, 0.4115967), (0.9, 43.00613509, -16.961438, 0.5071733)],
)
def test_two_like_phases_have_their_known_shape(share, energy, pressure, radius, tolerance):
    shape = vesicle(raft(share), tolerance=tolerance)
    assert abs(shape.energy - energy) <= shape.error_estimate + 5e-9 <= tolerance * energy + 5e-9
    assert (shape.pressure, shape.borders["raft"][0]) == approx((pressure, radius), rel=max(10 * tolerance, 2e-7))
    assert shape.unstable_modes == 0


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize(("width", "energy", "height"), [(0, 2.77407591, 5.49981569), (8, 2.76686876, 5.45091861)])
def test_coat_has_its_known_shape(width, energy, height, tolerance):
    shape = wa.find_equilibrium(PATCH, coat(width=width), tolerance=tolerance)
    assert abs(shape.energy - FLAT - energy) <= shape.error_estimate + 1e-8
    assert shape.curve.height == approx(height, rel=max(tolerance, 1e-8))
    assert shape.model(shape.curve) == approx(shape.energy, abs=1e-3)


def test_coat_snaps_through_between_its_known_folds():
    branch = wa.follow_branch(wa.find_equilibrium(PATCH, coat(20)), "coat.area", to=60)
    assert [point.kind for point in branch.special_points] == ["fold", "fold"]
    assert [point.parameter for point in branch.special_points] == approx([50.227756, 43.439828], abs=1e-5)
    assert [shape.unstable_modes for shape in branch.at(47)] == [0, 1, 0]


@pytest.mark.parametrize("share", [0.5, 0.2])
def test_neck_closes_at_the_line_tension_of_julicher_and_lipowsky(share):
    sphere = wa.find_equilibrium(wa.shapes.sphere(), raft(share, 0), area=4 * pi)
    branch = wa.follow_branch(sphere, "raft.line_tension", to=20)
    (last,) = branch.at(branch.parameter[-1])[-1:]
    assert "closes" in branch.message
    assert last.borders["raft"][0] < 1e-4
    assert branch.parameter[-1] == approx(2 / sqrt(share) + 2 / sqrt(1 - share), rel=1e-3)
    assert last.energy == approx(16 * pi, rel=1e-5)  # two spheres


def test_local_tension_jumps_at_a_sharp_border_by_what_the_area_costs():
    shape = wa.find_equilibrium(PATCH, coat(), tolerance=1e-9)
    inner, outer = np.unique(shape.local_tension)
    assert (outer, outer - inner) == approx((0.05, shape.derivative("coat.area")), rel=1e-8)


def test_local_tension_in_a_fade_obeys_the_tangential_balance_of_forces():
    shape = wa.find_equilibrium(PATCH, coat(width=8), tolerance=1e-9)
    r, z = shape.curve.points.T
    area = np.append(0, np.cumsum(pi * (r[1:] + r[:-1]) * np.hypot(np.diff(r), np.diff(z))))
    c0 = 0.4 * (1 - np.tanh((area - 40) / 8))
    excess = -shape.curve.mean_curvature - c0
    gains = np.append(0, np.cumsum((excess[1:] + excess[:-1]) / 2 * np.diff(c0)))  # dλ = α (c₁ + c₂ − c0) dc0
    assert shape.local_tension == approx(0.05 + gains - gains[-1], abs=2e-4)


@pytest.mark.parametrize("width", [0, 0.7])
@pytest.mark.parametrize("own", [{}, {"bending_rigidity": 2, "spontaneous_curvature": -0.5, "gaussian_rigidity": -1}])
def test_domain_like_its_surroundings_changes_nothing(own, width):
    plain = {"bending_rigidity": 2, "spontaneous_curvature": -0.5, "gaussian_rigidity": -1, "ade_rigidity": 0.1}
    domains = {"a": wa.Domain(1, width=width, **own), "none": wa.Domain(0), "b": wa.Domain(4.5, **own)}
    for start, held in ((wa.shapes.spheroid(1, 2), {"reduced_volume": 0.8}), (wa.shapes.cap(), {"area": 9.0})):
        bare, tiled = (
            wa.find_equilibrium(start, wa.Energy(**plain, domains=each), **held, tolerance=1e-9)
            for each in ({}, domains)
        )
        assert (tiled.energy, tiled.pressure) == approx((bare.energy, bare.pressure), rel=1e-7)
        assert tiled.local_tension == approx(bare.tension, rel=1e-6)
        assert tiled.modes(2)[0] == approx(bare.modes(2)[0], rel=1e-4)


@pytest.mark.parametrize(("own", "order"), [({}, 2), ({"bending_rigidity": 4}, 1), ({"gaussian_rigidity": -0.2}, 1)])
def test_fade_tends_to_the_sharp_border_with_an_honest_estimate(own, order):
    sharp, wide, narrow = (
        wa.find_equilibrium(PATCH, coat(30, width=w, **own), tolerance=1e-10) for w in (0, 0.1, 0.01)
    )
    assert (wide.energy - sharp.energy) / (narrow.energy - sharp.energy) == approx(10**order, rel=0.02)
    for width, exact in ((0.1, wide), (0.01, narrow), (1e-9, sharp)):
        rough = wa.find_equilibrium(PATCH, coat(30, width=width, **own))
        assert abs(rough.energy - exact.energy) < rough.error_estimate < 1e-6 * exact.energy


@settings(max_examples=6)
@given(st.floats(0.2, 0.8), st.floats(0.6, 2), st.floats(-1, 0.5), st.floats(-0.3, 0.3), st.sampled_from([0, 0.8]))
def test_vesicle_is_the_same_described_from_its_other_pole_in_other_units(share, rigidity, curvature, gaussian, width):
    first = {"bending_rigidity": rigidity, "spontaneous_curvature": curvature, "gaussian_rigidity": gaussian}
    shape = vesicle(raft(share, 0.5, width=width, **first), 0.85, tolerance=1e-9)
    m, j = 3e-6, 4e-20
    other = wa.Domain(4 * pi * (1 - share) * m**2, j, 0.0, -j, 0.5 * j / m, width * m**2)
    energy = wa.Energy(
        bending_rigidity=rigidity * j,
        spontaneous_curvature=curvature / m,
        gaussian_rigidity=(gaussian - 1) * j,
        domains={"other": other},
    )
    start = wa.Curve(shape.curve.points * (m, -m))
    mirrored = wa.find_equilibrium(start, energy, area=4 * pi * m**2, reduced_volume=0.85, tolerance=1e-9)
    assert mirrored.energy / j + 4 * pi * gaussian == approx(shape.energy, rel=1e-8)
    assert mirrored.borders["other"][0] / m == approx(shape.borders["raft"][0], rel=1e-5)
    assert mirrored.tension * m**2 / j == approx(shape.local_tension[0], rel=1e-5, abs=1e-5)


def test_domains_may_cover_the_whole_surface():
    shape = vesicle(
        wa.Energy(bending_rigidity=5, domains={"a": wa.Domain(2 * pi, 1, line_tension=1), "b": wa.Domain(2 * pi, 1)})
    )
    assert shape.energy == approx(42.46353035, rel=1e-7)
    assert shape.borders["b"] == approx(tuple(shape.curve.points[-1]), abs=1e-3)
    with pytest.raises(ValueError, match="cover the whole surface"):
        shape.derivative("a.area")


def test_thirty_two_strips_of_one_coat_are_that_coat():
    strips = {f"strip{k}": wa.Domain.helfrich(40 / 32, c0=0.8) for k in range(32)}
    shape = wa.find_equilibrium(PATCH, wa.Energy(tension=0.05, domains=strips), tolerance=1e-9)
    assert shape.energy - FLAT == approx(2.77407591, abs=1e-7)
    assert (np.diff([z for _, z in shape.borders.values()]) < 0).all()


def test_domain_larger_than_its_start_needs_something_to_draw_membrane_over_the_rim():
    energy = wa.Energy(tension=0.05, domains={"coat": wa.Domain.helfrich(20, c0=0.8)})
    grown = wa.follow_branch(
        wa.find_equilibrium(wa.shapes.patch(2), energy.replace({"coat.area": 1})), "coat.area", to=20
    )
    assert "shrinks away" in grown.message
    blisters = (wa.Energy(tension=100, pressure=90, domains=each) for each in ({"plain": wa.Domain(14)}, {}))
    found, bare = (wa.find_equilibrium(wa.shapes.patch(2), each) for each in blisters)
    assert found.energy == approx(bare.energy, rel=1e-6)


@pytest.mark.parametrize("width", [0, 4])
@pytest.mark.parametrize(
    ("tension", "folds", "ending"), [(0.002, 0, "closes"), (0.02, 2, "closes"), (0.2, 0, "reached")]
)
def test_coat_grows_from_nothing_at_any_tension(tension, folds, ending, width):
    bare = wa.find_equilibrium(PATCH, coat(0, 2.5 * tension, width=width))  # pN/nm, in units of 20 nm and 160 pN nm
    branch = wa.follow_branch(bare, "coat.area", to=100)
    assert (len(branch.special_points), ending in branch.message) == (folds, True)
    assert (branch.curves[-1].height > 5) == (ending == "closes")
    assert len(branch.parameter) < 250


def test_branch_ends_where_a_domain_or_the_rest_vanishes():
    shape, bare = vesicle(raft()), vesicle(wa.Energy())
    for end in (0, 4 * pi):
        branch = wa.follow_branch(shape, "raft.area", to=end)
        assert (branch.parameter[-1], branch.energy[-1]) == (end, approx(bare.energy, rel=1e-6))
        assert [each.model for each in branch.at(end)] == [raft().replace({"raft.area": end})]


@pytest.mark.parametrize("width", [0, 2])
@pytest.mark.parametrize(
    ("name", "to"),
    [
        ("bending_rigidity", 3),
        ("spontaneous_curvature", 0),
        ("gaussian_rigidity", -0.2),
        ("line_tension", 0.1),
        ("width", 1),
    ],
)
def test_branch_in_any_number_of_a_domain_ends_on_the_shape_that_is_found_directly(name, to, width):
    branch = wa.follow_branch(wa.find_equilibrium(PATCH, coat(30, width=width)), f"coat.{name}", to=to)
    direct = wa.find_equilibrium(PATCH, coat(30, width=width).replace({f"coat.{name}": to}), tolerance=1e-9)
    step = 1e-3 * (to - branch.parameter[0])
    (near,) = branch.at(to - step)
    slope = (near.derivative(f"coat.{name}") + direct.derivative(f"coat.{name}")) / 2
    near = wa.find_equilibrium(near.curve, near.model, tolerance=1e-10)
    assert branch.energy[-1] == approx(direct.energy, rel=1e-7)
    assert direct.energy - near.energy == approx(slope * step, rel=1e-2)


def test_force_on_the_pole_draws_the_coat_out_into_a_tether():
    tether = 2 * pi * sqrt(2 * 0.05)
    branch = wa.follow_branch(wa.find_equilibrium(PATCH, coat(60)), "force", to=1.5 * tether)
    assert branch.parameter[-1] == approx(tether, rel=1e-4)
    assert branch.curves[-1].height > 60
    assert "loop" not in branch.message


def test_modes_that_break_the_symmetry_are_refused_with_the_reason():
    shape = vesicle(raft())
    for call in (shape.stability, lambda: shape.modes(m=2), lambda: shape.fluctuations(1.0)):
        with pytest.raises(ValueError, match="borders can move out of round"):
            call()


LOADED = {
    "ade": (wa.shapes.spheroid(1, 2), {"ade_rigidity": 0.3, "ade_reference": -27}, {"reduced_volume": 0.85}),
    "force": (wa.shapes.sphere(), {"force": 2, "pressure": 1}, {"area": 4 * pi}),
    "height": (wa.shapes.patch(3), {"tension": 1}, {"height": 2}),
    "volume": (wa.shapes.patch(3), {"tension": 1, "extras": {"earth": wa.Gravity(0.1)}}, {"volume": 9}),
    "wall": (wa.shapes.sphere(), {"extras": {"floor": wa.Wall(-1, adhesion=3, reach=0.05)}}, {"area": 4 * pi}),
    "ball": (wa.shapes.patch(3), {"tension": 1, "extras": {"bead": wa.Ball(1, -1, adhesion=2, reach=0.05)}}, {}),
    "term": (wa.shapes.sphere(), {"extras": {"mine": wa.Term(lambda x, k: k * x.r**2, k=0.5)}}, {"area": 4 * pi}),
}


@pytest.mark.parametrize("name", LOADED)
def test_domains_work_with_every_other_kind_of_term(name):
    start, terms, held = LOADED[name]
    bare = wa.find_equilibrium(start, wa.Energy(**terms), **held, tolerance=1e-8)
    plain = wa.find_equilibrium(start, wa.Energy(**terms, domains={"a": wa.Domain(3, width=1)}), **held, tolerance=1e-8)
    assert plain.energy == approx(bare.energy, rel=1e-7)
    model = plain.model.replace({"a.bending_rigidity": 1.5, "a.spontaneous_curvature": -0.3})
    shape = wa.find_equilibrium(start, model, **held, tolerance=1e-8)
    branch = wa.follow_branch(shape, "a.line_tension", to=0.02)
    (last,) = branch.at(0.02)
    rim = pi * (shape.borders["a"][0] + last.borders["a"][0])
    assert last.energy - shape.energy == approx(0.02 * rim, rel=1e-3)
    conserve = {"area", "volume"} if "reduced_volume" in held else held
    run = wa.evolve(shape.curve, last.model, t_end=np.inf, conserve=tuple(conserve))
    assert run.final.energy == approx(last.energy, rel=1e-3)
    assert run.final.borders["a"][0] == approx(last.borders["a"][0], rel=1e-2)
