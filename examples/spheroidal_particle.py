"""A membrane wraps an oblate particle, 60 nm wide and 40 nm thick, that meets it face on. In nm and pN."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa

RIGIDITY, TENSION = 82.0, 0.05  # 20 kT in pN nm, and pN/nm
EQUATORIAL, POLAR = 30.0, 20.0  # the particle's semi-axes, in nm


def main(example: Example) -> None:
    particle = wa.Solid(wa.shapes.spheroid(EQUATORIAL, POLAR), z=-POLAR, adhesion=0.05)
    membrane = wa.Energy(bending_rigidity=RIGIDITY, tension=TENSION, extras={"particle": particle})
    patch = wa.shapes.patch(300.0, end=wa.Semifree())
    flat = wa.find_equilibrium(patch, membrane, tolerance=1e-4 if example.quick else 1e-6)
    branch = wa.follow_branch(flat, "particle.adhesion", to=1.0)
    binding, snap = branch.special_points[:2]
    face = EQUATORIAL**2 / POLAR  # the radius of curvature at the particle's pole
    report("binds at W / (mJ/m²)", binding.parameter, f"{2 * RIGIDITY / face**2:.5g}", source="2α/R² at the pole")
    report("partial wrapping ends at W / (mJ/m²)", snap.parameter)
    report("radius of the contact line there / nm", snap.equilibrium.contacts[0].stop[0])
    print(f"  {branch.message}")

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    depth = np.array([curve.height for curve in branch.curves])
    left.plot(branch.parameter, depth, "C0:", label="unstable")
    left.plot(branch.parameter, np.where(branch.unstable_modes, np.nan, depth), "C0", label="stable")
    left.set(xlabel="adhesion W / (mJ/m²)", ylabel="height of the bud / nm")
    left.legend(frameon=False)
    shapes = branch.at(0.4)
    for shape in shapes:
        wa.plot.profile(shape, right, mirror=True, linestyle=":" if shape.unstable_modes else "-")
    right.set(xlabel="r / nm", ylabel="z / nm", xlim=(-80, 80), title="W = 0.4 mJ/m²")
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
