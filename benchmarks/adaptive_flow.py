"""Time to the same accuracy: Adaptive against the compiled schemes of the paper.

Run alone, it takes the path of a picture to write, of error against time spent.
"""

import sys
from functools import partial
from unittest.mock import patch

import numpy as np
from scipy.integrate import solve_ivp
from timing import best_times, verdict

import willmore_axi as wa
from willmore_axi.flow import adaptive as adaptive_steps

GROWING = wa.Energy(spontaneous_curvature=-1)
RADIUS = solve_ivp(lambda _, r: (2 / r - 1) / r, (0, 1), [1.0], "DOP853", rtol=1e-12, atol=1e-13, dense_output=True).sol


def sphere_error(edges: int, scheme: wa.Kappa | wa.KappaS | wa.Adaptive) -> float:
    """Return the largest error of any point: over all steps for Adaptive, and over 64 times for the others."""
    states: list[wa.State] = []
    adaptive = isinstance(scheme, wa.Adaptive)
    options = {"stop_when": states.append} if adaptive else {"save_at": np.linspace(0, 1, 65)}
    run = wa.evolve(wa.shapes.uneven_sphere(edges=edges), GROWING, t_end=1, scheme=scheme, progress=False, **options)
    return max(np.abs(np.hypot(*s.curve.points.T) - RADIUS(s.time)).max() for s in states or run.snapshots)


def sphere_flow(edges: int, scheme: wa.Kappa | wa.KappaS | wa.Adaptive) -> partial:
    curve = wa.shapes.uneven_sphere(edges=edges)
    return partial(wa.evolve, curve, GROWING, t_end=1, scheme=scheme, progress=False)


def race(name: str, slow: partial, fast: partial, errors: tuple[float, float], target: float) -> None:
    (theirs,), (ours,) = best_times(slow, rounds=1), best_times(fast, rounds=100)
    print(f"  {name:<7} Kappa {theirs:5.2f} s, error {errors[0]:.1e};  Adaptive {1e3 * ours:5.1f} ms, ", end="")
    print(f"error {errors[1]:.1e} {verdict(theirs / ours, target)}")


def draw(path: str) -> None:
    """Write error against time spent on the sphere test, for every scheme."""
    from matplotlib.figure import Figure

    families = {
        "Kappa, dt = 1/J², J = 32 to 512": [(2**k, wa.Kappa(4.0**-k)) for k in range(5, 10)],
        "KappaS, likewise": [(2**k, wa.KappaS(4.0**-k)) for k in range(5, 10)],
        "Kappa, sparse, J = 16 to 64": [(2**k, wa.Kappa(4.0**-k, backend="sparse")) for k in range(4, 7)],
        "Adaptive, tolerance 0.03 to 1e-6": [
            (512, wa.Adaptive(tolerance=t)) for t in (3e-2, *10.0 ** -np.arange(2, 7))
        ],
    }
    figure = Figure(figsize=(6.5, 4.2), layout="constrained")
    ax = figure.add_subplot(xlabel="time spent (s)", ylabel="largest error", title="The sphere test, to t = 1")
    for (label, runs), style in zip(families.items(), ("o-", "s--", "^:", "D-"), strict=True):
        errors = [sphere_error(*run) for run in runs]
        seconds = [best_times(sphere_flow(*run), rounds=5 if "Adaptive" in label else 1)[0] for run in runs]
        ax.loglog(seconds, errors, style, label=label)
    ax.grid(alpha=0.3)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.17), fontsize="small")
    figure.savefig(path, dpi=120)


def orders() -> None:
    """Time smooth flows at a fine tolerance, with the method that Adaptive chooses and with its second-order one."""
    print("Third order against second, at a tolerance of 1e-6")
    flows = {
        "sphere": (wa.shapes.uneven_sphere(edges=512), GROWING, ()),
        "spheroid": (wa.shapes.spheroid(edges=512), GROWING, ()),
        "vesicle": (wa.shapes.spheroid(1, 2, edges=512), wa.Energy(), ("area", "volume")),
    }
    for name, (curve, energy, conserve) in flows.items():
        scheme = wa.Adaptive(tolerance=1e-6)
        third = partial(wa.evolve, curve, energy, t_end=1, scheme=scheme, conserve=conserve, progress=False)
        second = patch.object(adaptive_steps, "_THIRD_ORDER_PAYS", 0.0)(third)
        slow, fast = best_times(second, third, rounds=3)
        steps = f"{second().steps} steps in {1e3 * slow:.0f} ms, against {third().steps} in {1e3 * fast:.0f} ms"
        print(f"  {name:<9} {steps} {verdict(slow / fast, 4)}")


def main() -> None:
    print("Adaptive against Kappa, to the same accuracy")
    kappa, adaptive = wa.Kappa(1 / 512**2), wa.Adaptive(tolerance=1.3e-3)
    errors = sphere_error(512, kappa), sphere_error(512, adaptive)
    if errors[1] > 9.4e-5:
        sys.exit(f"Adaptive's error on the sphere is {errors[1]:.2e}, which is not the same accuracy.")
    race("sphere", sphere_flow(512, kappa), sphere_flow(512, adaptive), errors, 1500)

    cigar = partial(wa.evolve, wa.shapes.cigar(), wa.Energy(), t_end=50, progress=False)
    slow = partial(cigar, scheme=wa.Kappa(1e-4))
    fast = partial(cigar, scheme=wa.Adaptive(tolerance=1e-2))  # its energy is still far nearer than Kappa's
    errors = abs(slow().final.energy - 4 * np.pi**2), abs(fast().final.energy - 4 * np.pi**2)
    race("cigar", slow, fast, errors, 400)
    print(f"  The cigar at the default tolerance takes {1e3 * best_times(cigar, rounds=20)[0]:.1f} ms.")

    orders()
    runs = [
        wa.evolve(wa.shapes.spheroid(), GROWING, t_end=5, scheme=wa.Adaptive(edges=n), progress=False)
        for n in (128, 1024, 8192)
    ]
    print("  steps of a spheroid to t = 5:", ", ".join(f"{r.steps} with {r.final.curve.edges} edges" for r in runs))


if __name__ == "__main__":
    draw(sys.argv[1]) if len(sys.argv) > 1 else main()
