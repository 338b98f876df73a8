import matplotlib.pyplot as plt
import numpy as np
import pytest

import willmore_axi as wa


def pixels(ax):
    ax.figure.canvas.draw()
    return np.asarray(ax.figure.canvas.buffer_rgba())[..., :3].astype(int)


def painted(ax):
    return pixels(ax).min(axis=2) < 230


def is_blue_in_the_middle(ax):
    image = pixels(ax)
    red, _, blue = image[len(image) // 2, image.shape[1] // 2]
    return blue > red


@pytest.mark.parametrize("radius", [1e-9, 1.0, 1e6])
def test_sphere_shows_as_a_whole_disc_in_any_unit(radius):
    covered = painted(wa.plot.surface(wa.shapes.sphere(radius, 32)))
    width, height = covered.any(axis=0).sum(), covered.any(axis=1).sum()
    assert width == pytest.approx(height, rel=0.01)
    assert height > 0.8 * len(covered)
    assert covered.sum() == pytest.approx(np.pi / 4 * width * height, rel=0.02)


def test_outside_is_blue_from_any_side_and_a_cut_shows_the_inside():
    ax = wa.plot.surface(wa.shapes.sphere(edges=16))
    assert is_blue_in_the_middle(ax)
    ax.view_init(-40, 120)
    assert is_blue_in_the_middle(ax)
    assert not is_blue_in_the_middle(wa.plot.surface(wa.shapes.sphere(edges=16), cutaway=True))


def test_thinning_a_fine_graded_mesh_keeps_its_narrow_neck():
    z = 1e-3 * np.sinh(np.linspace(7.6, -7.6, 20_001)) + 0.3
    curve = wa.Curve(np.column_stack([np.hypot(1e-3, z - 0.3), z]), (wa.Navier(), wa.Navier()))
    x, y, _ = wa.plot.surface(curve, cutaway=True).lines[0].get_data_3d()
    assert len(x) < 200
    assert np.hypot(x, y).min() == pytest.approx(1e-3, rel=0.01)


def test_colour_bar_spans_the_curvature_of_a_torus():
    bar = wa.plot.surface(wa.shapes.torus(2.0, 1.0), color_by="gaussian_curvature").figure.axes[1]
    assert bar.get_ylim() == pytest.approx((-1, 1 / 3), rel=1e-3)


def test_polygon_error_does_not_stripe_a_sphere():
    low, high = wa.plot.surface(wa.shapes.uneven_sphere(), color_by="mean_curvature").figure.axes[1].get_ylim()
    assert low < -2.01 < -1.99 < high


def test_flat_axes_and_unknown_colourings_are_refused():
    with pytest.raises(TypeError, match='projection="3d"'):
        wa.plot.surface(wa.shapes.sphere(), plt.subplots()[1])
    with pytest.raises(ValueError, match="mean_curvature"):
        wa.plot.surface(wa.shapes.sphere(), color_by="height")
