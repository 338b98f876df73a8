"""Budding at c0 = 2.4: a prolate vesicle that loses volume turns into a pear, with a neck that narrows."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa


def neck_radius(curve: wa.Curve) -> float:
    """Return the least local minimum of r away from the poles, or NaN if there is none."""
    r = curve.points[:, 0]
    necks = r[1:-1][(r[1:-1] < r[:-2]) & (r[1:-1] < r[2:])]
    return necks.min() if len(necks) else np.nan


def main(example: Example) -> None:
    start = wa.find_equilibrium(wa.shapes.spheroid(), wa.Energy.helfrich(2.4), area=4 * np.pi, reduced_volume=0.9)
    prolates = wa.follow_branch(start, "reduced_volume", to=0.706)
    pears = wa.switch_branch(prolates.special_points[0], to=0.71)
    report("prolates lose stability at v", prolates.special_points[0].parameter)
    report("pears fold at v", pears.special_points[0].parameter)
    saddle, stable = pears.at(0.75)
    report("at v = 0.75: energy of the prolate / 8π", prolates.at(0.75)[0].energy / (8 * np.pi))
    report("at v = 0.75: energy of the stable pear / 8π", stable.energy / (8 * np.pi))
    report("at v = 0.75: unstable modes of the other pear", saddle.unstable_modes)
    report("narrowest neck of a pear", np.nanmin([neck_radius(curve) for curve in pears.curves]))

    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.8), layout="constrained", width_ratios=(3, 2))
    wa.plot.branches([prolates, pears], left, labels=["prolate", "pear"], energy_unit=8 * np.pi, shapes=3)
    left.set_ylabel("energy / 8πα")
    right.remove()
    wa.plot.surface(stable, figure.add_subplot(1, 3, 3, projection="3d")).set_title("the stable pear at v = 0.75")
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
