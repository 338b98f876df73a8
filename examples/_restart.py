"""The refined restart of Appendix B, which follows a neck toward the axis and fits its growth."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, least_radius, report
from matplotlib.figure import Figure
from scipy.optimize import curve_fit

import willmore_axi as wa


def restart(example: Example, coarse: wa.Run, *, t_end: float, dt: float, paper: tuple[float, ...]) -> None:
    """Go on from a run with four times its edges. ``paper`` holds the printed (a, b, c, d)."""
    start = coarse.final.curve.resample(4 * coarse.final.curve.edges)
    times = np.linspace(0, t_end, 51)
    run = wa.evolve(start, wa.Energy(), t_end=t_end, scheme=wa.Kappa(dt), save_at=times)
    t, length = run.history["time"], run.history["hyperbolic_length"]
    (a, b), _ = curve_fit(power_law, t, length, p0=(length[0], 1.0))
    d, c = np.polyfit(t, length, 1)

    print(f"Restart with {start.edges} edges; hyperbolic length fitted by a (1 + t)^b and by c + d t")
    for name, ours, theirs in zip("abcd", (a, b, c, d), paper, strict=True):
        report(f"fit {name}", ours, theirs)
    report("final length less the power law", length[-1] - power_law(t[-1], a, b), "slightly above 0")
    report("final hyperbolic length", length[-1])
    report("curvature norm at the restart", curvature_norm(start))
    report("final curvature norm", curvature_norm(run.final.curve), "behaves like the length")
    report("final distance from the axis", least_radius(run))
    fits = {f"{a:.1f} (1 + t)^{b:.2f}": power_law(t, a, b), f"{c:.1f} + {d:.1f} t": c + d * t}
    example.save(picture(run, fits), "_refined")


def power_law(t: np.ndarray, a: float, b: float) -> np.ndarray:
    """Return the paper's f(t)."""
    return a * (1 + t) ** b


def curvature_norm(curve: wa.Curve) -> float:
    """Return the paper's a(t): the largest root of the sum of the squared principal curvatures."""
    return float(np.sqrt(np.max(curve.mean_curvature**2 - 2 * curve.gaussian_curvature)))


def picture(run: wa.Run, fits: dict[str, np.ndarray]) -> Figure:
    """Return the first and last profiles, their necks, the hyperbolic length and the curvature norm."""
    figure, ((whole, neck), (growth, norm)) = plt.subplots(2, 2, figsize=(10.5, 6.5), layout="constrained")
    for state in (run.snapshots[0], run.final):
        wa.plot.profile(state, whole)
        wa.plot.profile(state, neck, label=f"t = {state.time:g}")
    points = run.final.curve.points
    r, z = points[points[:, 0].argmin()]
    neck.set(xlim=(-r, 24 * r), ylim=(z - 8 * r, z + 8 * r), title="near the axis")
    whole.set_title(f"restart with {run.final.curve.edges} edges")

    wa.plot.history(run, "hyperbolic_length", growth, log_time=False, label="computed")
    for (label, values), dashes in zip(fits.items(), ("--", ":"), strict=True):
        growth.plot(run.history["time"], values, color="black", linestyle=dashes, linewidth=1, label=label)
    growth.legend(frameon=False)
    norm.plot(*np.transpose([(state.time, curvature_norm(state.curve)) for state in run.snapshots]))
    norm.set(xlabel="time", ylabel="curvature norm a(t)")
    return figure
