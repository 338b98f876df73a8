"""A protein coat grows on a flat membrane: it buds smoothly, snaps through, or stays shallow. In nm and pN."""

import matplotlib.pyplot as plt
from _common import Example, report

import willmore_axi as wa

K, C = 320.0, 0.02  # of the energy k (H − C)², in pN nm and 1/nm
TENSIONS = (0.002, 0.02, 0.2)  # pN/nm


def growth(tension: float) -> wa.Branch:
    """Return the branch in the coat's area, from none."""
    energy = wa.Energy(bending_rigidity=K / 2, tension=tension, domains={"coat": wa.Domain.helfrich(0, c0=2 * C)})
    return wa.follow_branch(wa.find_equilibrium(wa.shapes.patch(600), energy), "coat.area", to=35_000)


def main(example: Example) -> None:
    slack, snapping, tense = branches = [growth(tension) for tension in TENSIONS]
    report("0.002 pN/nm: the neck closes at an area / nm²", slack.parameter[-1])
    report("0.02 pN/nm: the pit snaps shut at / nm²", snapping.special_points[0].parameter)
    report("0.02 pN/nm: the bud snaps open at / nm²", snapping.special_points[1].parameter)
    report("0.2 pN/nm: height at 35,000 nm² / nm", tense.curves[-1].height)
    pit, saddle, bud = snapping.at(19_000)
    report("at 19,000 nm²: the barrier from the pit / kT", (saddle.energy - pit.energy) / 4.1)

    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained", width_ratios=(4, 5, 3))
    for tension, branch in zip(TENSIONS, branches, strict=True):
        left.plot(branch.parameter / 1000, [curve.height for curve in branch.curves], label=f"{tension} pN/nm")
    for fold in snapping.special_points:
        left.plot(fold.parameter / 1000, fold.equilibrium.curve.height, "ko", markersize=4)
    left.set(ylim=(0, 260), xlabel="coat area / 1000 nm²", ylabel="height / nm")
    left.legend(frameon=False)
    for name, shape in (("pit", pit), ("saddle", saddle), ("bud", bud)):
        wa.plot.profile(shape, middle, mirror=True, label=name)
    middle.set(xlim=(-130, 130), ylim=(-10, 160), xlabel="r / nm", ylabel="z / nm", title="0.02 pN/nm, 19,000 nm²")
    wa.plot.along(bud, "local_tension", right).set(xlim=(0, 250), xlabel="arc length / nm", title="the bud")
    right.set_ylabel("local tension / (pN/nm)")
    right.get_legend().remove()
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
