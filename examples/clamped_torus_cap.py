"""Figure 12: the upper half of a torus, clamped at 210° on its inner rim and free on its outer one."""

import numpy as np
from _common import Example, panels, report

import willmore_axi as wa


def main(example: Example) -> None:
    start, runs = wa.shapes.torus_cap(edges=64, ends=(wa.Clamped(np.radians(210)), wa.Free())), {}
    for curvature in (1, -1):
        title, energy = f"ϰ̄ = {curvature}", wa.Energy(spontaneous_curvature=curvature)
        runs[title] = run = wa.evolve(start, energy, t_end=5.0, scheme=wa.Kappa(1e-4), save_at=[0.1, 1])
        dr, dz = run.final.curve.points[0] - run.final.curve.points[1]
        report(
            f"{title}: angle of the first edge in degrees",
            np.degrees(np.arctan2(dr, dz)) % 360,
            "clamped at 210",
        )
        report(f"{title}: energy", run.final.energy)
    example.save(panels(runs))


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
