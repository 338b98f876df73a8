"""A solver's curve, whose points are drawn on first use, is like any other."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import willmore_axi as wa


def found():
    return wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), area=4 * np.pi, reduced_volume=0.65).curve


@pytest.mark.parametrize("use", [copy.copy, copy.deepcopy, lambda curve: pickle.loads(pickle.dumps(curve))])
def test_copy_made_before_any_use_has_the_held_area_and_the_smooth_shape(use):
    curve = use(found())
    assert curve == found() and hash(curve) == hash(found())
    assert curve.area == pytest.approx(4 * np.pi, rel=1e-12) and curve._smooth and not curve.points.flags.writeable


def test_threads_that_ask_at_once_get_the_same_points():
    with ThreadPoolExecutor(4) as pool:
        for curve in [found() for _ in range(20)]:
            assert len(set(pool.map(lambda each: each.points.tobytes(), [curve] * 4))) == 1


def test_branch_draws_each_curve_at_its_own_parameter_however_late():
    shape = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), reduced_volume=0.65)
    branch = wa.follow_branch(shape, "reduced_volume", to=0.8)
    assert [curve.reduced_volume for curve in branch.curves[::-1]] == pytest.approx(branch.parameter[::-1], rel=1e-10)
