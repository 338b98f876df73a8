"""Rates against finite differences of the energy of a displaced surface in three dimensions."""

import numpy as np
import pytest
from in_space import Surface

import willmore_axi as wa

helfrich, shapes = wa.Energy.helfrich, wa.shapes
EDGE = {"line_tension": 0.3, "gaussian_rigidity": -0.5}

# Each has a start, a model, what is held, and what the surface in space must be told besides.
CASES = {
    "ade": (shapes.spheroid(), helfrich(ade_rigidity=1, ade_reference=28), {"area": 12, "reduced_volume": 0.8}, {}),
    "free": (shapes.cap(end=wa.Free()), helfrich(1, **EDGE), {"area": 6}, {}),
    "free with friction and ade": (
        shapes.cap(angle=1, end=wa.Free(friction=0.1)),
        helfrich(1, **EDGE, ade_rigidity=0.2, ade_reference=3),
        {"area": 3},
        {},
    ),
    "on a plane": (
        shapes.cap(angle=1, end=wa.Semifree(along="r")),
        helfrich(1.5, **EDGE, pressure=0.5),
        {"area": 4},
        {},
    ),
    "on a cylinder": (
        shapes.cylinder(ends=(wa.Semifree(), wa.Clamped())),
        helfrich(0.5, **EDGE, pressure=0.3, force=0.5),
        {"area": 12},
        {"force": 0.5},
    ),
    "hinged": (shapes.cap(), helfrich(1, gaussian_rigidity=-0.5), {"area": 9}, {}),
    "clamped": (shapes.cap(end=wa.Clamped(3.5)), wa.Energy(tension=0.5), {}, {}),
    "heavy": (shapes.patch(), wa.Energy(tension=1, pressure=10, extras={"g": wa.Gravity(5)}), {}, {"weight": 5}),
}


@pytest.mark.parametrize("case", CASES)
def test_modes_are_stationary_in_space_and_have_their_rates(case):
    start, model, held, known = CASES[case]
    shape = wa.find_equilibrium(start, model, **held)
    for m in (1, 2, 5):
        surface, ((rate,), (moves,)) = Surface(shape, m, **known), shape.modes(1, m=m)
        mode, other = surface.field(moves), surface.allowed(np.random.default_rng(m))
        assert surface.second_variation(mode) / surface.drag(mode) == pytest.approx(rate, rel=5e-4)
        ahead, behind = (surface.second_variation(x) - rate * surface.drag(x) for x in (mode + other, mode - other))
        assert ahead - behind == pytest.approx(0, abs=1e-3 * (abs(ahead) + abs(rate) * surface.drag(mode)))
    assert shape.stability().rates[0] == pytest.approx(shape.modes(1)[0][0], rel=1e-5)
