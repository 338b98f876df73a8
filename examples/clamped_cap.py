"""Figure 7: a cap whose rim is clamped at 210°, for both signs of the spontaneous curvature."""

import numpy as np
from _common import Example, panels, report

import willmore_axi as wa


def main(example: Example) -> None:
    start, runs = wa.shapes.cap(end=wa.Clamped(np.radians(210))), {}
    for curvature in (1, -1):
        title = f"ϰ̄ = {curvature}"
        runs[title] = run = wa.evolve(
            start, wa.Energy(spontaneous_curvature=curvature), t_end=0.5, scheme=wa.Kappa(1e-4)
        )
        dr, dz = run.final.curve.points[-1] - run.final.curve.points[-2]
        report(
            f"{title}: angle of the last edge in degrees",
            np.degrees(np.arctan2(dr, dz)) % 360,
            "clamped at 210",
        )
        report(f"{title}: energy", run.final.energy)
    example.save(panels(runs, mirror=True))


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
