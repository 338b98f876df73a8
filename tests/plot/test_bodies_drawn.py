"""Each body is drawn on its own boundary, and in three dimensions on the right side of the surface."""

from types import SimpleNamespace

import numpy as np
import pytest

import willmore_axi as wa
from willmore_axi.plot.obstacles import draw_solids, sections

SPHERE = wa.shapes.sphere()
BODIES = {
    "wall": wa.Wall(-1),
    "ball": wa.Ball(0.5, z=1.5),
    "cavity": wa.Ball(1.2, side="inside"),
    "tube": wa.Tube(1.0),
    "ring": wa.Ring(1.0, 0.2),
    "rod": wa.Rod(0.2, z=-1, side="below"),
    "pipette": wa.Pipette(0.3, z=1),
    "solid": wa.Solid(wa.shapes.spheroid(1, 0.5), z=-1.5),
}


def among(body):
    return SimpleNamespace(model=wa.Energy(extras={"body": body}))


@pytest.mark.parametrize("body", BODIES.values(), ids=BODIES)
def test_section_lies_in_its_body_and_reaches_the_boundary(body):
    assert body.gaps(sections(among(body), SPHERE.points)["body"]).max() == pytest.approx(0, abs=1e-9)


def share_in_front(body, elevation):
    ax = wa.plot.surface(SPHERE)
    draw_solids(ax, among(body), SPHERE.points, cutaway=False)
    ax.view_init(elevation, 10)
    ax.figure.canvas.draw()
    behind, in_front = (np.count_nonzero(each.get_facecolor()[:, 3]) for each in ax.collections[1:])
    return in_front / (behind + in_front)


@pytest.mark.parametrize(("elevation", "share"), [(80, 0), (0, 1), (-80, 1)])
def test_bead_under_a_sphere_is_hidden_only_from_above(elevation, share):
    assert share_in_front(wa.Ball(0.2, z=-1.3), elevation) == share


def test_sphere_hides_the_far_side_of_a_thin_ring_round_it():
    """Seen from the side, it hides the arc of the far half whose r sin φ is under 1."""
    assert share_in_front(wa.Ring(1.98, 0.02), 0) == pytest.approx(1 - 1 / 6, abs=0.03)
