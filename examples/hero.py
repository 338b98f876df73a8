"""Six membranes at rest, each from a plain start in one call: the picture at the top of the README."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa

AREA = 4 * np.pi


def main(example: Example) -> None:
    shapes, find = wa.shapes, wa.find_equilibrium
    raft = wa.Energy(domains={"raft": wa.Domain(0.2 * AREA, line_tension=5.5)})
    coat = wa.Energy(tension=0.05, domains={"coat": wa.Domain.helfrich(60.0, c0=0.8)})
    glass = wa.Energy(extras={"glass": wa.Wall(z=-1.0, adhesion=20.0)})
    bead = wa.Energy(tension=1.0, extras={"bead": wa.Ball(1.0, z=-1.0, adhesion=3.6)})
    found = {
        "red cell": find(shapes.red_blood_cell(), wa.Energy(), reduced_volume=0.62),
        "budding raft": find(shapes.sphere(), raft, area=AREA, reduced_volume=0.82),
        "coated bud": find(shapes.patch(6.0), coat),
        "pulled tether": find(shapes.patch(9.0), wa.Energy(tension=0.5), height=15.0),
        "adhering vesicle": find(shapes.sphere(), glass, area=AREA),
        "wrapped bead": find(shapes.patch(2.0, end=wa.Semifree()), bead),
    }
    figure = plt.figure(figsize=(12, 2.3))
    for index, (name, shape) in enumerate(found.items()):
        report(f"{name}: energy", shape.energy)
        ax = figure.add_axes(((index + 0.04) / len(found), 0.13, 0.92 / len(found), 0.85), projection="3d")
        wa.plot.surface(shape, ax, cutaway=name in ("red cell", "wrapped bead"))
        if ax.get_legend():
            ax.get_legend().remove()
        figure.text((index + 0.5) / len(found), 0.04, name, ha="center", color="0.3", fontsize=11)
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
