"""Five surfaces that the flow leads to, side by side: the picture at the top of the README."""

import matplotlib.pyplot as plt
from _common import Example, report

import willmore_axi as wa

BOTH = ("area", "volume")


def main(example: Example) -> None:
    shapes, edges = wa.shapes, 64 if example.quick else 128
    flows = {  # the start, the energy, the end time, the step, and what is kept
        "red blood cell": (shapes.disc(edges=edges), wa.Energy(), 0.2, 1e-4, BOTH),
        "stomatocyte": (shapes.stomatocyte(edges=edges, mouth=0.25), wa.Energy(), 0.02, 2e-6, BOTH),
        "neck between two rings": (shapes.dumbbell(edges=edges), wa.Energy.helfrich(2.0), 0.5, 2e-5, ()),
        "Clifford torus": (shapes.cigar(edges=edges), wa.Energy(), 50.0, 1e-3, ()),
        "figure of eight": (shapes.lemniscate(edges=2 * edges, skew=-0.5), wa.Energy(), 0.2, 2e-5, ()),
    }
    figure = plt.figure(figsize=(12, 2.7))
    for index, (name, (start, energy, t_end, dt, conserve)) in enumerate(flows.items()):
        run = wa.evolve(start, energy, t_end=t_end, scheme=wa.Kappa(dt), conserve=conserve)
        report(f"{name}: energy", run.final.energy)
        ax = figure.add_axes(((index + 0.04) / len(flows), 0.12, 0.92 / len(flows), 0.86), projection="3d")
        wa.plot.surface(run, ax, cutaway=run.final.curve.closed)
        figure.text((index + 0.5) / len(flows), 0.04, name, ha="center", color="0.3", fontsize=11)
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
