from dataclasses import replace

import matplotlib.pyplot as plt
import pytest
from PIL import Image

import willmore_axi as wa


@pytest.mark.parametrize("view", ["profile", "surface"])
def test_gif_has_a_frame_a_snapshot_with_no_outside_program(run, tmp_path, monkeypatch, view):
    monkeypatch.setenv("PATH", "")
    wa.plot.animate(run, tmp_path / "flow.gif", view=view, fps=5, dpi=50)
    with Image.open(tmp_path / "flow.gif") as gif:
        assert (gif.format, gif.n_frames, gif.size, gif.info["duration"]) == ("GIF", 4, (240, 180), 200)
    assert [path.name for path in tmp_path.iterdir()] == ["flow.gif"]
    assert not plt.get_fignums()


def test_last_frame_keeps_the_scale_of_a_larger_first_one(run, tmp_path):
    states = wa.State(0.0, wa.shapes.sphere(5.0), 0.0), wa.State(1.0, wa.shapes.sphere(1.0), 0.0)
    (ax,) = wa.plot.animate(replace(run, snapshots=states), tmp_path / "flow.gif", dpi=20).axes
    assert ax.get_xlim()[0] < -5 < 5 < ax.get_ylim()[1]


@pytest.mark.parametrize(
    ("name", "options", "error", "words"),
    [
        ("flow.mp4", {}, ValueError, ".gif"),
        ("flow.gif", {"fps": 0}, ValueError, "fps"),
        ("flow.gif", {"view": "top"}, ValueError, "view"),
        ("absent/flow.gif", {}, FileNotFoundError, "does not exist"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_file(run, tmp_path, name, options, error, words):
    with pytest.raises(error, match=words):
        wa.plot.animate(run, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
