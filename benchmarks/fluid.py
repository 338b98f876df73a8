"""A vesicle in a fluid: its speed against a Fourier method, its cost at ten times the elements, and its true errors.

To time another solver too, name a Python file whose relax() returns the height of the same spheroid.
"""

import runpy
import sys
from collections.abc import Callable
from functools import partial

import numpy as np
from peers import vesicle_fourier
from scipy.spatial import KDTree
from timing import best_times, peak_megabytes

import willmore_axi as wa

SPHEROID, LONG, WATER = wa.shapes.spheroid(1, 2, edges=512), wa.shapes.spheroid(1, 3, edges=512), wa.Fluid(1.0)
RAFT = wa.Energy(domains={"raft": wa.Domain(0.15 * LONG.area, line_tension=25)})
HEAVY = wa.Energy(extras={"earth": wa.Gravity(20)})
FLOWS = {
    "spheroid": (SPHEROID, wa.Energy(), WATER, 0.5),
    "viscous inside and membrane": (SPHEROID, wa.Energy(), wa.Fluid(1, inside=5, membrane=2), 2.0),
    "Poiseuille flow": (wa.shapes.spheroid(1.5, 0.7, edges=512), wa.Energy(), wa.Fluid(1, poiseuille=3), 2.0),
    "settling by 5 lengths": (SPHEROID, HEAVY, WATER, 3.0),
    "raft, to a neck of 1e-3": (LONG, RAFT, WATER, 2.8),
    "disc, to a gap of 1e-3": (wa.shapes.disc(5, 0.7, edges=512), wa.Energy(), WATER, 30.0),
}


def flow(curve: wa.Curve, energy: wa.Energy, fluid: wa.Fluid, t_end: float, tolerance: float) -> wa.Run:
    return wa.evolve(curve, energy, t_end=t_end, fluid=fluid, scheme=wa.Adaptive(tolerance=tolerance))


def speed(rival: Callable[[], float]) -> None:
    tolerances = (1e-2, 1e-3, 1e-4)
    runs = [partial(flow, SPHEROID, wa.Energy(), WATER, 2.0, tolerance) for tolerance in tolerances]
    theirs, *ours = best_times(rival, *runs, rounds=10, in_a_row=3)
    print("A spheroid relaxes in a fluid, to 1e-4 in its height at t = 2")
    print(
        f"  the rival                 {1e3 * theirs:6.1f} ms  error {rival() / vesicle_fourier.KNOWN_HEIGHT - 1:8.1e}"
    )
    for tolerance, run, seconds in zip(tolerances, runs, ours, strict=True):
        error = run().final.curve.height / vesicle_fourier.KNOWN_HEIGHT - 1
        ratio = f"{theirs / seconds:7.3g}x" if abs(error) < 1e-4 else "not accurate enough"
        print(f"  evolve, tolerance {tolerance:<7g} {1e3 * seconds:6.1f} ms  error {error:8.1e} {ratio}")


def growth() -> None:
    """Plain rings each need elements of their own, so their count sets the mesh without changing the flow."""
    print("Time and memory on more elements, with a viscous inside")
    for rings, tolerance in ((2, 1e-3), (15, 1e-3), (31, 1e-8)):
        domains = {str(k): wa.Domain(LONG.area / (rings + 1)) for k in range(rings)}
        scheme, fluid = wa.Adaptive(tolerance=tolerance), wa.Fluid(1, inside=5)
        stepper = wa.Stepper(LONG, wa.Energy(domains=domains), scheme=scheme, fluid=fluid)
        (seconds,), peak = best_times(stepper.step, rounds=10), peak_megabytes(stepper.step)
        elements = len(stepper.state._motion[1])
        print(f"  {elements:3} elements {1e3 * seconds:7.2f} ms a step {peak:6.1f} MB")


def distance(curve: wa.Curve, reference: wa.Curve) -> float:
    """Return how far a curve's points are from the lines of the nearest edges of a far finer one, over the extent."""
    fine = reference.points
    edges = np.diff(fine, axis=0)
    nearest = KDTree(fine[:-1] + edges / 2).query(curve.points)[1]
    (dr, dz), (r, z) = edges[nearest].T, (curve.points - fine[nearest]).T
    return float((np.abs(r * dz - z * dr) / np.hypot(dr, dz)).max() / max(2 * fine[:, 0].max(), np.ptp(fine[:, 1])))


def accuracy() -> None:
    tolerances = (1e-2, 1e-3, 1e-4)
    print(f"The error over the tolerance, at {tolerances}, against a run at 2e-6")
    for name, problem in FLOWS.items():
        reference, runs = flow(*problem, 2e-6).final.curve, [flow(*problem, each) for each in tolerances]
        errors = [distance(run.final.curve, reference) / each for run, each in zip(runs, tolerances, strict=True)]
        size = f"{runs[1].stats['elements']} elements and {runs[1].steps} steps at 1e-3"
        print(f"  {name:<28} {'  '.join(f'{each:.2f}' for each in errors)}  {size}")


def main(rival: Callable[[], float] = vesicle_fourier.relax) -> None:
    speed(rival)
    growth()
    accuracy()


if __name__ == "__main__":
    main(*(runpy.run_path(path)["relax"] for path in sys.argv[1:2]))
