"""Walls and balls. The figures are from solve_bvp on the shape equations, or from the papers that are named."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import willmore_axi as wa
from willmore_axi.cli.cases.reader import read_case_file

AREA, SPHERE = 4 * np.pi, wa.shapes.sphere()
PLATES = wa.Energy(extras={"floor": wa.Wall(-0.475), "lid": wa.Wall(0.475, "above")})
PRESSED = {"area": AREA, "reduced_volume": 0.8354400330}


def on_floor(adhesion=0.0, reach=0.0, z=-1.0, **extras):
    return wa.Energy(extras={"floor": wa.Wall(z, adhesion=adhesion, reach=reach), **extras})


def wrapped(adhesion):
    energy = wa.Energy(tension=1, extras={"bead": wa.Ball(1, z=-1, adhesion=adhesion)})
    return wa.find_equilibrium(wa.shapes.patch(12, end=wa.Semifree()), energy)


def assert_energy(shape, exact, last_digit=1e-8):
    assert abs(shape.energy - exact) <= shape.error_estimate + last_digit <= 1e-6 * abs(exact)
    assert shape.unstable_modes == 0


def touching(shape, z):
    r, own = shape.curve.points.T
    return r[np.abs(own - z) < 1e-12 * r.max()]


@settings(max_examples=8)
@given(st.sampled_from([1.0, 2e-6, 5e3]), st.sampled_from([1.0, 8e-20]), st.sampled_from([1, -1]), st.floats(1, 1.9))
def test_adhering_vesicle_in_any_units_and_either_way_up(radius, rigidity, way, distance):
    wall = wa.Wall(-way * distance * radius, "below" if way > 0 else "above", 5 * rigidity / radius**2)
    energy = wa.Energy(bending_rigidity=rigidity, extras={"wall": wall})
    shape = wa.find_equilibrium(wa.shapes.sphere(radius), energy, area=AREA * radius**2)
    assert abs(shape.energy - 23.06026807 * rigidity) <= shape.error_estimate + 1e-8 * rigidity
    assert (shape.curve.height / radius, touching(shape, wall.z).max() / radius) == approx((1.4888505, 0.6472475))
    assert (way * (shape.curve.points[:, 1] - wall.z)).min() > -1e-12 * radius
    assert shape.derivative("wall.adhesion") / radius**2 == approx(-np.pi * 0.6472475**2)
    assert energy(shape.curve) / rigidity == approx(23.06026807, rel=3e-3)


def test_wall_with_a_reach():
    shape = wa.find_equilibrium(SPHERE, on_floor(5, 0.01), area=AREA)
    assert_energy(shape, 20.57730989)
    assert shape.stability().stable


@pytest.mark.parametrize("start", [SPHERE, wa.shapes.spheroid(1.2, 1)])
def test_heavy_vesicle_on_a_sticky_wall(start):
    shape = wa.find_equilibrium(start, on_floor(20, earth=wa.Gravity(30)), area=AREA, reduced_volume=0.9)
    assert_energy(shape, 52.05397788 - 30 * 0.9 * AREA / 3)  # the wall is at z = −1
    assert shape.pressure == approx(89.032344 - 30)
    assert shape.derivative("floor.z") == approx(30 * 0.9 * AREA / 3)


@pytest.mark.parametrize("start", [wa.shapes.spheroid(1.3, 0.45), wa.shapes.sphere(0.4)])
def test_vesicle_between_two_walls(start):
    shape = wa.find_equilibrium(start, PLATES, **PRESSED)
    assert_energy(shape, 35.0191799, last_digit=1e-7)
    assert (shape.pressure, -shape.derivative("lid.z")) == approx((100, 197.88385), rel=1e-5)
    assert np.abs(shape.curve.points[:, 1]).max() == approx(0.475, abs=1e-12)
    assert shape.modes(1)[0] > 0
    tight = wa.find_equilibrium(start, PLATES, **PRESSED, tolerance=1e-10)
    assert abs(shape.energy - tight.energy) < shape.error_estimate


def test_lid_comes_down_on_a_vesicle_and_the_work_is_its_energy():
    shape = wa.find_equilibrium(SPHERE, PLATES.replace({"floor.z": -1.1, "lid.z": 1.1}), area=AREA)
    branch = wa.follow_branch(shape, "lid.z", to=0)
    assert branch.energy[branch.parameter > 0.9] == approx(8 * np.pi)
    assert max(c.points[:, 1].max() - z for c, z in zip(branch.curves, branch.parameter, strict=True)) < 1e-5
    nodes, weights = np.polynomial.legendre.leggauss(4)
    work = sum(w * 0.2 * branch.at(0.2 + 0.2 * x)[0].derivative("lid.z") for x, w in zip(nodes, weights, strict=True))
    assert branch.at(0.4)[0].energy - branch.energy[-1] == approx(work, rel=1e-5)


@pytest.mark.parametrize(("start", "end"), [(0, 5), (1, 5), (5, 0)])
def test_vesicle_binds_and_unbinds_at_an_adhesion_of_two(start, end, tmp_path):
    """Seifert and Lipowsky, Phys. Rev. A 42, 4768."""
    branch = wa.follow_branch(wa.find_equilibrium(SPHERE, on_floor(start), area=AREA), "floor.adhesion", to=end)
    wa.save(branch, tmp_path / "branch.npz")
    branch = wa.load(tmp_path / "branch.npz")
    assert [(point.kind, point.parameter) for point in branch.special_points] == [("branch_point", approx(2, abs=1e-4))]
    assert [branch.at(x)[0].energy for x in (1.5, 5)] == approx([8 * np.pi, 23.06026807])
    assert 23.1 < branch.at(3.3)[0].energy < 25 and not branch.unstable_modes.any()
    with pytest.raises(ValueError, match="binds to 'floor'"):
        wa.switch_branch(branch.special_points[0], to=3)


def test_bead_is_followed_round_its_fold_and_into_the_neck():
    """The fold is at 2 + √3 on an endless membrane: Deserno, J. Phys.: Condens. Matter 16, S2061."""
    shape = wrapped(3)
    assert_energy(shape, 144 * np.pi - 0.75108302)
    assert shape.derivative("bead.adhesion") == approx(-2 * np.pi * (1 - np.cos(0.7936901)))
    branch = wa.follow_branch(shape, "bead.adhesion", to=6)
    assert (branch.special_points[0].kind, branch.special_points[0].parameter) == ("fold", approx(2 + 3**0.5, rel=1e-5))
    assert "neck" in branch.message and [each.unstable_modes for each in branch.at(3.5)] == [0, 1]
    saddle = branch.at(3.5)[1]
    assert wa.find_equilibrium(saddle.curve, saddle.model, nearest=True).energy == approx(saddle.energy)
    assert wrapped(1.9).energy == approx(144 * np.pi)


def test_discocyte_rests_on_a_ring_where_a_flow_onto_a_cushion_ends_too():
    cell, heavy = wa.shapes.red_blood_cell(1.2), on_floor(z=-0.4, earth=wa.Gravity(10))
    shape = wa.find_equilibrium(cell, heavy, area=cell.area, volume=cell.volume)
    (ring,) = touching(shape, -0.4)
    assert ring > 0.5 and shape.curve.points[-1, 1] > -0.39 and shape.curve.points[:, 1].min() > -0.4 - 1e-12
    assert shape.derivative("floor.z") == approx(10 * cell.volume)
    run = wa.evolve(cell, heavy, conserve=("area", "volume"), t_end=np.inf, scheme=wa.Adaptive(tolerance=1e-4))
    assert run.final.energy == approx(shape.energy, abs=2e-4)


def test_ring_gains_no_adhesion_until_it_spreads():
    cell, held = wa.shapes.red_blood_cell(1.2), {"area": AREA, "reduced_volume": 0.62}
    free, weak, strong = (
        wa.find_equilibrium(cell, x, **held) for x in (wa.Energy(), on_floor(0.5, z=-0.4), on_floor(9, z=-0.4))
    )
    assert weak.energy == approx(free.energy) and len(touching(weak, -0.4)) == 1
    assert strong.energy < free.energy - 9 and touching(strong, -0.4).min() == 0


def test_caps_turn_to_rings_and_let_go_as_plates_open_and_come_back_as_they_close():
    pressed = wa.find_equilibrium(wa.shapes.spheroid(1.3, 0.45), PLATES, **PRESSED)
    opening = wa.follow_branch(pressed, "lid.z", to=0.6)
    free = wa.find_equilibrium(wa.shapes.spheroid(1.3, 0.45), wa.Energy(), **PRESSED)
    assert opening.energy[-1] == approx(free.energy) and np.diff(opening.energy).max() < 1e-7
    assert wa.follow_branch(opening.at(0.6)[0], "lid.z", to=0.475).energy[-1] == approx(35.0191799)


def test_file_with_obstacles_from_the_second_format_opens_whole():
    path = Path(__file__).parents[1] / "files" / "saved" / "version2" / "obstacles.npz"
    assert repr(wa.load(path).model.extras) == (
        "{'floor': Wall(z=-1.0, adhesion=5.0), 'bead': Ball(radius=1.0, z=9.0), 'earth': Gravity(weight=0.0), "
        "'mine': Term(..., k=0.0)}"
    )
    again = wa.load(path, functions={"mine": lambda x, k: k * x.r})
    assert (again.energy, again.derivative("floor.adhesion")) == approx((23.06026807, -np.pi * 0.6472475**2))


def test_case_file_sweeps_the_adhesion(tmp_path):
    (tmp_path / "case.toml").write_text(
        '[curve]\nshape = "sphere"\n[energy.extras]\nfloor = "Wall(z=-1)"\n'
        f"[find_equilibrium]\narea = {AREA}\n[sweep.grid]\nfloor.adhesion = [1, 5]"
    )
    jobs = read_case_file(tmp_path / "case.toml").jobs
    assert [job.solve().energy for _, job in jobs] == approx([8 * np.pi, 23.06026807])


def test_small_ball_with_a_reach_is_felt_on_a_wide_patch():
    energy = wa.Energy(tension=1, extras={"bead": wa.Ball(1, z=-1, adhesion=1, reach=0.02)})
    wide, narrow = (wa.find_equilibrium(wa.shapes.patch(x, end=wa.Semifree()), energy) for x in (50, 10))
    assert wide.energy - 2500 * np.pi == approx(
        narrow.energy - 100 * np.pi, abs=wide.error_estimate + narrow.error_estimate
    )
    assert narrow.energy - 100 * np.pi < -0.1


@pytest.mark.parametrize("reduced_volume", [0.9, 0.999])
def test_rest_within_a_short_reach_is_its_own_nearest(reduced_volume):
    energy = wa.Energy(extras={"bead": wa.Ball(0.7, z=1.7, adhesion=7, reach=0.002)}, force=0.5)
    shape = wa.find_equilibrium(SPHERE, energy, area=AREA, reduced_volume=reduced_volume)
    again = wa.find_equilibrium(shape.curve, energy, **shape.held, nearest=True)
    assert shape.derivative("bead.adhesion") < 0 and again.energy == approx(shape.energy)


def test_far_wall_changes_nothing():
    assert wa.find_equilibrium(SPHERE, on_floor(50, z=-10), area=AREA).energy == approx(8 * np.pi)


def test_flows_come_to_the_rests_that_are_found_directly(tmp_path):
    wa.evolve(SPHERE, on_floor(5, 0.01), conserve="area", t_end=0.01, checkpoint=tmp_path / "run.npz")
    assert wa.resume(tmp_path / "run.npz", t_end=np.inf).final.energy == approx(20.57730989, rel=1e-3)
    start, heavy = wa.shapes.spheroid(1.3, 0.8), on_floor(earth=wa.Gravity(30))
    run = wa.evolve(start, heavy, conserve=("area", "volume"), t_end=np.inf, save_at=np.geomspace(1e-3, 1, 20))
    assert min(state.curve.points[:, 1].min() for state in run.snapshots) > -1.001
    rest = wa.find_equilibrium(start, heavy, area=start.area, volume=start.volume)
    assert run.final.energy == approx(rest.energy, abs=0.01)


@pytest.mark.parametrize(
    ("start", "energy", "held"),
    [(wa.shapes.torus(), on_floor(1), {"area": 55}), (wa.shapes.patch(), on_floor(1, z=0), {})],
)
def test_contact_in_a_band_is_the_limit_of_a_short_reach(start, energy, held):
    """The energy is a series in the root of the reach, so three reaches cancel its first two terms."""
    contact, long, middle, short = (
        wa.find_equilibrium(start, energy.replace({"floor.reach": x}), **held).energy for x in (0, 16e-4, 4e-4, 1e-4)
    )
    assert (8 * short - 6 * middle + long) / 3 == approx(contact, abs=2e-3)


def test_flow_onto_a_sticky_hard_wall_ends_at_the_equilibrium():
    run = wa.evolve(SPHERE, on_floor(5), conserve="area", t_end=np.inf)
    assert run.final.energy == approx(23.06026807, rel=1e-4)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: wa.Wall(adhesion=1, reach=-0.1), "reach must be zero or positive"),
        (lambda: wa.Wall(reach=0.1), "needs a positive adhesion"),
        (lambda: wa.Wall(side="left"), "side must be one of"),
        (lambda: wa.Ball(0), "radius must be positive"),
        (lambda: wa.find_equilibrium(SPHERE, on_floor(z=-0.9)), "crosses the obstacle 'floor'"),
        (lambda: wa.evolve(SPHERE, wa.Energy(extras={"b": wa.Ball(2)}), t_end=1), "crosses the obstacle 'b'"),
        (lambda: wa.find_equilibrium(wa.shapes.sphere(0.4), PLATES, area=AREA, reduced_volume=0.9), "too close"),
        (lambda: wa.evolve(SPHERE, on_floor(), t_end=1, scheme=wa.Kappa(0.1)), "Wall 'floor'"),
        (lambda: wrapped(3).stability(), "true contact"),
        (lambda: wa.follow_branch(wrapped(3), "bead.reach", to=0.1), "model of its own"),
        (lambda: wrapped(3).derivative("bead.adhesoin"), "Did you mean 'bead.adhesion'"),
    ],
)
def test_bad_request_is_refused_with_its_cause(call, words):
    with pytest.raises(ValueError, match=words):
        call()
