"""Figures 2 and 3: a torus with a cigar for its profile becomes the Clifford torus, in all three schemes."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, as_far_as_it_goes, centre_and_radius, report

import willmore_axi as wa


def crowded_side(run: wa.Run) -> str:
    """Return the side of the last profile that has its shortest edge."""
    points = run.final.curve.points
    shortest = np.linalg.norm(np.diff(points, axis=0), axis=1).argmin()
    return "left" if points[shortest, 0] < centre_and_radius(run)[0] else "right"


def main(example: Example) -> None:
    start, dt = wa.shapes.cigar(edges=128), 1e-3 if example.quick else 1e-4
    kappa = wa.evolve(start, wa.Energy(), t_end=50.0, scheme=wa.Kappa(dt), save_at=[0.5, 2, 10])
    centre, radius = centre_and_radius(kappa)
    report("κ: centre", centre, 3.03)
    report("κ: radius", radius, 2.14)
    report("κ: centre over radius", centre / radius, 1.414)
    report("κ: energy", kappa.final.energy, "4π² = 39.478")
    report("κ: largest rise in energy", kappa.largest_energy_rise, "it only falls")
    report("κ: edge ratio", kappa.final.curve.edge_ratio, "tends to 1")
    example.save(wa.plot.summary(kappa))

    exact = wa.evolve(start, wa.Energy(), t_end=50.0, scheme=wa.KappaS(dt))
    report("κ_S: edge ratio", exact.final.curve.edge_ratio, "below 2")
    report("κ_S: vertices crowd on the", crowded_side(exact), "right")
    scheme = wa.KappaS(1e-4, lumped=True)  # also with --quick: it takes many steps for the vertices to merge
    lumped = as_far_as_it_goes(start, wa.Energy(), t_end=50.0, scheme=scheme, save_at=[10])
    report("lumped κ_S: last good time", lumped.final.time, "breaks down after t = 10")
    report("lumped κ_S: vertices crowd on the", crowded_side(lumped), "left")

    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(10.5, 3.3), layout="constrained")
    shown = lumped.snapshots[1]  # t = 10, if the run got that far
    wa.plot.profile(shown, left, vertices=True).set_title(f"lumped κ_S, t = {shown.time:.3g}")
    wa.plot.profile(exact.final, middle, vertices=True).set_title("κ_S, t = 50")
    wa.plot.history(exact, "edge_ratio", right, log_time=False).set_title("κ_S")
    example.save(figure, "_vertices")


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
