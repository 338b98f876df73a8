"""Reading made-up micrographs: the time for a large one in solve_bvp discocytes, and the errors on small ones."""

import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import tifffile
from peers import discocyte_bvp
from timing import best_times, peak_megabytes

import willmore_axi as wa

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from micrographs import SHAPES, distances, micrograph, shape

TARGET = 50


def written(path: Path, image: np.ndarray) -> Path:
    tifffile.imwrite(path, (5000 * image).clip(0).astype(np.uint16))
    return path


def speed(path: Path) -> None:
    print("A 1024 by 1024 micrograph, from the file to the curve, in solve_bvp discocytes")
    for name, across, edge in (("ball", 700, "bright"), ("red cell", 700, "step"), ("egg", 200, "halo")):
        image = micrograph(distances(shape(name, across), (1024, 1024), tilt=0.3), edge, blur=2)
        task = partial(wa.read_profile, written(path, image))
        theirs, ours = best_times(partial(discocyte_bvp.solve, discocyte_bvp.TOL_FOR_1E6), task, rounds=7)
        verdict = f"(target under {TARGET}: {'met' if ours / theirs < TARGET else 'MISSED'})"
        title = f"{name}, {across} pixels, {edge}"
        print(f"  {title:<32} {1e3 * ours:6.1f} ms {ours / theirs:6.1f}  {verdict:<26} {peak_megabytes(task):.1f} MB")


def accuracy(path: Path, seeds: int) -> None:
    print(f"Largest errors in % at 100 pixels across and a signal-to-noise ratio of 5, over {seeds} images a shape")
    rng, edges = np.random.default_rng(0), ("bright", "dark", "step", "halo")
    errors = {edge: [] for edge in edges}
    with warnings.catch_warnings(record=True, action="always") as doubts:
        for true in map(shape, SHAPES):
            for seed in range(seeds):
                distance = distances(true, centre=tuple(70 + rng.uniform(-5, 5, 2)), tilt=rng.uniform(-0.6, 0.6))
                for edge in edges:
                    curve = wa.read_profile(written(path, micrograph(distance, edge, seed=seed)))
                    figures = [(each.area, each.reduced_volume, wa.Energy()(each)) for each in (curve, true)]
                    errors[edge].append(np.abs(np.divide(*figures) - 1))
    for edge in edges:
        area, volume, energy = 100 * np.max(errors[edge], axis=0)
        print(f"  {edge:<8} area {area:.2f}   reduced volume {volume:.2f}   energy {energy:.1f}   (target: 1, 1)")
    print(f"  {len(doubts)} warnings")


def main(seeds: int = 6) -> None:
    with tempfile.TemporaryDirectory() as folder:
        speed(Path(folder, "large.tif"))
        accuracy(Path(folder, "small.tif"), seeds)


if __name__ == "__main__":
    main()
