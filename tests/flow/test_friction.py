"""A rim's friction against sliding along its own surface."""

import numpy as np
import pytest
from cases import RIMS, scaled
from distances import shape_error
from pytest import approx

import willmore_axi as wa
from willmore_axi import shapes


def flat_disc(end):
    return wa.Curve(np.linspace((0, 0), (1, 0), 20), (None, end))


@pytest.mark.parametrize("kind", [wa.Free, lambda friction: wa.Semifree(along="r", friction=friction)])
@pytest.mark.parametrize(("friction", "width"), [(0.1, 0.1), (3.0, 3.0), (None, 0.02)])
def test_rim_of_a_flat_disc_retreats_at_its_tension_over_its_friction(kind, friction, width):
    run = wa.evolve(flat_disc(kind(friction)), wa.Energy(tension=0.5), t_end=width)
    assert run.final.curve.points[-1, 0] == approx(0.5, abs=1e-3)
    assert ("default friction" in run.message) == (friction is None)


def test_line_tension_draws_the_rim_in_as_a_circle_shortens():
    run = wa.evolve(flat_disc(wa.Free(0.5)), wa.Energy(line_tension=0.25), t_end=0.6)
    assert run.final.curve.points[-1, 0] == approx(np.sqrt(1 - 2 * 0.25 * 0.6 / 0.5), abs=1e-3)


@pytest.mark.parametrize(
    ("curve", "energy", "t_end", "conserve"),
    [
        (shapes.cap(edges=512, end=wa.Free()), wa.Energy(spontaneous_curvature=-1, gaussian_rigidity=-0.5), 0.02, ()),
        (shapes.cylinder(ends=(wa.Semifree(), wa.Semifree())), wa.Energy(), 0.02, ()),
        (shapes.dumbbell(edges=512, ends=(wa.Free(), wa.Free())), wa.Energy(line_tension=0.2), 0.05, ["area"]),
    ],
    ids=["pulled", "tangent", "two"],
)
def test_loose_rims_meet_the_tolerance(curve, energy, t_end, conserve):
    *runs, fine = (
        wa.evolve(curve, energy, t_end=t_end, conserve=conserve, scheme=wa.Adaptive(tolerance=tolerance))
        for tolerance in (1e-3, 1e-4, 5e-6)
    )
    assert all(shape_error(run.final.curve, fine.final.curve) < run.scheme.tolerance for run in runs)


def test_friction_is_a_length():
    energy = wa.Energy(tension=0.3)
    small = scaled(shapes.cap(end=wa.Free(2e-7)), energy, 1e-6, 1e-19)
    runs = wa.evolve(shapes.cap(end=wa.Free(0.2)), energy, t_end=0.1), wa.evolve(*small, t_end=1e-6)
    assert runs[1].final.curve.area == approx(1e-12 * runs[0].final.curve.area, rel=1e-3)


@pytest.mark.parametrize("scheme", [wa.Kappa(1e-4), wa.KappaS(1e-4)], ids=repr)
@pytest.mark.parametrize("end", [wa.Free(0.0), wa.Semifree(friction=1.0)], ids=repr)
def test_papers_schemes_refuse_a_friction(scheme, end):
    with pytest.raises(ValueError, match="friction"):
        wa.evolve(shapes.cap(end=end), wa.Energy(), t_end=1e-3, scheme=scheme)


def test_friction_that_leaves_the_flow_undefined_is_refused():
    with pytest.raises(ValueError, match="loose"):
        wa.evolve(shapes.cap(end=wa.Free(0.0)), wa.Energy(tension=1), t_end=1e-3)
    with pytest.raises(ValueError, match="zero or positive"):
        wa.Free(friction=-1)


def test_no_friction_gives_the_limit_of_the_papers_scheme_at_a_rim_that_is_tangent_to_its_track():
    def energy(friction, edges, scheme):
        dumbbell = shapes.dumbbell(edges=edges, ends=(wa.Semifree(friction=friction),) * 2)
        return wa.evolve(dumbbell, wa.Energy(spontaneous_curvature=-1), t_end=0.1, scheme=scheme).final.energy

    # The paper's rim has the friction of half an edge, and this dumbbell's profile is 4.15 long.
    assert energy(4.15 / 512, 512, wa.Adaptive()) == approx(energy(None, 256, wa.Kappa(1e-5)), rel=0.02)
    assert energy(0.0, 512, wa.Adaptive()) == approx(energy(1e-6, 512, wa.Adaptive()), rel=1e-3)


@pytest.mark.parametrize(
    ("make", "energy", "conserve"),
    [
        (lambda w: shapes.cap(angle=np.pi / 2, end=wa.Semifree(friction=w)), wa.Energy(tension=1), ()),
        (lambda w: shapes.dumbbell(ends=(wa.Free(w),) * 2), wa.Energy(spontaneous_curvature=-1, tension=1), ["area"]),
        (lambda w: shapes.cylinder(ends=(wa.Semifree(friction=w),) * 2), wa.Energy(spontaneous_curvature=-1), ()),
    ],
    ids=["pulled along its track", "two free rims", "nothing to shed"],
)
def test_no_friction_is_the_limit_of_a_small_one(make, energy, conserve):
    none, small = (wa.evolve(make(w), energy, t_end=0.02, conserve=conserve) for w in (0.0, 1e-6))
    assert shape_error(none.final.curve, small.final.curve) < 1e-3
    assert "friction" not in none.message


@pytest.mark.parametrize(
    ("curve", "energy", "conserve"),
    [
        (shapes.cylinder(ends=(wa.Semifree(friction=0),) * 2), wa.Energy(), ()),
        (flat_disc(wa.Semifree(along="r", friction=0)), wa.Energy(tension=1), ()),
        (shapes.torus_cap(ends=(wa.Free(0),) * 2), wa.Energy(line_tension=0.2), ["area"]),
    ],
    ids=["tube on its track", "disc on its track", "two pulled rims"],
)
def test_no_friction_is_refused_where_a_rim_would_slide_infinitely_fast(curve, energy, conserve):
    with pytest.raises(ValueError, match="loose"):
        wa.evolve(curve, energy, t_end=0.01, conserve=conserve)


@pytest.mark.parametrize("kind", [wa.Kappa, wa.KappaS])
@pytest.mark.parametrize("end", [*RIMS, wa.Clamped(3.6)], ids=repr)
def test_papers_schemes_say_so_where_a_rim_costs_them_their_order(kind, end):
    scheme = kind(1e-5, clamp="paper" if end == wa.Clamped(3.6) else "normal")
    run = wa.evolve(shapes.cap(edges=16, end=end), wa.Energy(), t_end=1e-5, scheme=scheme)
    assert ("rim" in run.message and "order" in run.message) == (end not in (wa.Navier(), wa.Clamped()))


def test_ends_without_a_friction_print_as_they_always_have():
    assert repr((wa.Free(), wa.Semifree(), wa.Free(2))) == "(Free(), Semifree(along='z'), Free(friction=2.0))"


def test_growth_that_leaves_a_rim_behind_is_not_a_pinch_off():
    tube = shapes.cylinder(1, 2, ends=(wa.Free(), wa.Semifree(along="z")))
    with pytest.raises(wa.SolverError, match="grows without bound"):
        wa.evolve(tube, wa.Energy.helfrich(ade_rigidity=0.93, ade_reference=3.8), t_end=np.inf)
