"""find_equilibria finds every minimum, and plot.phases maps the lowest."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import willmore_axi as wa

UNIT = 8 * np.pi


def minima(v, c0=0.0, **others):
    return wa.find_equilibria(wa.Energy.helfrich(c0, **others), reduced_volume=v)


@pytest.mark.parametrize(
    ("v", "families"),
    [
        (0.9999, ["prolate", "oblate"]),
        (0.6625, ["prolate", "oblate"]),  # the stomatocytes fold at 0.661
        (0.6595, ["prolate", "oblate", "stomatocyte"]),
        (0.6513, ["prolate", "oblate", "stomatocyte"]),
        (0.6509, ["oblate", "prolate", "stomatocyte"]),
        (0.5914, ["oblate", "stomatocyte", "prolate", "pear"]),  # the last is a pawn, far higher
        (0.5910, ["stomatocyte", "oblate", "prolate", "pear"]),
        (0.5110, ["stomatocyte", "oblate", "prolate"]),  # the oblates turn unstable at 0.51044
        (0.5100, ["stomatocyte", "prolate"]),
    ],
)
def test_families_change_places_at_the_known_transitions(v, families):
    assert [shape.family for shape in minima(v)] == families


@pytest.mark.parametrize(
    ("family", "c0", "v", "energy"),
    [
        ("oblate", 0, 0.65, 1.82623345),
        ("stomatocyte", 0, 0.6, 1.97738135),
        ("prolate", 2.4, 0.9, 0.10869066),
        ("pear", 3, 0.787923446, 4.5963403 / UNIT),
    ],
)
def test_known_shapes_are_among_the_minima_once(family, c0, v, energy):
    (shape,) = [shape for shape in minima(v, c0) if shape.family == family]
    assert shape.energy / UNIT == approx(energy, rel=2e-6)
    assert (shape.curve.area, shape.curve.reduced_volume, shape.unstable_modes) == approx((4 * np.pi, v, 0))


def test_a_closed_neck_is_left_out_and_its_limit_is_that_of_two_spheres():
    small = 0.5  # an inner sphere, where c0 is beyond the -1/small + 1/large at which its neck just closes
    large, c0 = np.sqrt(1 - small**2), -1.2
    found = pickle.loads(pickle.dumps(minima(large**3 - small**3, c0)))
    limit = 2 * np.pi * ((2 - c0 * large) ** 2 + (2 + c0 * small) ** 2)
    assert found.closed["stomatocyte"] == approx(limit, rel=1e-3)
    assert min(shape.energy for shape in found) > limit
    assert "stomatocyte's neck closes" in repr(found) and "lowest of all" in found.message


@settings(max_examples=4)
@given(st.floats(-1, 3), st.floats(0.6, 0.95), st.sampled_from([0, 0.3]), st.integers(0, 99))
def test_random_starts_find_no_other_minimum(c0, v, ade, seed):
    found, rng, angle = minima(v, c0, ade_rigidity=ade, ade_reference=UNIT), np.random.default_rng(seed), np.pi / 64
    r, z = np.sin(angle * np.minimum(np.arange(65), np.arange(65)[::-1])), np.cos(angle * np.arange(65))
    for _ in range(5):
        radius = np.exp(np.polynomial.legendre.legval(z, [0, 0, *rng.normal(0, 0.2, 4)]))
        start = wa.Curve(np.column_stack([radius * r, radius * z * np.exp(rng.uniform(-1, 1))]))
        try:
            shape = wa.find_equilibrium(start, found[0].model, area=4 * np.pi, reduced_volume=v)
        except wa.SolverError:
            assert found.closed
        else:
            assert any(shape.energy == approx(other.energy, rel=1e-5) for other in found)


@pytest.mark.parametrize(
    ("c0", "v", "energy"),
    [(0.39214, 0.5435, 57.411), (2.16539, 0.7043, 2.416), (2.81495, 0.588, 3.158), (-0.79956, 0.5044, 125.31)],
    ids=["pawn", "nearly even pear", "three beads", "top"],
)
def test_rare_minima_that_random_starts_lead_to_are_found(c0, v, energy):
    assert approx(energy, rel=1e-3) in [shape.energy for shape in minima(v, c0)]


def test_minima_do_not_depend_on_the_units():
    energy = wa.Energy.helfrich(2.4e5, bending_rigidity=8e-20)
    scaled = wa.find_equilibria(energy, area=4e-10 * np.pi, volume=0.8e-15 * 4 * np.pi / 3)
    assert [(x.family, approx(x.energy / 8e-20, rel=1e-5)) for x in scaled] == [
        (x.family, x.energy) for x in minima(0.8, 2.4)
    ]


@pytest.mark.parametrize("v", [1.0, None])
def test_the_sphere_is_the_only_minimum_of_a_full_or_a_free_volume(v):
    assert [(shape.family, shape.energy) for shape in minima(v)] == [("sphere", approx(UNIT))]


def test_open_surfaces_and_tori_have_families_of_their_own():
    starts = wa.shapes.cap(), wa.shapes.torus()
    assert [wa.find_equilibrium(start, wa.Energy()).family for start in starts] == ["open", "torus"]


@pytest.mark.parametrize(
    ("energy", "options", "message"),
    [
        (wa.Energy(extras={"a": wa.Gravity(1.0)}), {}, "depends on z"),
        (wa.Energy(extras={"a": wa.Wall()}), {}, "depends on z"),
        (wa.Energy(), {"reduced_volume": 0.1}, "no starts below 0.2"),
        (wa.Energy(), {"reduced_volume": 1.1}, "at most 1"),
        (wa.Energy(), {"reduced_volume": 0.8, "volume": 1.0}, "not both"),
        (wa.Energy(), {"area": -1}, "area must be positive"),
    ],
)
def test_what_is_not_covered_is_refused_with_the_reason(energy, options, message):
    with pytest.raises(ValueError, match=message):
        wa.find_equilibria(energy, **options)


def test_phase_diagram_names_each_lowest_family_and_hatches_the_oblates_that_are_unstable(tmp_path):
    def task(v, m):
        return minima(v, ade_rigidity=1.0, ade_reference=m * UNIT)

    table = wa.sweep(task, {"v": [0.6, 0.7, 2.0], "m": [1.0, 1.2]}, jobs=1)
    ax = wa.plot.phases(table, unstable=True)
    legend = {text.get_text(): patch for text, patch in zip(ax.legend_.texts, ax.legend_.get_patches(), strict=True)}
    cells, hatched = ax.collections
    colours = cells.to_rgba(cells.get_array().reshape(2, 3))
    assert [tuple(colour) for colour in colours[1]] == [
        legend[name].get_facecolor() for name in ("oblate", "prolate", "no result")
    ]
    expected = [row for row in table if row.result and not row.result.lowest_closed]
    assert len(hatched.get_paths()) == sum(not row.result[0].stability().stable for row in expected) > 0
    plt.close(ax.figure)
    table.to_csv(tmp_path / "a.csv")
    assert '"minima","family","energy"' in (tmp_path / "a.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("task", "grid", "message"),
    [(minima, {"v": [0.9]}, "two parameters"), (lambda a, b: a, {"a": [1], "b": [2]}, "what find_equilibria does")],
)
def test_phase_diagram_refuses_another_kind_of_sweep(task, grid, message):
    with pytest.raises((TypeError, ValueError), match=message):
        wa.plot.phases(wa.sweep(task, grid, jobs=1))
