"""The lemniscate of Appendix B, carried on until its neck is as narrow as double precision allows.

The paper stops at t = 0.35, and conjectures that the neck closes only as t → ∞. If the n-th decade of the neck's radius
takes a time c / n^p, that is so just when p ≤ 1. The script measures p, and n times the decade's time.
"""

import math

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa


def decades(run: wa.Run) -> tuple[np.ndarray, np.ndarray]:
    """Return the whole numbers n from 2 on, and the times at which the neck's radius is 10⁻ⁿ."""
    depth = -np.log10(run.history["neck"])
    widest, wanted = depth.argmin(), np.arange(2, int(depth[-1]) + 1)
    return wanted, np.interp(wanted, depth[widest:], run.history["time"][widest:])


def main(example: Example) -> None:
    figure, ((shapes, neck), (length, pace)) = plt.subplots(2, 2, figsize=(10.5, 6.5), layout="constrained")
    for tolerance, style in [(1e-3, "-")] if example.quick else [(1e-3, "--"), (1e-4, "-")]:
        scheme = wa.Adaptive(tolerance=tolerance, pinch_off=1e-6 if example.quick else 3e-10)
        run = wa.evolve(wa.shapes.lemniscate(), wa.Energy(), t_end=math.inf, scheme=scheme, save_at=[0.35])
        history, label = run.history, f"tolerance {tolerance:g}"
        print(f"With {label}, in {run.steps} steps and at last {run.final.curve.edges} edges:")
        report("hyperbolic length at t = 0.35", run.snapshots[1].curve.hyperbolic_length)
        depths, times = decades(run)
        for depth, time in zip(depths, times, strict=True):
            report(f"time when the neck's radius is 1e-{depth}", time)
        middles, durations = depths[:-1] + 0.5, np.diff(times)
        for depth, product in zip(depths, middles * durations, strict=False):
            report(f"time × |log10 r| for the decade below 1e-{depth}", product)
        for depth, power in zip(depths[1:], -np.diff(np.log(durations)) / np.diff(np.log(middles)), strict=False):
            report(f"p from the two decades round 1e-{depth}", power)
        report("last time", run.final.time)
        report("last radius of the neck", history["neck"][-1])
        report("last largest curvature × that radius", history["largest_curvature"][-1] * history["neck"][-1])
        report("last hyperbolic length", history["hyperbolic_length"][-1])
        report("last energy", run.final.energy)
        neck.semilogy(history["time"], history["neck"], style, label=label)
        length.plot(history["time"], history["hyperbolic_length"], style)
        pace.semilogy(middles, middles * durations, style, marker="o")
    wa.plot.profile(run, shapes)
    for ax, name in ((neck, "radius of the neck"), (length, "hyperbolic length")):
        ax.axvline(0.35, color="grey", linestyle=":", label="the paper's last time")
        ax.set(xlabel="time", ylabel=name)
    pace.set(xlabel="|log₁₀ r| at the neck", ylabel="time for a decade × |log₁₀ r|")
    neck.legend()
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
