"""A vesicle of radius 100 nm, whose volume is free, binds to glass once W R²/α passes 2. In nm and pN."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa

RIGIDITY, RADIUS = 82.0, 100.0  # 20 kT in pN nm, and nm


def main(example: Example) -> None:
    membrane = wa.Energy(bending_rigidity=RIGIDITY, extras={"glass": wa.Wall(z=-RADIUS)})
    free = wa.find_equilibrium(wa.shapes.sphere(RADIUS), membrane, area=4 * np.pi * RADIUS**2)
    branch = wa.follow_branch(free, "glass.adhesion", to=0.2)
    report("binds at W / (mJ/m²)", branch.special_points[0].parameter, 2 * RIGIDITY / RADIUS**2, source="exact")
    (stuck,) = branch.at(5 * RIGIDITY / RADIUS**2)
    report("radius of contact at W R²/α = 5 / nm", np.sqrt(-stuck.derivative("glass.adhesion") / np.pi))

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    contact = [r[z < 1e-9 - RADIUS].max(initial=0) for r, z in (curve.points.T for curve in branch.curves)]
    left.plot(branch.parameter, contact)
    left.set(xlabel="adhesion W / (mJ/m²)", ylabel="radius of contact / nm", xticks=np.linspace(0, 0.2, 5))
    for adhesion in (0.01, 0.03, 0.2):
        wa.plot.profile(branch.at(adhesion)[0], right, mirror=True, label=f"W = {adhesion}")
    right.set(xlabel="r / nm", ylabel="z / nm")
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
