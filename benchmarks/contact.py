"""Hard-wall contact, in solve_bvp discocytes: an adhering vesicle, an aspirated one, points of branches, and memory."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from loads import report
from peers import discocyte_bvp
from timing import best_times

import willmore_axi as wa

AREA = 4 * np.pi
# In a new process, so that loading the kernels counts.
MEMORY = """
import numba, scipy.linalg, willmore_axi.branches.follow, contact
peak = lambda: int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]) / 1e3
before = peak()
[follow() for follow in contact.branches().values()]
print(f"{peak() - before:.0f}")
"""


def adhering() -> wa.Equilibrium:
    energy = wa.Energy(extras={"floor": wa.Wall(z=-1, adhesion=5)})
    return wa.find_equilibrium(wa.shapes.sphere(), energy, area=AREA)


def aspirated() -> wa.Equilibrium:
    energy = wa.Energy(extras={"pipette": wa.Pipette(0.3, z=1, suction=2000, lip=0.05)})
    return wa.find_equilibrium(wa.shapes.sphere(), energy, area=AREA, reduced_volume=0.85)


def squeezed() -> wa.Equilibrium:
    energy = wa.Energy(extras={"floor": wa.Wall(-0.475), "lid": wa.Wall(0.475, "above")})
    return wa.find_equilibrium(wa.shapes.spheroid(1.3, 0.45), energy, area=AREA)


def branches() -> dict[str, partial[wa.Branch]]:
    return {
        "adhesion": partial(wa.follow_branch, adhering(), "floor.adhesion", to=50),
        "the plates' gap": partial(wa.follow_branch, squeezed(), "lid.z", to=0),
        "suction": partial(wa.follow_branch, aspirated(), "pipette.suction", to=10_000),
    }


def main() -> None:
    baseline = partial(discocyte_bvp.solve, discocyte_bvp.TOL_FOR_1E6)
    bvp, stuck, sucked = best_times(baseline, adhering, aspirated, rounds=15, in_a_row=2)
    print(f"Hard-wall contact, in solve_bvp discocytes of {1e3 * bvp:.1f} ms")
    report("an adhering vesicle", stuck, bvp, 4)
    report("an aspirated vesicle", sucked, bvp, 25)
    for name, follow in branches().items():
        bvp, seconds = best_times(baseline, follow, rounds=3, in_a_row=2)
        report(f"a point in {name}", seconds / len(follow().parameter), bvp, 1)
    if sys.platform == "linux":
        command = [sys.executable, "-c", MEMORY]
        grown = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, text=True, check=True).stdout
        print(f"  all of these raise the peak memory by {grown.strip()} MB beyond the imports (target 50 MB)")


if __name__ == "__main__":
    main()
