"""The cost of true stability, against one solve_bvp solve of the discocyte."""

import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
from peers import discocyte_bvp
from timing import best_times, verdict

import willmore_axi as wa

# In a new process, so that the first call's formulas and kernels count. The solver has been loaded by then.
MEMORY = """
import willmore_axi as wa, willmore_axi.equilibria.spectra
peak = lambda: int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]) / 1e3
cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), reduced_volume=0.65)
branch, before = wa.follow_branch(cell, "reduced_volume", to=0.9), peak()
cell.stability(), branch.stable, cell.fluctuations(1.0, m=30)
print(f"{peak() - before:.0f}")
"""


def main() -> None:
    print("Stability to modes of every order")
    cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), area=4 * np.pi, reduced_volume=0.65)
    branch = wa.follow_branch(cell, "reduced_volume", to=0.9)
    bvp = partial(discocyte_bvp.solve, discocyte_bvp.TOL_FOR_1E6)
    theirs, ours = best_times(bvp, cell.stability, rounds=100)
    print(f"  solve_bvp             {1e3 * theirs:6.2f} ms")
    print(f"  stability()           {1e3 * ours:6.2f} ms  {verdict(theirs / ours, 1)}")
    points = len(branch.parameter)
    theirs, ours = best_times(lambda: [bvp() for _ in range(points)], lambda: replace(branch).stable, rounds=8)
    print(f"  branch.stable a point {1e3 * ours / points:6.2f} ms  {verdict(theirs / ours, 1)}")
    cell.fluctuations(1.0)  # so that the new process finds every kernel compiled
    if sys.platform == "linux":
        grown = subprocess.run([sys.executable, "-c", MEMORY], capture_output=True, text=True, check=True).stdout
        print(f"  peak memory grows by {grown.strip()} MB (target 50 MB)")


if __name__ == "__main__":
    main()
