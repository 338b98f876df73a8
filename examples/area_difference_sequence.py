"""Stomatocyte, discocyte, prolate: the sequence as the outer leaflet gains area, at reduced volume 0.65.

m is the preferred integral of mean curvature, over that of the sphere with the same area.
"""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report
from scipy.optimize import brentq

import willmore_axi as wa

SPHERE = 8 * np.pi  # the unit sphere's integral of mean curvature, and its bending energy
ADE_RIGIDITY = 0.35  # β area / α = 1.4 π


def branch_from(start: wa.Curve, m: float, to: float) -> wa.Branch:
    """Return a branch in the preferred curvature. Energy's own sign is the paper's, so its parameter is −8π m."""
    energy = wa.Energy.helfrich(ade_rigidity=ADE_RIGIDITY, ade_reference=SPHERE * m)
    shape = wa.find_equilibrium(start, energy, area=4 * np.pi, reduced_volume=0.65)
    return wa.follow_branch(shape, "ade_reference", to=-SPHERE * to)


def main(example: Example) -> None:
    discocytes = branch_from(wa.shapes.red_blood_cell(), 1.7, 0.75)
    stomatocytes = wa.switch_branch(discocytes.special_points[0], to=-SPHERE * 0.45)
    prolates = branch_from(wa.shapes.spheroid(1, 4), 1.7, 1.0)

    def gap(m: float) -> float:
        return discocytes.at(-SPHERE * m)[0].energy - prolates.at(-SPHERE * m)[0].energy

    report("stomatocytes branch off the discocytes at m", -discocytes.special_points[0].parameter / SPHERE)
    report("prolates have less energy than discocytes above m", brentq(gap, 1.01, 1.69, xtol=1e-5))

    figure = plt.figure(figsize=(9, 7), layout="constrained")
    grid = figure.add_gridspec(2, 4, height_ratios=(5, 3))
    labels = ["stomatocyte", "discocyte", "prolate"]
    ax = figure.add_subplot(grid[0, :])
    wa.plot.branches([stomatocytes, discocytes, prolates], ax, labels=labels, energy_unit=SPHERE)
    ticks = np.arange(0.5, 1.75, 0.25)
    ax.set_xticks(-SPHERE * ticks, [f"{m:g}" for m in ticks])
    ax.set(xlabel="m", ylabel="energy / 8πα")
    ax.invert_xaxis()
    for column, (branch, m) in enumerate(
        [(stomatocytes, 0.5), (stomatocytes, 0.75), (discocytes, 1.05), (prolates, 1.5)]
    ):
        shape = branch.at(-SPHERE * m)[-1]
        report(f"m = {m}: unstable axisymmetric modes", shape.unstable_modes)
        wa.plot.surface(shape, figure.add_subplot(grid[1, column], projection="3d"), cutaway=True).set_title(f"m = {m}")
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
