"""A strongly aspirated vesicle is a sphere with a tongue, and a search starts from that."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import willmore_axi as wa
from willmore_axi.equilibria.laplace_shape import laplace_shape

AREA = 4 * np.pi


@settings(max_examples=25, derandomize=True, deadline=None)
@given(bore=st.floats(0.05, 0.3), share=st.floats(0.05, 0.4), reduced_volume=st.floats(0.75, 0.93))
def test_laplace_shape_has_its_area_and_volume_and_stays_out_of_the_pipette(bore, share, reduced_volume):
    points = laplace_shape(bore, share * bore, AREA, reduced_volume * AREA / 3)
    curve = wa.Curve(points)
    assert (curve.area, curve.reduced_volume) == approx((AREA, reduced_volume), rel=1e-3)
    assert wa.Pipette(bore, lip=share * bore).gaps(points).min() == approx(0, abs=1e-12)


@pytest.mark.parametrize(("bore", "reduced_volume"), [(0.3, 0.999), (0.6, 0.6)], ids=["taut", "sucked in whole"])
def test_there_is_no_laplace_shape_without_both_a_tongue_and_a_sphere(bore, reduced_volume):
    assert laplace_shape(bore, bore / 10, AREA, reduced_volume * AREA / 3) is None


def test_long_tongue_has_laplaces_tension():
    energy = wa.Energy(bending_rigidity=0.082, extras={"pipette": wa.Pipette(1.0, z=10.0, suction=100.0)})  # µm, pN
    shape = wa.find_equilibrium(wa.shapes.sphere(10.0), energy, area=100 * AREA, reduced_volume=0.85)
    radius, top = shape.curve.points.max(axis=0)
    assert top - 10 > 20
    assert shape.tension == approx(100 / (2 / 1.0 - 2 / radius), rel=1e-3)


def test_aspirated_vesicle_takes_hold_of_a_sticky_bead():
    pipette, held = wa.Pipette(3.0, z=10.0, suction=10.0), {"area": 100 * AREA, "reduced_volume": 0.95}
    alone = wa.find_equilibrium(
        wa.shapes.sphere(10.0), wa.Energy(bending_rigidity=0.082, extras={"pipette": pipette}), **held
    )
    bead = wa.Ball(2.0, z=alone.curve.points[-1, 1] - 2, adhesion=5.0)
    both = wa.find_equilibrium(
        alone.curve, wa.Energy(bending_rigidity=0.082, extras={"pipette": pipette, "bead": bead}), **held
    )
    cap = both.contacts[-1]
    assert (both.contacts[0].obstacle, cap.obstacle) == ("pipette", "bead")
    assert cap.area == approx(-both.derivative("bead.adhesion"), rel=1e-2)


def test_flat_sheet_just_below_the_mouth_is_drawn_in():
    energy = wa.Energy(tension=50, extras={"pipette": wa.Pipette(0.2, z=0.005, suction=300, lip=0.02)})
    shape = wa.find_equilibrium(wa.shapes.patch(), energy)
    assert shape.curve.points[0, 1] > 0.005 and shape.energy < 50 * np.pi  # that of the flat sheet
