"""Time and memory of the implicit core at ten times the usual number of elements."""

import tracemalloc
from functools import partial

import numpy as np
from timing import best_times

import willmore_axi as wa
from willmore_axi.elements.meshing import split
from willmore_axi.elements.newton import System, settle
from willmore_axi.elements.shape import Shape
from willmore_axi.equilibria.statics import make_statics


def main() -> None:
    print("A Newton solve of the discocyte, by the number of elements")
    cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), reduced_volume=0.65)
    statics = make_statics(cell.curve, cell.model, cell.held)

    def solve(shape: Shape) -> int:
        return settle(System(statics.problem, shape.mesh), shape).iterations

    shape = statics.resting(cell.curve)
    for _ in range(5):
        (seconds,) = best_times(partial(solve, shape), rounds=20)
        tracemalloc.start()
        iterations = solve(shape)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        each = 1e6 * seconds / iterations / shape.elements
        print(f"  {shape.elements:>4} elements  {each:5.1f} µs an element and iteration  {peak / 1e6:5.1f} MB")
        shape = split(shape, np.full(shape.elements, 2.4))


if __name__ == "__main__":
    main()
