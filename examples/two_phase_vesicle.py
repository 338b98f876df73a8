"""A raft buds from a vesicle of 250 nm as its line tension rises. The volume is free. In nm and pN."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa

RADIUS, RIGIDITY, SHARE = 250.0, 80.0, 0.3  # the rigidity is about 20 kT, in pN nm
AREA = 4 * np.pi * RADIUS**2
CLOSING = 2 * (1 / np.sqrt(SHARE) + 1 / np.sqrt(1 - SHARE)) * RIGIDITY / RADIUS  # Jülicher and Lipowsky, 1996


def budding(raft_rigidity: float) -> wa.Branch:
    """Return the branch in line tension, from none until the neck closes."""
    raft = wa.Domain(SHARE * AREA, bending_rigidity=raft_rigidity)
    energy = wa.Energy(bending_rigidity=RIGIDITY, domains={"raft": raft})
    return wa.follow_branch(wa.find_equilibrium(wa.shapes.sphere(RADIUS), energy, area=AREA), "raft.line_tension", to=6)


def main(example: Example) -> None:
    alike, stiff = budding(RIGIDITY), budding(2 * RIGIDITY)
    report("like phases: the raft snaps into a bud at / pN", alike.special_points[0].parameter)
    report("like phases: the neck closes at / pN", alike.parameter[-1], f"{CLOSING:.5g}", source="exact")
    report("a raft twice as stiff snaps at / pN", stiff.special_points[0].parameter)
    shapes = [alike.at(line_tension)[-1] for line_tension in (0.5, 1.4, 1.75)]
    report("like phases: the border's radius at 1.75 pN / nm", shapes[-1].borders["raft"][0])

    figure = plt.figure(figsize=(11, 4), layout="constrained")
    grid = figure.add_gridspec(1, 4, width_ratios=(5, 2, 2, 2))
    labels = ["like phases", "a raft twice as stiff"]
    ax = wa.plot.branches([alike, stiff], figure.add_subplot(grid[0]), labels=labels, energy_unit=8 * np.pi * RIGIDITY)
    ax.set(xlabel="line tension / pN", ylabel="energy / 8πα")
    for k, shape in enumerate(shapes, 1):
        ax = wa.plot.surface(shape, figure.add_subplot(grid[k], projection="3d"))
        ax.set_title(f"{shape.model.domains['raft'].line_tension:g} pN", pad=15)
        ax.get_legend().remove()
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
