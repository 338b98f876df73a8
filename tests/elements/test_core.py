"""The core against finite differences, exact integrals and its order of convergence."""

import numpy as np
import pytest
from cases import END_PAIRS, EVERY_TERM, wavy
from pytest import approx

import willmore_axi as wa
from willmore_axi.elements import recording
from willmore_axi.elements.drag import Drag
from willmore_axi.elements.fitting import close_fit, rough_fit
from willmore_axi.elements.layout import AREA, NODE_AREA, NODE_SLOPE
from willmore_axi.elements.meshing import Accuracy, split
from willmore_axi.elements.newton import System, settle
from willmore_axi.elements.problem import Problem, amount
from willmore_axi.elements.shape import Shape
from willmore_axi.model.formula import symbol
from willmore_axi.model.units import natural_units
from willmore_axi.surface.curve import with_clamp_angles


def posed(curve, energy, held, varied=()):
    curve = with_clamp_angles(curve)
    problem = Problem(energy, curve.ends, held, natural_units(curve, energy), varied)
    return problem, curve.points / problem.units.length


def assert_derivatives_are_exact(system, shape, varied=()):
    rng = np.random.default_rng(0)
    mask = system.free.copy()
    mask[[shape.first_slot + system.problem.slots[name] for name in varied]] = 1

    def change():
        x = mask * rng.normal(size=len(mask))
        rows = x[: shape.rows.size].reshape(shape.rows.shape)
        rows[-1, NODE_SLOPE:NODE_AREA] += shape.mesh.periodic * rows[0, NODE_SLOPE:NODE_AREA]
        return x

    shape, way, none = shape.plus(0.01 * change()), change(), Drag(0.0, (0.0, 0.0)).table(shape, shape.fields)
    drag = Drag(3.0, (0.2, 0.3), 0.5).table(shape, 0.9 * shape.fields)
    ahead, behind = shape.plus(1e-6 * way), shape.plus(-1e-6 * way)
    system.assemble(shape, none)
    assert system.gradient @ way == approx((system.lagrangian(ahead) - system.lagrangian(behind)) / 2e-6, rel=1e-6)
    gradients = [(system.assemble(each, drag), system.gradient.copy())[1] for each in (ahead, behind, shape)]
    expected = (gradients[0] - gradients[1]) / 2e-6 * mask
    assert system.times(way) * mask == approx(expected, abs=1e-7 * np.abs(expected).max())


@pytest.mark.parametrize("ends", END_PAIRS[::3], ids=str)
def test_gradient_and_hessian_are_those_of_the_lagrangian_also_by_parameters(ends):
    curve, varied = wavy(*ends), ("spontaneous_curvature", "ade_rigidity", "area")
    problem, points = posed(curve, EVERY_TERM, {"area": 9.0} | ({"volume": 2.0} if curve.closed else {}), varied)
    shape = rough_fit(problem, points, Accuracy(1.0, angle=0.1))
    assert_derivatives_are_exact(System(problem, shape.mesh, may_slide=True), shape, varied)


def test_density_may_depend_on_z_and_on_the_area_so_far():
    problem, points = posed(wa.shapes.cap(end=wa.Free()), wa.Energy(), {})
    x = recording.PLACE
    density = np.tanh(x.area - 2) * x.mean_curvature**2 * symbol("bending_rigidity") + np.exp(x.z) * x.area * x.r
    problem.program = recording.record([density], [0, x.area * x.z], list(problem.slots), 0, ())
    shape = rough_fit(problem, points, Accuracy(1.0, angle=0.1))
    assert shape.field(AREA) == approx(2 * np.pi * (1 - np.cos(shape.places)), abs=2e-3)
    assert_derivatives_are_exact(System(problem, shape.mesh, may_slide=True), shape)


def test_fit_has_the_exact_area_and_volume_of_the_smooth_curve_through_the_points():
    problem, points = posed(wa.shapes.torus(2, 1, 256), wa.Energy(), {})
    shape = close_fit(problem, points, Accuracy(1.0, distance=1e-8), 1e-8)
    sizes = [amount(shape, name) * problem.units.of(name) for name in ("area", "volume")]
    assert sizes == approx([8 * np.pi**2, 4 * np.pi**2], rel=1e-7)


def test_cutting_elements_keeps_the_curve_and_the_energy_converges_at_high_order():
    problem, _ = posed(wa.shapes.spheroid(1, 5), wa.Energy(), {"area": 50.0, "volume": 20.0})
    rest = wa.find_equilibrium(wa.shapes.spheroid(1, 5), wa.Energy(), area=50.0, volume=20.0, tolerance=1e-10)
    shape = rough_fit(problem, rest.curve.points / problem.units.length, Accuracy(1.0, angle=1.0))
    shape = settle(System(problem, shape.mesh), shape).shape
    finer, places = split(shape, np.full(shape.elements, 1.5)), np.linspace(0, shape.size.length, 50)
    assert finer.sample(places)[:3] == approx(shape.sample(places)[:3], abs=1e-8)
    assert settle(System(problem, finer.mesh), finer).energy == approx(rest.energy, rel=1e-11)


def test_memory_of_the_factors_is_linear_in_the_elements():
    problem, points = posed(wa.shapes.sphere(), wa.Energy(ade_rigidity=0.1), {"area": 4 * np.pi})
    shape, entries = rough_fit(problem, points, Accuracy(1.0)), []
    for _ in range(4):
        shape = split(shape, np.full(shape.elements, 4.0))
        system = System(problem, shape.mesh)
        assert settle(system, Shape(shape.mesh, shape.x)).energy == approx(8 * np.pi + 3.2 * np.pi**2, rel=1e-10)
        entries.append(system._factors.steps[0, 1] / shape.elements)
    assert max(entries) < 1.3 * entries[0]
