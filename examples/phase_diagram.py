"""The energy diagram of vesicles with no spontaneous curvature: prolates, oblates and stomatocytes.

It is that of U. Seifert, K. Berndl and R. Lipowsky, Phys. Rev. A 44, 1182 (1991). The rounder oblates are not stable:
they turn into prolates through ellipsoids.
"""

import time

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report
from scipy.optimize import brentq

import willmore_axi as wa


def branch_from(start: wa.Curve, to: float) -> wa.Branch:
    """Return the branch that a slightly flattened or stretched sphere is on."""
    shape = wa.find_equilibrium(start, wa.Energy(), area=4 * np.pi, reduced_volume=0.995)
    return wa.follow_branch(shape, "reduced_volume", to=to)


def crossing(one: wa.Branch, other: wa.Branch, low: float, high: float) -> float:
    """Return the reduced volume at which the stable parts of two branches have the same energy."""
    return brentq(lambda v: one.at(v)[-1].energy - other.at(v)[-1].energy, low, high, xtol=1e-6)


def main(example: Example) -> None:
    branch_from(wa.shapes.spheroid(), 0.99).start.stability()  # loads the compiled solver, or compiles it
    began = time.perf_counter()
    prolates, oblates = branch_from(wa.shapes.spheroid(1, 2), 0.55), branch_from(wa.shapes.spheroid(2, 1), 0.48)
    stomatocytes = wa.switch_branch(oblates.special_points[0], to=0.3)
    report("prolates and oblates cross at v", crossing(prolates, oblates, 0.6, 0.7))
    report("oblates and stomatocytes cross at v", crossing(oblates, stomatocytes, 0.55, 0.62))
    report("stomatocytes branch off at v", oblates.special_points[0].parameter)
    report("stomatocytes fold at v", stomatocytes.special_points[0].parameter)
    (end,) = oblates.instabilities
    report(f"oblates turn unstable to m = {end.m} above v", end.parameter)
    report("seconds of computing", f"{time.perf_counter() - began:.2f}")

    figure, ax = plt.subplots(figsize=(8, 5.5), layout="constrained")
    labels = ["prolate", "oblate", "stomatocyte"]
    wa.plot.branches(
        [prolates, oblates, stomatocytes], ax, labels=labels, energy_unit=8 * np.pi, shapes=3, all_modes=True
    )
    ax.set_ylabel("energy / 8πα")
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
