"""Figures B2 to B4: whichever lobe of a figure of eight faces the axis grows thin and moves toward it.

With --refined, the run with the small lobe inside goes on with 4096 edges for 5 million steps, which takes
over half an hour.
"""

import numpy as np
from _common import Example, least_radius, panels, report
from _restart import restart

import willmore_axi as wa


def main(example: Example) -> None:
    edges, runs = 384 if example.quick else 1024, {}
    for lobe, skew, t_end, count in (("large", -0.5, 3.0, 7), ("small", 0.5, 0.3, 4)):
        dt = 1e-6
        if example.quick:  # so coarse a mesh resolves the neck for only a part of the time
            t_end, dt = (0.1, 1e-5) if skew > 0 else (2.4, 1e-4)
        start = wa.shapes.lemniscate(edges=edges, skew=skew)
        run = wa.evolve(start, wa.Energy(), t_end=t_end, scheme=wa.Kappa(dt), save_at=np.linspace(0, t_end, count))
        runs[f"{lobe} lobe toward the axis"] = run
        report(f"{lobe}: distance from the axis at the start", start.points[:, 0].min())
        report(f"{lobe}: final distance from the axis", least_radius(run), "it approaches the axis")
        report(f"{lobe}: final hyperbolic length", run.final.curve.hyperbolic_length, 12.9 if skew > 0 else "")
    example.save(panels(runs, cutaway=True))
    if example.refined:
        t_end, dt = (0.005, 1e-6) if example.quick else (0.05, 1e-8)
        restart(example, run, t_end=t_end, dt=dt, paper=(12.9, 2.3, 12.9, 31.1))


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
