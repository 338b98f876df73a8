"""Saved shapes in contact can be worked on, whether a release wrote them with exact arcs or they have a penalty."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import willmore_axi as wa

PINNED = Path(__file__).parent / "saved"  # each was written once, and is never to be written again


def test_vesicle_between_plates_of_the_second_format_is_still_of_use():
    shape = wa.load(PINNED / "version2" / "plates.npz")
    assert (shape.stats, shape.area) == ({}, approx(4 * np.pi))
    assert [each.obstacle for each in shape.contacts] == ["lid", "floor"]
    assert shape.derivative("lid.z") == approx(-197.88385, rel=1e-3)
    assert shape.modes(2)[0] == approx([671.39402, 6516.2090], rel=1e-3)  # by the exact arcs of the release
    branch = wa.follow_branch(shape, "lid.z", to=0.47502)
    assert branch.reason is wa.Reason.REACHED
    assert branch.energy[-1] - 35.0191799 == approx(-197.88385 * 2e-5, rel=0.02)


def test_wrapped_bead_of_the_second_format_is_still_of_use():
    shape, angle = wa.load(PINNED / "version2" / "bead.npz"), 0.7936901
    assert shape.contacts[0].stop[0] == approx(np.sin(angle), rel=1e-4)
    assert shape.derivative("bead.adhesion") == approx(-2 * np.pi * (1 - np.cos(angle)), rel=1e-4)
    assert shape.modes(2)[0] == approx([0.00421308, 0.1518962], rel=1e-3)  # by the exact arcs of the release
    assert wa.follow_branch(shape, "bead.adhesion", to=1.9).special_points[0].parameter == approx(2, rel=1e-4)


@pytest.mark.parametrize("version", [2, 3])
def test_branch_of_an_adhering_vesicle_is_still_of_use(version):
    branch = wa.load(PINNED / f"version{version}" / "adhesion_branch.npz")
    assert (branch.reason, bool(branch.stats)) == (wa.Reason.REACHED, version == 3)
    (shape,) = branch.at(5.0)
    assert shape.energy == approx(23.06026807, rel=1e-6)
    assert shape.derivative("floor.adhesion") == approx(-np.pi * 0.6472475**2, rel=1e-4)
    assert shape.modes(2)[0] == approx([8.9798444, 117.44059], rel=1e-3)  # by the exact arcs of the release
    assert wa.follow_branch(branch.start, "floor.adhesion", to=5.0).energy[-1] == approx(23.06026807, rel=1e-6)


def test_aspirated_vesicle_of_the_third_format_is_still_of_use():
    shape = wa.load(PINNED / "version3" / "pipette.npz")
    assert shape.model.extras == {"pipette": wa.Pipette(0.3, z=1.0, suction=2000.0, lip=0.05)}
    assert shape.stats.keys() == {"newton_steps", "elements"} and shape.area == approx(4 * np.pi)
    assert shape.derivative("area") == approx(-437.12, rel=1e-4)
    assert shape.modes(1)[0] > 0 and shape.contacts[0].start[0] == approx(0.3)
    branch = wa.follow_branch(shape, "pipette.suction", to=2020.0)
    assert branch.energy[-1] + 572.319 == approx(20 * shape.derivative("pipette.suction"), rel=1e-3)
