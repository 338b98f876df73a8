"""Time and memory at ten times the usual size: elements, domains and points of a fit. sweep_speedup has the cases."""

from collections.abc import Callable
from functools import partial

import numpy as np
from fits import AREA, fitting, pit
from timing import best_times, peak_megabytes

import willmore_axi as wa
from willmore_axi.elements.meshing import split
from willmore_axi.elements.newton import System, settle
from willmore_axi.elements.shape import Shape
from willmore_axi.equilibria.statics import make_statics


def report(count: int, things: str, task: Callable[[], object], rounds: int = 3) -> None:
    (seconds,) = best_times(task, rounds=rounds)
    peak = peak_megabytes(task)
    each = 1e6 * seconds / count
    print(f"  {count:>6} {things:<24} {1e3 * seconds:8.1f} ms {each:8.1f} µs each {peak:6.1f} MB")


def elements() -> None:
    cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), reduced_volume=0.65)
    statics = make_statics(cell.curve, cell.model, cell.held)

    def solve(shape: Shape) -> None:
        settle(System(statics.problem, shape.mesh), shape)

    shape = statics.solver_shape(cell.curve)
    for _ in range(3):
        shape = split(shape, np.full(shape.elements, 3.5))
        report(shape.elements, "elements, a Newton solve", partial(solve, shape), rounds=20)


def domains() -> None:
    for count in (3, 30):
        rings = {str(k): wa.Domain(AREA / (count + 1), bending_rigidity=1 + k % 2) for k in range(count)}
        start, energy = wa.shapes.spheroid(), wa.Energy(domains=rings)
        report(count, "domains", partial(wa.find_equilibrium, start, energy, area=AREA, reduced_volume=0.8))


def points() -> None:
    shape, guess = pit(), {"coat.spontaneous_curvature": -0.2, "coat.area": 160}
    for count in (200, 2000, 20_000):
        report(count, "points of a fit", fitting(shape, 0.04, guess, count))


def main() -> None:
    print("At ten times the usual size")
    for measure in (elements, domains, points):
        measure()


if __name__ == "__main__":
    main()
