"""A tense membrane wraps a bead of radius 30 nm: partly, up to a fold, and then back into a neck. In nm and pN."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa

RIGIDITY, RADIUS = 82.0, 30.0  # 20 kT in pN nm, and nm
UNIT = RIGIDITY / RADIUS**2  # of tension and of adhesion, in pN/nm or mJ/m²


def wrapped(curve: wa.Curve) -> float:
    """Return the share of the bead's area that the membrane lies on."""
    r, z = curve.points.T
    return float(-z[np.abs(np.hypot(r, z + RADIUS) - RADIUS) < 1e-6].min(initial=0) / (2 * RADIUS))


def main(example: Example) -> None:
    bead = wa.Ball(RADIUS, z=-RADIUS, adhesion=UNIT)
    membrane = wa.Energy(bending_rigidity=RIGIDITY, tension=UNIT, extras={"bead": bead})
    flat = wa.find_equilibrium(wa.shapes.patch(12 * RADIUS, end=wa.Semifree()), membrane)
    branch = wa.follow_branch(flat, "bead.adhesion", to=5 * UNIT)
    binding, fold = branch.special_points[:2]
    source = "on an endless membrane"
    report("binds at W / (mJ/m²)", binding.parameter, f"{2 * UNIT:.5g}", source=source)
    report("partial wrapping ends at W / (mJ/m²)", fold.parameter, f"{(2 + 3**0.5) * UNIT:.5g}", source=source)
    print(f"  {branch.message}")

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    shares = np.array([wrapped(curve) for curve in branch.curves])
    left.plot(branch.parameter, shares, "C0:", label="unstable")
    left.plot(branch.parameter, np.where(branch.unstable_modes, np.nan, shares), "C0", label="stable")
    left.set(xlabel="adhesion W / (mJ/m²)", ylabel="share of the bead that is wrapped")
    left.legend(frameon=False)
    for shape in (*branch.at(3.3 * UNIT), branch.at(1.6 * UNIT)[-1]):
        wa.plot.profile(shape, right, mirror=True, linestyle=":" if shape.unstable_modes else "-")
    right.set(xlabel="r / nm", ylabel="z / nm", xlim=(-3 * RADIUS, 3 * RADIUS), ylim=(-3.4 * RADIUS, 0.4 * RADIUS))
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
