"""The speed-up of two cores over one on a sweep of flows, with the workers' start-up included."""

import time
from functools import partial

import numpy as np
from joblib.externals.loky import get_reusable_executor
from timing import best_times, verdict

import willmore_axi as wa

SECONDS = 30.0  # on one core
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


def sweep(steps: int, jobs: int) -> None:
    """Run the sweep on new workers, and stop them."""
    grid = {"curvature": np.linspace(-1.5, -0.5, CASES), "steps": [steps]}
    for row in wa.sweep(flow, grid, jobs=jobs, progress=False):
        if row.error is not None:
            raise row.error
    if jobs > 1:
        get_reusable_executor(reuse=True).shutdown()


def main() -> None:
    steps = steps_lasting(SECONDS / CASES)
    one, two = best_times(partial(sweep, steps, 1), partial(sweep, steps, 2), rounds=3)
    print(f"A sweep of {CASES} flows of {steps:,} steps")
    print(f"  one core {one:.1f} s, two cores {two:.1f} s {verdict(one / two, 1.7)}")


if __name__ == "__main__":
    main()
