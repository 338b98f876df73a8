"""A coated bud from a flat patch, against solve_bvp at the same absolute error; and the cost of its branch."""

from functools import partial

import numpy as np
from peers import coat_bvp
from timing import best_times, verdict

import willmore_axi as wa

FLAT = coat_bvp.TENSION * np.pi * coat_bvp.RADIUS**2  # the peer leaves this part of the energy out
ERROR = 1e-6 * coat_bvp.KNOWN_ENERGY


def main() -> None:
    coat = wa.Domain.helfrich(coat_bvp.COAT_AREA, c0=coat_bvp.COAT_CURVATURE)
    patch, energy = wa.shapes.patch(coat_bvp.RADIUS), wa.Energy(tension=coat_bvp.TENSION, domains={"coat": coat})
    find = partial(wa.find_equilibrium, patch, energy, tolerance=ERROR / (FLAT + coat_bvp.KNOWN_ENERGY))
    bvp = partial(coat_bvp.solve, coat_bvp.TOL_FOR_1E6)
    theirs, ours = best_times(bvp, find, rounds=20, in_a_row=4)
    print(f"A coated bud, to an absolute error of {ERROR:.1e}")
    print(f"  solve_bvp         {1e3 * theirs:6.1f} ms  error {bvp() - coat_bvp.KNOWN_ENERGY:8.1e}")
    error = find().energy - FLAT - coat_bvp.KNOWN_ENERGY
    print(f"  find_equilibrium  {1e3 * ours:6.1f} ms  error {error:8.1e} {verdict(theirs / ours, 15)}")

    small = wa.find_equilibrium(patch, energy.replace({"coat.area": 10}))
    follow = partial(wa.follow_branch, small, "coat.area", to=70)
    (seconds,), points = best_times(follow, rounds=5), len(follow().parameter)
    print(f"  its branch through both folds: {points} points, {1e3 * seconds / points:.2f} ms a point")


if __name__ == "__main__":
    main()
