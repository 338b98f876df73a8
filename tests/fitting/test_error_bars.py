"""One standard error holds the truth about two times in three. benchmarks/error_bars.py has the full counts."""

import numpy as np
import pytest
from outlines import CURVATURE, evenly, known, noisy
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from tracers import marching_squares, mask_of, placed, whole

import willmore_axi as wa
from willmore_axi.fitting.noise import noise_in, waves_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NOISES = {
    "white": lambda white: white,
    "smoothed": lambda white: gaussian_filter1d(white, 4),
    "wandering": lambda white: lfilter([1], [1, -0.8], white),
}


def misses(outlines):
    """The errors of the dumbbell's fitted curvature, in standard errors."""
    fits = [wa.fit(outline, known("dumbbell").model, [CURVATURE]) for outline in outlines]
    return np.array([(each.parameters[CURVATURE] + 2) / each.errors[CURVATURE] for each in fits])


@pytest.mark.parametrize("kind", NOISES)
def test_errors_of_a_polynomials_coefficients_hold_the_truth_under_any_noise(kind):
    rng, basis = np.random.default_rng(0), np.linalg.qr(np.vander(np.linspace(-1, 1, 200), 4))[0]
    within = []
    for _ in range(300):
        noise = NOISES[kind](rng.normal(size=300))[50:250]
        power = noise_in(noise - basis @ (basis.T @ noise), basis).power
        within.append((basis.T @ noise) ** 2 < power @ waves_of(basis) ** 2)
    assert 0.63 < np.mean(within) < 0.75


def test_errors_hold_the_truth_for_two_hundred_noisy_copies():
    rng = np.random.default_rng(0)
    assert 0.60 <= np.mean(np.abs(misses(noisy(evenly("dumbbell", 100), 0.01, rng) for _ in range(200))) < 1) <= 0.76


def test_errors_match_the_scatter_under_correlated_noise():
    rng = np.random.default_rng(0)  # errors for white noise would be three times too small
    assert 0.7 < misses(noisy(evenly("dumbbell"), 0.005, rng, width=3) for _ in range(30)).std() < 1.4


def test_smoothed_pixel_masks_give_no_bias_and_errors_that_match_the_scatter(tmp_path):
    rng, points = np.random.default_rng(0), whole(evenly("dumbbell", 100).points)

    def traced():
        scale, centre = rng.uniform(22, 28), np.array([20, 55]) + rng.uniform(size=2)
        np.save(tmp_path / "a.npy", marching_squares(mask_of(placed(points * scale, 0, centre))))
        return wa.read_profile(tmp_path / "a.npy", axis=centre[0], side="both", smooth="auto", scale=1 / scale)

    found = misses(traced() for _ in range(40))
    assert abs(found.mean()) < 0.5
    assert 0.7 < found.std() < 1.4


def test_the_points_behind_a_smoothed_trace_are_the_ones_that_are_fitted(tmp_path):
    raw = noisy(evenly("discocyte"), 0.005, np.random.default_rng(0))
    np.save(tmp_path / "a.npy", raw.points)
    smooth = wa.read_profile(tmp_path / "a.npy", smooth=0.15).with_ends(None, None)
    ours, theirs = (wa.fit(each, wa.Energy(), [CURVATURE]) for each in (smooth, raw))
    assert ours.parameters[CURVATURE] == pytest.approx(theirs.parameters[CURVATURE], abs=0.3 * theirs.errors[CURVATURE])
