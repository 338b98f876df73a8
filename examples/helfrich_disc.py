"""Figure 5: with its area and volume kept, a flat disc takes the shape of a red blood cell."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa


def main(example: Example) -> None:
    start = wa.shapes.disc(diameter=5.0, thickness=1.0, edges=128)
    frames = np.linspace(0, 0.2, 3 if example.quick else 21)
    figure = plt.figure(figsize=(10.5, 5.4), layout="constrained")
    grid = figure.add_gridspec(2, 6, height_ratios=(2, 3))
    runs = {}
    for column, (name, scheme) in enumerate({"κ": wa.Kappa(1e-4), "κ_S": wa.KappaS(1e-4)}.items()):
        run = wa.evolve(start, wa.Energy(), t_end=0.2, scheme=scheme, conserve=("area", "volume"), save_at=frames)
        runs[name], final = run, run.final.curve
        thickness = final.points[0, 1] - final.points[-1, 1]
        report(f"{name}: energy", run.final.energy)
        report(
            f"{name}: thickness at the axis over the greatest",
            thickness / np.ptp(final.points[:, 1]),
            "a red cell",
        )
        report(f"{name}: relative change in area", final.area / start.area - 1, "kept")
        report(f"{name}: relative change in volume", final.volume / start.volume - 1, "kept")
        report(f"{name}: edge ratio", final.edge_ratio)
        ax = figure.add_subplot(grid[0, 3 * column : 3 * column + 3], title=f"{name} scheme, t = 0 and 0.2")
        wa.plot.profile(start, ax, color="0.5", linestyle="--", linewidth=1)
        wa.plot.profile(final, ax, vertices=True, color="#0072B2", linestyle="-")

    wa.plot.surface(start, figure.add_subplot(grid[1, :2], projection="3d"), cutaway=True)
    wa.plot.surface(runs["κ"], figure.add_subplot(grid[1, 2:4], projection="3d"), cutaway=True)
    energy = figure.add_subplot(grid[1, 4:])
    for name, run in runs.items():
        wa.plot.history(run, "energy", energy, label=name)
    example.save(figure)
    example.animate(runs["κ"], "surface")


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
