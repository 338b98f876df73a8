"""Figure B5: in a figure of eight with a circle in each lobe, one grows and one unwinds into two loops.

With --refined, the run goes on from t = 0.8 to 0.9 with 4096 edges, which takes several minutes.
"""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, least_radius, report
from _restart import restart

import willmore_axi as wa


def main(example: Example) -> None:
    start = wa.shapes.lemniscate_with_circles(edges=384 if example.quick else 1024)
    run = wa.evolve(start, wa.Energy(), t_end=0.8, scheme=wa.Kappa(1e-5), save_at=np.linspace(0, 0.8, 5))
    r = run.final.curve.points[:, 0]
    necks = (r < np.roll(r, 1)) & (r <= np.roll(r, -1)) & (r < r.max() / 10)
    report("loops near the axis", necks.sum(), 2)
    report("distance from the axis", least_radius(run))
    report("hyperbolic length", run.final.curve.hyperbolic_length, 22)
    report("turning number", run.final.curve.turning_number, 0)

    figure, axes = plt.subplots(2, 3, figsize=(10.5, 5.4), layout="constrained")
    for state, ax in zip(run.snapshots, axes.flat, strict=False):
        ax.update_datalim(run.final.curve.points)
        wa.plot.profile(state, ax).set_title(f"t = {state.time:g}")
    wa.plot.history(run, "hyperbolic_length", axes[-1, -1], log_time=False)
    example.save(figure)
    if example.refined:
        t_end, dt = (0.005, 1e-6) if example.quick else (0.1, 1e-7)
        restart(example, run, t_end=t_end, dt=dt, paper=(22, 1.5, 22, 33))


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
