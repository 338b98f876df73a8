"""Domains on a surface that touches an obstacle with no reach."""

from math import inf, pi, sqrt

import pytest
from pytest import approx

import willmore_axi as wa

HELD = {"area": 4 * pi, "tolerance": 1e-9}


def bound(domains, side="below", **others):
    wall = wa.Wall(-1 if side == "below" else 1, side, adhesion=5)
    return wa.find_equilibrium(wa.shapes.sphere(), wa.Energy(**others, domains=domains, extras={"wall": wall}), **HELD)


@pytest.mark.parametrize("side", ["below", "above"])
def test_plain_domain_changes_nothing_about_a_bound_vesicle(side):
    bare, tiled = bound({}, side), bound({"a": wa.Domain(6, width=0.2)}, side)
    assert tiled.energy == approx(bare.energy, rel=1e-8)
    assert tiled.local_tension == approx(bare.tension, rel=1e-6)


@pytest.mark.parametrize("width", [0, 0.2])
def test_cap_in_a_domain_is_the_mirror_image_of_one_in_the_rest(width, tmp_path):
    soft = bound({"a": wa.Domain(7, 0.7, line_tension=0.5, width=width)}, "above")
    rest = bound({"a": wa.Domain(4 * pi - 7, 1, line_tension=0.5, width=width)}, bending_rigidity=0.7)
    wa.save(soft, tmp_path / "x.npz")
    soft = wa.load(tmp_path / "x.npz")
    assert soft.energy == approx(rest.energy, rel=1e-8)
    assert soft.borders["a"] == approx((rest.borders["a"][0], -rest.borders["a"][1]), rel=1e-6)
    assert soft.local_tension[[0, -1]] == approx(rest.local_tension[[-1, 0]], rel=1e-5)
    assert abs(soft.curve.mean_curvature[soft.curve.points[:, 1] > 0.995]).max() == approx(sqrt(10 / 0.7), rel=0.1)

    # The energy is stationary in the place of the line, or its slope along a branch would not be this derivative.
    branch = wa.follow_branch(soft, "a.bending_rigidity", to=0.72)
    assert (branch.energy[-1] - soft.energy) / 0.02 == approx(branch.at(0.71)[0].derivative("a.bending_rigidity"), 1e-4)


def test_vesicle_between_two_walls_has_its_border_between_its_caps():
    walls = {"floor": wa.Wall(-0.7, adhesion=1), "lid": wa.Wall(0.7, "above", adhesion=1)}
    energy = wa.Energy(extras=walls, domains={"half": wa.Domain(2 * pi, line_tension=0.3)})
    shape = wa.find_equilibrium(wa.shapes.spheroid(1.14, 0.7), energy, **HELD)
    assert shape.borders["half"] == approx((shape.curve.points[:, 0].max(), 0), abs=1e-4)


def test_contact_line_crosses_a_border():
    """The softer rest lies on the wall, where it costs nothing, so only the stiff domain bends."""
    crossed = bound({"a": wa.Domain(12, 1.2)})
    stiff = bound({}, bending_rigidity=1.2)
    assert crossed.energy == approx(stiff.energy, rel=1e-7)
    branch = wa.follow_branch(bound({"a": wa.Domain(9.5, 1.2)}), "wall.adhesion", to=40)
    assert branch.reason is wa.Reason.SNAPPED  # at the border, the moment √(2αW) that spreads it jumps up
    assert branch.at(branch.parameter[-2])[0].contacts[0].area == approx(4 * pi - 9.5, rel=0.01)


@pytest.mark.parametrize("held", [{}, {"reduced_volume": 0.9}])
def test_contact_is_the_limit_of_a_short_reach(held):
    """The energy is a series in the root of the reach, so three reaches cancel its first two terms."""
    domains = {"cap": wa.Domain(3), "ring": wa.Domain(3, 1.5, -2, line_tension=0.3)}
    energy = wa.Energy(domains=domains, extras={"lid": wa.Wall(1, "above", adhesion=5)})
    contact, long, middle, short = (
        wa.find_equilibrium(wa.shapes.spheroid(1.1, 1), energy.replace({"lid.reach": x}), area=4 * pi, **held).energy
        for x in (0, 16e-4, 4e-4, 1e-4)
    )
    assert (8 * short - 6 * middle + long) / 3 == approx(contact, abs=1e-3)


def test_flow_with_domains_falls_onto_a_wall_and_rests_where_contact_does():
    extras = {"floor": wa.Wall(-1), "earth": wa.Gravity(20)}
    start, energy = wa.shapes.sphere(), wa.Energy(domains={"a": wa.Domain(3, 2, -1, -0.3, 0.4)}, extras=extras)
    end = wa.evolve(start, energy, conserve="area", t_end=inf, scheme=wa.Adaptive(tolerance=1e-4)).final
    rest = wa.find_equilibrium(start, energy, area=start.area)
    assert (end.energy, *end.borders["a"]) == approx((rest.energy, *rest.borders["a"]), abs=1e-3)
