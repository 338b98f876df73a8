"""A tether's force curve in solve_bvp discocytes, and a user's term against a built-in one."""

from functools import partial

import numpy as np
from peers import discocyte_bvp
from timing import best_times

import willmore_axi as wa


def force_curve() -> wa.Branch:
    flat = wa.find_equilibrium(wa.shapes.patch(20, end=wa.Navier()), wa.Energy(tension=0.5))
    return wa.follow_branch(flat, "height", to=50)


def prolate(**coefficients: object) -> wa.Equilibrium:
    return wa.find_equilibrium(wa.shapes.spheroid(), wa.Energy(**coefficients), area=4 * np.pi, reduced_volume=0.8)


def stiffer(x, k):
    return k / 2 * x.mean_curvature**2


def report(name: str, seconds: float, baseline: float, most: float) -> None:
    ratio = seconds / baseline
    verdict = "met" if ratio < most else "MISSED"
    print(f"  {name:<34} {1e3 * seconds:6.1f} ms  {ratio:5.2f}x  (at most {most:g}x: {verdict})")


def main() -> None:
    bvp, tether = best_times(partial(discocyte_bvp.solve, discocyte_bvp.TOL_FOR_1E6), force_curve, rounds=30)
    print(f"Loads, in solve_bvp discocytes of {1e3 * bvp:.1f} ms")
    report("a tether's force curve to 50 radii", tether, bvp, 20)
    built_in, own = best_times(
        partial(prolate, bending_rigidity=2), lambda: prolate(extras={"mine": wa.Term(stiffer, k=1)}), rounds=50
    )
    print(f"A prolate with half its rigidity in a Term, against the built-in term's {1e3 * built_in:.1f} ms")
    report("with the Term", own, built_in, 5)


if __name__ == "__main__":
    main()
