"""The speed-up of two cores over one on a sweep of flows, with the workers' start-up included."""

import time

import numpy as np

import willmore_axi as wa

TARGET = 1.7
CASES = 40
DT = 1e-5


def flow(curvature: float, steps: int) -> float:
    """Return the energy of a spheroid after some steps."""
    energy = wa.Energy(spontaneous_curvature=curvature)
    run = wa.evolve(wa.shapes.spheroid(), energy, t_end=steps * DT, scheme=wa.Kappa(DT), progress=False)
    return run.final.energy


def steps_lasting(seconds: float) -> int:
    """Return how many steps take this long. The first call compiles the kernels, if they are not cached."""
    flow(-1.0, 10)
    steps, elapsed = 100, 0.0
    while elapsed < seconds / 2:
        steps *= 2
        start = time.perf_counter()
        flow(-1.0, steps)
        elapsed = time.perf_counter() - start
    return max(1, round(steps * seconds / elapsed))


def timed_sweep(steps: int, jobs: int) -> tuple[float, list[float]]:
    """Return the seconds that the sweep takes, and its results."""
    grid = {"curvature": np.linspace(-1.5, -0.5, CASES), "steps": [steps]}
    start = time.perf_counter()
    rows = wa.sweep(flow, grid, jobs=jobs, progress=False)
    elapsed = time.perf_counter() - start
    for row in rows:
        if row.error is not None:
            raise row.error
    return elapsed, [row.result for row in rows]


def main(seconds: float = 30.0) -> float:
    """Print and return the speed-up on a sweep that takes one core about this long."""
    steps = steps_lasting(seconds / CASES)
    (one, expected), (two, found) = timed_sweep(steps, 1), timed_sweep(steps, 2)
    if found != expected:
        raise RuntimeError("Two workers gave other results than one.")
    print(f"Sweep of {CASES} flows of {steps:,} steps: {one:.1f} s on one core and {two:.1f} s on two")
    print(f"Speed-up {one / two:.2f} (target {TARGET})")
    return one / two


if __name__ == "__main__":
    main()
