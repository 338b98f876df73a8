"""Figure 4: where each scheme moves the vertices of a growing sphere, and how the lumped one fails."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, as_far_as_it_goes, report

import willmore_axi as wa


def main(example: Example) -> None:
    start, energy, dt = wa.shapes.uneven_sphere(edges=64), wa.Energy(spontaneous_curvature=-1.0), 1 / 64**2
    runs = {
        "κ": wa.evolve(start, energy, t_end=1.0, scheme=wa.Kappa(dt)),
        "κ_S": wa.evolve(start, energy, t_end=1.0, scheme=wa.KappaS(dt)),
        "lumped κ_S": as_far_as_it_goes(start, energy, t_end=1.0, scheme=wa.KappaS(dt, lumped=True)),
    }
    lengths = np.linalg.norm(np.diff(runs["κ_S"].final.curve.points, axis=0), axis=1)
    longest = np.sort(np.argsort(lengths)[-2:]) + 1
    report("edge ratio at the start", start.edge_ratio, 1.22)
    report("κ: final edge ratio", runs["κ"].final.curve.edge_ratio, 1.06)
    report("κ: largest rise in the edge ratio", np.diff(runs["κ"].history["edge_ratio"]).max(), "it only falls")
    report("κ_S: final edge ratio", runs["κ_S"].final.curve.edge_ratio, 3.32)
    report("κ_S: the two longest of the 64 edges", f"{longest[0]} and {longest[1]}", "those at the axis")
    report("lumped κ_S: last good time", runs["lumped κ_S"].final.time, "fails before t = 1")

    figure, (*shapes, ratio) = plt.subplots(1, 4, figsize=(10.5, 3.8), width_ratios=(1, 1, 1, 2), layout="constrained")
    for (name, run), ax in zip(runs.items(), shapes, strict=True):
        wa.plot.profile(run.final, ax, vertices=True).set_title(f"{name}, t = {run.final.time:.2g}")
        wa.plot.history(run, "edge_ratio", ratio, log_time=False, label=name)
    ratio.set_yscale("log")
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
