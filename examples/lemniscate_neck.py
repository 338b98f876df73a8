"""The lemniscate of Appendix B, carried on until its neck is as narrow as double precision allows.

The paper stops at t = 0.35, and conjectures that the neck closes only as t → ∞.
"""

import math

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa


def neck_history(tolerance: float, pinch_off: float) -> tuple[wa.Run, np.ndarray]:
    """Return the run, and its neck's radius at every step."""
    necks: list[float] = []
    run = wa.evolve(
        wa.shapes.lemniscate(),
        wa.Energy(),
        t_end=math.inf,
        scheme=wa.Adaptive(tolerance=tolerance, pinch_off=pinch_off),
        save_at=[0.35],
        stop_when=lambda state: necks.append(state.curve.points[:, 0].min()),
    )
    return run, np.array([*necks, run.final.curve.points[:, 0].min()])[: run.steps + 1]


def main(example: Example) -> None:
    figure, (shapes, neck, length) = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
    for tolerance, style in [(1e-3, "-")] if example.quick else [(1e-3, "--"), (1e-4, "-")]:
        run, necks = neck_history(tolerance, 1e-6 if example.quick else 3e-10)
        times, hyperbolic, label = run.history["time"], run.history["hyperbolic_length"], f"tolerance {tolerance:g}"
        print(f"With {label}, in {run.steps} steps and at last {run.final.curve.edges} edges:")
        report("hyperbolic length at t = 0.35", run.snapshots[1].curve.hyperbolic_length)
        for radius in 10.0 ** -np.arange(2, int(-np.log10(necks[-1])) + 1):
            when = np.interp(-np.log(radius), -np.log(necks), times)
            report(f"time when the neck's radius is {radius:.0e}", when)
        report("last time", run.final.time)
        report("last radius of the neck", necks[-1])
        report("last hyperbolic length", hyperbolic[-1])
        report("last energy", run.final.energy)
        neck.semilogy(times, necks, style, label=label)
        length.plot(times, hyperbolic, style, label=label)
    wa.plot.profile(run, shapes)
    for ax, name in ((neck, "radius of the neck"), (length, "hyperbolic length")):
        ax.axvline(0.35, color="grey", linestyle=":", label="the paper's last time")
        ax.set(xlabel="time", ylabel=name)
    neck.legend()
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
