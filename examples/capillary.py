"""A vesicle of 140 µm² loses water to fit a narrowing capillary, whose wall is a Term of one line. In µm and pN."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa

RIGIDITY, AREA = 0.082, 140.0  # 20 kT in pN µm, and µm²


def tube(x, radius, height=0.1, skin=0.02):
    """Return the energy per area of a repulsion that has this height at the wall, and fades over a skin."""
    return height * np.exp((x.r - radius) / skin)


def main(example: Example) -> None:
    membrane = wa.Energy(bending_rigidity=RIGIDITY, extras={"tube": wa.Term(tube, radius=4.0)})
    loose = wa.find_equilibrium(wa.shapes.sphere(3.3), membrane, area=AREA)
    branch = wa.follow_branch(loose, "tube.radius", to=2.0)
    (tight,) = branch.at(2.0)
    report("energy in the wide tube / 8πα", loose.energy / (8 * np.pi * RIGIDITY), 1, source="a sphere")
    report("force on the wall at a radius of 2 µm / pN", -tight.derivative("tube.radius"))
    report("length there / µm", tight.curve.height)
    report("reduced volume there", tight.curve.reduced_volume)

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    left.plot(branch.parameter, [curve.height for curve in branch.curves])
    left.set(xlabel="radius of the capillary / µm", ylabel="length of the vesicle / µm")
    for shape, label in ((loose, "4 µm"), (tight, "2 µm")):
        wa.plot.profile(shape, right, mirror=True, label=label)
    for side in (-1, 1):
        right.axvspan(side * 2.0, side * 2.2, color="0.87", zorder=0)
    right.set(xlabel="r / µm", ylabel="z / µm")
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
