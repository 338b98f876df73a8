"""Rates against finite differences of the energy of a displaced surface in three dimensions."""

import numpy as np
import pytest
from in_space import Surface

import willmore_axi as wa

helfrich, shapes = wa.Energy.helfrich, wa.shapes
EDGE = {"line_tension": 0.3, "gaussian_rigidity": -0.5}


def morse(adhesion, distance):
    return adhesion * (np.exp(-2 * distance) - 2 * np.exp(-distance))


def own(x, y, z, mean, gaussian, *_):
    return 0.05 * mean**4 + 0.02 * gaussian**2 + 0.1 * (x**2 + y**2) * (1 + z * mean) - 0.03 * z * gaussian


def leaning(z, mean, normal_z):
    return 0.5 * normal_z**2 + 0.1 * mean * normal_z**3 + 0.2 * z * normal_z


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
        {},
    ),
    "hinged": (shapes.cap(), helfrich(1, gaussian_rigidity=-0.5), {"area": 9}, {}),
    "clamped": (shapes.cap(end=wa.Clamped(3.5)), wa.Energy(tension=0.5), {}, {}),
    "heavy": (shapes.patch(), wa.Energy(tension=1, pressure=10, extras={"g": wa.Gravity(5)}), {}, {"weight": 5}),
    "height and volume": (
        shapes.cylinder(ends=(wa.Semifree(), wa.Navier())),
        wa.Energy(tension=1, line_tension=0.2),
        {"height": 2.2, "volume": 5.5},
        {},
    ),
    "sessile": (
        shapes.spheroid(1.2, 0.8),
        wa.Energy(extras={"floor": wa.Wall(-1, adhesion=3, reach=0.2), "g": wa.Gravity(2)}),
        {"area": 12, "reduced_volume": 0.9},
        {"extra": lambda x, y, z, *_: morse(3, (z + 1) / 0.2), "weight": 2},
    ),
    "bead": (
        shapes.patch(2),
        wa.Energy(tension=1, extras={"bead": wa.Ball(1, z=-1, adhesion=2, reach=0.3)}),
        {},
        {"extra": lambda x, y, z, *_: morse(2, (np.sqrt(x**2 + y**2 + (z + 1) ** 2) - 1) / 0.3)},
    ),
    "on a ball": (
        shapes.spheroid(0.9, 1),
        wa.Energy(extras={"bead": wa.Ball(2, z=-3, adhesion=3, reach=0.3)}),
        {"area": 12, "reduced_volume": 0.95},
        {"extra": lambda x, y, z, *_: morse(3, (np.sqrt(x**2 + y**2 + (z + 3) ** 2) - 2) / 0.3)},
    ),
    "in a trap": (
        shapes.spheroid(0.9, 1),
        wa.Energy(extras={"trap": wa.Term(lambda x: 0.1 * x.r**2)}),
        {"area": 12, "reduced_volume": 0.95},
        {"extra": lambda x, y, *_: 0.1 * (x**2 + y**2)},
    ),
    "in a field that turns it": (
        shapes.spheroid(0.9, 1),
        wa.Energy(extras={"field": wa.Term(lambda x: leaning(0, x.mean_curvature, x.normal_z))}),
        {"area": 12, "reduced_volume": 0.95},
        {"extra": lambda x, y, z, mean, gaussian, normal_z: leaning(0, mean, normal_z)},
    ),
    "normal with a sliding rim": (
        shapes.cap(angle=1, end=wa.Semifree(along="r")),
        helfrich(1.5, **EDGE, extras={"field": wa.Term(lambda x: leaning(x.z, x.mean_curvature, x.normal_z))}),
        {"area": 4},
        {"extra": lambda x, y, z, mean, gaussian, normal_z: leaning(z, mean, normal_z)},
    ),
    "normal with a free rim": (
        shapes.cap(end=wa.Free()),
        helfrich(1, **EDGE, extras={"field": wa.Term(lambda x: -0.2 * x.normal_z)}),
        {"area": 6},
        {"extra": lambda x, y, z, mean, gaussian, normal_z: -0.2 * normal_z},
    ),
    "own term": (
        shapes.cap(angle=1, end=wa.Semifree(along="r")),
        helfrich(
            1.5, **EDGE, extras={"own": wa.Term(lambda x: own(x.r, 0, x.z, x.mean_curvature, x.gaussian_curvature))}
        ),
        {"area": 4},
        {"extra": own},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_modes_are_stationary_in_space_and_have_their_rates(case, monkeypatch):
    monkeypatch.setattr("willmore_axi.equilibria.statics._FEWEST_EDGES", 8192)  # a polygon is inflated off its shape
    start, model, held, known = CASES[case]
    shape = wa.find_equilibrium(start, model, **held)
    for m in (1, 2, 5):
        surface, ((rate,), (moves,)) = Surface(shape, m, **known), shape.modes(1, m=m)
        mode, other = surface.field(moves), surface.allowed(np.random.default_rng(m))
        near = pytest.approx(rate, rel=1e-4, abs=1e-6 * m**4)  # a rate near zero is what is left of terms like m⁴
        assert surface.second_variation(mode) / surface.drag(mode) == near
        ahead, behind = (surface.second_variation(x) - rate * surface.drag(x) for x in (mode + other, mode - other))
        assert ahead - behind == pytest.approx(0, abs=1e-4 * (abs(ahead) + abs(rate) * surface.drag(mode)))
    report = shape.stability()
    assert report.marginal == ()  # as a rigid motion would be, were it left in
    assert report.rates[0] == pytest.approx(shape.modes(1)[0][0], rel=1e-5)


@pytest.mark.parametrize(
    ("start", "model", "held", "reason"),
    [
        (shapes.sphere(), wa.Energy(domains={"a": wa.Domain(6, line_tension=1)}), {"area": 12}, "domains"),
        (shapes.patch(), wa.Energy(force=1), {}, "'force'.*point force"),
        (shapes.patch(), wa.Energy(), {"height": 0.1}, "held height.*point force"),
        (shapes.cap(end=wa.Free()), helfrich(1, **EDGE, pressure=0.01), {"area": 6}, "'pressure'.*free rim"),
        (
            shapes.cylinder(ends=(wa.Semifree(), wa.Navier())),
            helfrich(1, extras={"g": wa.Gravity(0.01)}),
            {"area": 12},
            "'g'.*slides along z",
        ),
        (
            shapes.sphere(),
            wa.Energy(extras={"own": wa.Term(lambda x: 0.1 * x.meridional_curvature**2)}),
            {"area": 12},
            "'own'.*meridional curvature",
        ),
    ],
)
def test_what_has_no_meaning_in_space_is_refused_by_name(start, model, held, reason):
    shape = wa.find_equilibrium(start, model, **held)
    for call in (shape.stability, lambda: shape.modes(m=1), lambda: shape.fluctuations(1.0)):
        with pytest.raises(ValueError, match=reason):
            call()
    assert np.isfinite(shape.modes(1)[0][0])
