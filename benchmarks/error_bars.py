"""How often the truth lies within one standard error of a fit, over 200 noisy copies of known shapes."""

import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import contourpy
import numpy as np
from fits import AREA, noisy, pit, two_phases
from scipy.ndimage import gaussian_filter1d

import willmore_axi as wa

COPIES = 200
PIXELS = 40  # in the radius of the sphere with a vesicle's area


def smoothed_noise(curve: wa.Curve, size: float, rng: np.random.Generator) -> wa.Curve:
    """Return the curve with noise that is alike over about ten points."""
    noise = (
        gaussian_filter1d(rng.normal(0, size, (len(curve.points) + 40, 2)), 3, axis=0)[20:-20] * (36 * np.pi) ** 0.25
    )
    points = curve.points + noise
    return wa.Curve(np.column_stack([np.abs(points[:, 0]) * (curve.points[:, 0] > 0), points[:, 1]]), curve.ends)


def masked(curve: wa.Curve, _: float, rng: np.random.Generator) -> wa.Curve:
    """Return what read_profile makes of the outline of a mask, at a random place, tilt and scale."""
    scale, tilt = PIXELS * rng.uniform(0.9, 1.1), rng.uniform(-0.5, 0.5)
    half = curve.points @ (1, 1j)
    loop = np.append(-half[:0:-1].conj(), half) * scale * np.exp(1j * tilt)
    loop += complex(*rng.uniform(2, 3, 2)) - loop.real.min() - 1j * loop.imag.min()
    crossings = np.zeros((int(loop.imag.max()) + 3, int(loop.real.max()) + 3))
    row, edge = np.nonzero(np.diff(loop.imag <= np.arange(len(crossings))[:, None]))
    step = np.diff(loop)[edge]
    np.add.at(
        crossings, (row, np.ceil(loop.real[edge] + (row - loop.imag[edge]) * step.real / step.imag).astype(int)), 1
    )
    with tempfile.TemporaryDirectory() as folder:
        np.save(
            path := Path(folder, "a.npy"), contourpy.contour_generator(z=crossings.cumsum(axis=1) % 2).lines(0.5)[0]
        )
        return wa.read_profile(path, axis="auto", tilt=tilt, smooth="auto", scale=1 / scale)


def coverage(shape: wa.Equilibrium, size: float, truth: dict[str, float], spoil: Callable[..., wa.Curve]) -> str:
    curve, rng, within = shape.curve.resample(199), np.random.default_rng(0), []
    for _ in range(COPIES):
        result = wa.fit(spoil(curve, size, rng), shape.model, list(truth))
        within.append([abs(result.parameters[name] - x) < result.errors[name] for name, x in truth.items()])
    return ", ".join(f"{share:.0%}" for share in np.mean(within, axis=0))


def main() -> None:
    print(f"Fits with the truth within one standard error, of {COPIES} (target 60 to 76%)")
    cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy.helfrich(-1.0), area=AREA, reduced_volume=0.65)
    cases = (
        (cell, 0.005, {"spontaneous_curvature": 1.0}),
        (two_phases(), 0.005, {"raft.line_tension": 2.0, "raft.area": 0.3 * AREA}),
        (pit(), 0.04, {"coat.spontaneous_curvature": -0.8, "coat.area": 40.0}),
    )
    for shape, size, truth in cases:
        print(f"  {', '.join(truth)}")
        for name, spoil in {"white noise": noisy, "smoothed noise": smoothed_noise, "pixel masks": masked}.items():
            if shape.curve.closed or spoil is not masked:
                with warnings.catch_warnings(action="ignore"):
                    print(f"    {name:<16}{coverage(shape, size, truth, spoil)}", flush=True)


if __name__ == "__main__":
    main()
