"""Two cores over one on a short sweep of equilibria, with the workers' start-up included."""

import os
import sys
import time
from functools import partial

import joblib
import numpy as np
from joblib.externals.loky import get_reusable_executor
from timing import best_times, peak_megabytes, verdict

import willmore_axi as wa

SECONDS = 2.0  # on one core
TRIAL = 100  # cases


def equilibrium(reduced_volume: float) -> wa.Equilibrium:
    return wa.find_equilibrium(wa.shapes.spheroid(), wa.Energy(), reduced_volume=reduced_volume)


def sweep(cases: int, jobs: int) -> object:
    rows = wa.sweep(equilibrium, {"reduced_volume": np.linspace(0.7, 0.95, cases)}, jobs=jobs, progress=False)
    for row in rows:
        if row.error is not None:
            raise row.error
    return rows


def on_bare_forks(cases: int, count: int) -> None:
    """Share the cases between processes that send nothing back, which shows what the machine itself allows."""
    children = []
    for _ in range(count):
        if not (child := os.fork()):
            for value in np.linspace(0.7, 0.95, cases // count):
                equilibrium(value)
            os._exit(0)
        children.append(child)
    for child in children:
        os.waitpid(child, 0)


def on_joblibs_workers(cases: int) -> None:
    with joblib.parallel_config(backend="loky"):
        sweep(cases, 2)


def growth(cases: int) -> None:
    (seconds,) = best_times(partial(sweep, cases, 2), rounds=1)
    print(f"  {cases:>6} cases {1e3 * seconds / cases:5.2f} ms each")


def memory(cases: int) -> None:
    """Tracing slows a task, so each case hands back one that is ready."""
    ready = equilibrium(0.8)
    peak = peak_megabytes(partial(wa.sweep, lambda case: ready, {"case": range(cases)}, jobs=1, progress=False))
    print(f"  {cases:>6} cases {1e3 * peak / cases:5.1f} kB each at the peak")


def main() -> None:
    cases = round(TRIAL * SECONDS / best_times(partial(sweep, TRIAL, 1), rounds=3)[0])
    one, two = best_times(partial(sweep, cases, 1), partial(sweep, cases, 2), rounds=3)
    print(f"A sweep of {cases} equilibria, which takes {one:.2f} s on one core")
    print(f"  two cores, by default      {two:5.2f} s {verdict(one / two, 1.7)}")
    if sys.platform == "linux":
        alone, both = best_times(*(partial(on_bare_forks, cases, count) for count in (1, 2)), rounds=3)
        print(f"  two bare forks over one    {both:5.2f} s {alone / both:7.3g}x")
    print("Growth with the cases, on two cores")
    for measure in (growth, memory):
        for times in (1, 10):
            measure(times * cases)
    print("On joblib's workers, as on macOS and Windows, or in a notebook")
    get_reusable_executor(reuse=True).shutdown()
    for name in ("new", "used again"):
        began = time.perf_counter()
        on_joblibs_workers(cases)
        seconds = time.perf_counter() - began
        print(f"  two cores, {name:<15} {seconds:5.2f} s {one / seconds:7.3g}x")
    get_reusable_executor(reuse=True).shutdown()


if __name__ == "__main__":
    main()
