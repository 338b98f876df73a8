import numpy as np
import pytest

import willmore_axi as wa


def stretches(ax):
    return [(line.get_linestyle(), list(line.get_xdata())) for line in ax.lines if line.get_marker() == "None"]


@pytest.mark.parametrize("at_the_fold", [0, 1])
def test_dashes_end_at_the_fold_whatever_is_counted_there(make_branch, at_the_fold):
    branch = make_branch([1, 2, 3, 2, 1], [5, 4, 3, 2, 1], [1, 1, at_the_fold, 0, 0], [("fold", 2)])
    assert stretches(wa.plot.branches(branch)) == [("--", [1, 2, 3]), ("-", [3, 2, 1])]


def test_stable_branch_is_solid_from_the_branch_point_that_it_leaves(make_branch):
    assert stretches(wa.plot.branches(make_branch([1, 2, 3], [1, 2, 3], [1, 0, 0]))) == [("-", [1, 2, 3])]


def test_special_points_are_marked_on_the_right_sheet(make_branch):
    special = [("fold", 2), ("branch_point", 3)]
    ax = wa.plot.branches([make_branch([1, 2, 3, 2, 1], [10, 8, 6, 4, 2], [0] * 5, special)], energy_unit=2)
    marks = {line.get_marker(): line.get_xydata().tolist() for line in ax.lines if line.get_marker() != "None"}
    assert marks == {"o": [[3, 3]], "s": [[2, 2]]}
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("reduced volume", "energy / 2")


def test_legend_names_the_branches_and_only_the_signs_in_use(make_branch):
    family = [make_branch([1, 2], [1, 2], [0, 0]), make_branch([1, 2], [3, 4], [2, 2])]
    ax = wa.plot.branches(family, labels=["prolate", "oblate"], energy_unit=8 * np.pi)
    assert [text.get_text() for text in ax.get_legend().texts] == ["prolate", "oblate", "unstable"]
    assert ax.lines[0].get_color() != ax.lines[1].get_color()
    assert ax.get_ylabel() == "energy / 8πα"


def test_shapes_are_spread_evenly_and_keep_their_proportions_in_si_units(make_branch):
    ax = wa.plot.branches(make_branch(1e-18 * np.arange(5), 1e-19 * np.arange(5), [0] * 5), shapes=2)
    ax.figure.canvas.draw()
    assert [box.xy[0] / 1e-18 for box in ax.artists] == pytest.approx([1, 3])
    assert [box.offsetbox.width / box.offsetbox.height for box in ax.artists] == pytest.approx([2, 4])


def test_branch_of_one_point_is_drawn(make_branch):
    ax = wa.plot.branches(make_branch([1], [2], [0]), labels="alone", shapes=3)
    assert ax.lines[0].get_xydata().tolist() == [[1, 2]]
    assert len(ax.artists) == 1


def test_bad_input_is_refused_with_its_cause(make_branch):
    branch = make_branch([1, 2], [1, 2], [0, 0])
    with pytest.raises(ValueError, match="at least one"):
        wa.plot.branches([])
    with pytest.raises(TypeError, match="Branch, not Curve"):
        wa.plot.branches(wa.shapes.sphere())
    with pytest.raises(ValueError, match="area and reduced_volume"):
        wa.plot.branches([branch, make_branch([1, 2], [1, 2], [0, 0], name="area")])
    with pytest.raises(ValueError, match="labels"):
        wa.plot.branches([branch, branch], labels=["one"])
    with pytest.raises(ValueError, match="energy_unit"):
        wa.plot.branches(branch, energy_unit=0)


def test_shapes_of_close_branches_do_not_overlap(make_branch):
    steps = np.arange(5.0)
    ax = wa.plot.branches([make_branch(steps, steps + shift, [0] * 5) for shift in (0, 0.02, 0.04)], shapes=2)
    ax.figure.canvas.draw()
    boxes = [box.offsetbox.get_window_extent() for box in ax.artists]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 6
