"""Area difference elasticity: less area in the outer leaflet turns a vesicle from a discocyte into a cup.

The paper defines this term but shows no run with it. The leaflets' difference in area is proportional to M,
the integral of the mean curvature, which is given here over its value on a sphere of the same area.
"""

import numpy as np
from _common import Example, panels, report

import willmore_axi as wa


def outline(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return an oblate spheroid, slightly bent so that it is not left to rounding to choose a side."""
    return 1.25 * np.sin(t), 0.42 * np.cos(t) + 0.1 * np.sin(t) ** 2


def main(example: Example) -> None:
    start = wa.shapes.from_function(outline, 0, np.pi, edges=64 if example.quick else 128)
    on_a_sphere = 4 * np.sqrt(np.pi * start.area)
    energies = {
        "bending alone": wa.Energy(),
        "preferred M = 0.6": wa.Energy.helfrich(ade_rigidity=0.5, ade_reference=0.6 * on_a_sphere),
    }
    runs = {}
    report("reduced volume", start.reduced_volume)
    for title, energy in energies.items():
        runs[title] = run = wa.evolve(
            start, energy, t_end=0.2, scheme=wa.Kappa(1e-5), conserve=("area", "volume"), save_at=[0.01, 0.02]
        )
        integral = np.sqrt(wa.Energy(ade_rigidity=2.0).terms(run.final.curve)["ade"])  # that term is M²
        z = run.final.curve.points[:, 1]
        report(f"{title}: M", integral / on_a_sphere)
        report(f"{title}: depth of the upper dimple", z.max() - z[0])
        report(f"{title}: depth of the lower dimple", z[-1] - z.min())
        report(f"{title}: energy", run.final.energy)
    example.save(panels(runs, mirror=True, cutaway=True))


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
