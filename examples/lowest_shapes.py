"""The lowest axisymmetric shape of a vesicle: with a spontaneous curvature, and with area difference elasticity.

The first diagram is that of U. Seifert, K. Berndl and R. Lipowsky, Phys. Rev. A 44, 1182 (1991).
"""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa


def with_curvature(v: float, c0: float) -> tuple[wa.Equilibrium, ...]:
    return wa.find_equilibria(wa.Energy.helfrich(c0), reduced_volume=v)


def with_area_difference(v: float, m: float) -> tuple[wa.Equilibrium, ...]:
    """m is the preferred integral of the mean curvature, over that of the sphere."""
    return wa.find_equilibria(wa.Energy.helfrich(ade_rigidity=1.0, ade_reference=8 * np.pi * m), reduced_volume=v)


def main(example: Example) -> None:
    for v in (0.55, 0.62, 0.7):
        report(f"lowest at c0 = 0 and v = {v}", with_curvature(v, 0.0)[0].family)
    quick, jobs = example.quick, 1 if example.quick else -1
    volumes = [0.62, 0.9] if quick else np.linspace(0.45, 0.99, 28)
    curvatures, areas = ([0, 1], [0.9, 1.2]) if quick else (np.linspace(-2, 4, 25), np.linspace(0.4, 2.0, 25))
    diagrams = {
        "": (with_curvature, {"v": volumes, "c0": curvatures}, "spontaneous curvature × radius"),
        "_ade": (with_area_difference, {"v": volumes, "m": areas}, "preferred area difference / the sphere's"),
    }
    for suffix, (task, grid, label) in diagrams.items():
        table = wa.sweep(task, grid, jobs=jobs)
        report(f"cases of {task.__name__} that failed", sum(row.error is not None for row in table))
        figure, ax = plt.subplots(figsize=(8.5, 5), layout="constrained")
        wa.plot.phases(table, ax, unstable=True).set(xlabel="reduced volume", ylabel=label)
        example.save(figure, suffix)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
