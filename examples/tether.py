"""A tether is drawn from a tense membrane: the force overshoots, and settles at 2π√(2ασ). In nm and pN."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa

RIGIDITY, TENSION = 82.0, 0.05  # 20 kT in pN nm, and pN/nm
RADIUS, FORCE = np.sqrt(RIGIDITY / (2 * TENSION)), 2 * np.pi * np.sqrt(2 * RIGIDITY * TENSION)


def main(example: Example) -> None:
    patch, membrane = (
        wa.shapes.patch(20 * RADIUS, end=wa.Navier()),
        wa.Energy(bending_rigidity=RIGIDITY, tension=TENSION),
    )
    flat = wa.find_equilibrium(patch, membrane)
    pull = wa.follow_branch(flat, "height", to=25 * RADIUS)
    peak = wa.follow_branch(flat, "force", to=1.2 * FORCE).special_points[0]
    long = wa.find_equilibrium(patch, membrane, height=500 * RADIUS)
    report("peak force / pN", peak.parameter)
    report("height at the peak / nm", peak.equilibrium.curve.height)
    report("force at 500 radii / pN", long.force, f"{FORCE:.5g}", source="exact")

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    left.plot(pull.parameter, pull.force)
    left.axhline(FORCE, color="0.55", linestyle=":", label="2π√(2ασ)")
    left.plot(peak.equilibrium.curve.height, peak.parameter, "ko", label="fold of the branch in force")
    left.set(xlabel="height / nm", ylabel="force / pN")
    left.legend(frameon=False)
    for height in (4, 8, 14, 25):
        wa.plot.profile(pull.at(height * RADIUS)[0], right, mirror=True, linestyle="-")
    right.set(xlabel="r / nm", ylabel="z / nm")
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
