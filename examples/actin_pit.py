"""Tension keeps a coated pit open, and actin pulls it closed. In nm and pN."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa

RIGIDITY, TENSION = 160.0, 0.1  # pN nm, and pN/nm
COAT = wa.Domain.helfrich(25_000, c0=0.04, bending_rigidity=3 * RIGIDITY)


def neck(curve: wa.Curve) -> float:
    """Return the least radius below the widest part of the bud, or NaN if the pit has no neck."""
    r = curve.points[:, 0]
    narrowing = np.flatnonzero(np.diff(r) < 0)
    return float(r[narrowing[0] :].min()) if narrowing.size else np.nan


def main(example: Example) -> None:
    energy = wa.Energy(bending_rigidity=RIGIDITY, tension=TENSION, domains={"coat": COAT})
    pit = wa.find_equilibrium(wa.shapes.patch(600), energy)
    opened = wa.follow_branch(pit, "coat.force", to=10.5)
    snap = wa.follow_branch(pit, "coat.force", to=30).special_points[0]
    bud = wa.find_equilibrium(snap.equilibrium.curve, energy.replace({"coat.force": 1.05 * snap.parameter}))
    pulled, released = (wa.follow_branch(bud, "coat.force", to=force) for force in (30, 0))
    report("the pit snaps shut at / pN", snap.parameter)
    report("its neck's radius is then / nm", neck(bud.curve))
    report("a bare tether would take / pN", 2 * np.pi * np.sqrt(2 * RIGIDITY * TENSION))

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for branch, colour, label in ((opened, "C0", "open"), (pulled, "C1", "closed"), (released, "C1", None)):
        heights = np.where(branch.unstable_modes == 0, [curve.height for curve in branch.curves], np.nan)
        left.plot(branch.parameter, heights, color=colour, label=label)
    left.annotate(
        "",
        (snap.parameter, bud.curve.height),
        (snap.parameter, snap.equilibrium.curve.height),
        arrowprops={"arrowstyle": "->"},
    )
    left.set(xlabel="force on the coat / pN", ylabel="height / nm")
    left.legend(frameon=False)
    for shape in (pit, bud, pulled.at(25)[0]):
        wa.plot.profile(shape, right, mirror=True, label=f"{shape.model.domains['coat'].force:.0f} pN")
    right.set(xlim=(-200, 200), ylim=(-10, 290), xlabel="r / nm", ylabel="z / nm")
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
