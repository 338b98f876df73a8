"""The orders of convergence of the schemes with a fixed step, at every kind of end.

Each run has ϰ̄ = −1 and dt = 0.5 / J², and goes to t = 0.1. Its reference is Adaptive with no friction at the rims. The
error is the larger of the distance from the reference and, at a rim, the distance from the reference's rim.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

import willmore_axi as wa

ENERGY, T_END, EDGES = wa.Energy(spontaneous_curvature=-1), 0.1, [64, 128, 256]
CASES: dict[str, Callable[..., wa.Curve]] = {
    "none: a torus": partial(wa.shapes.torus, 2, 1),
    "Axis: a spheroid": wa.shapes.spheroid,
    "Navier: a dumbbell": wa.shapes.dumbbell,
    "Clamped: a dumbbell": partial(wa.shapes.dumbbell, ends=(wa.Clamped(0.0), wa.Clamped(np.pi))),
    "Navier and Axis: a cap": wa.shapes.cap,
    "Clamped and Axis: a cap": partial(wa.shapes.cap, end=wa.Clamped(7 * np.pi / 6)),
    'Semifree(along="r"): a dumbbell': partial(wa.shapes.dumbbell, ends=(wa.Semifree(along="r"),) * 2),
    'Semifree(along="z"): a dumbbell': partial(wa.shapes.dumbbell, ends=(wa.Semifree(along="z"),) * 2),
    'Semifree(along="z"): a cap': partial(wa.shapes.cap, end=wa.Semifree(along="z")),
    "Free: a dumbbell": partial(wa.shapes.dumbbell, ends=(wa.Free(), wa.Free())),
    "Free: a cap": partial(wa.shapes.cap, end=wa.Free()),
}


def without_friction(curve: wa.Curve) -> wa.Curve:
    if curve.periodic:
        return curve
    return curve.with_ends(*(replace(end, friction=0.0) if hasattr(end, "friction") else end for end in curve.ends))


def error(curve: wa.Curve, reference: wa.Curve) -> float:
    """A rim that slides along the surface stays on the reference, so its own place counts too."""
    rims = [] if curve.periodic else [end for end in (0, -1) if curve.points[end, 0] > 0]
    misses = np.linalg.norm(curve.points[rims] - reference.points[rims], axis=1)
    return max([wa.discrete.distance(curve, reference), *misses])


def cell(start: Callable[..., wa.Curve], kind: type, reference: wa.Curve) -> str:
    """Return the order between the two finest meshes, and the error on the finest."""
    try:
        runs = [wa.evolve(start(edges=J), ENERGY, t_end=T_END, scheme=kind(0.5 / J**2), progress=False) for J in EDGES]
    except ValueError:
        return "refused"
    except wa.SolverError:
        return "breaks down"
    table = wa.discrete.eoc_table(EDGES, max=[error(run.final.curve, reference) for run in runs])
    return f"{table.orders['max'][-1]:.2f} ({table.errors['max'][-1]:.0e})"


def main() -> None:
    kinds = (wa.Kappa, wa.KappaS, wa.EnergyStable)
    print(f"Orders from J = {EDGES[-2]} to {EDGES[-1]}, and the errors there")
    print(f"  {'':<34}" + "".join(f"{kind.__name__:<16}" for kind in kinds))
    for name, start in CASES.items():
        fine = without_friction(start(edges=8192))
        reference = wa.evolve(fine, ENERGY, t_end=T_END, scheme=wa.Adaptive(tolerance=1e-7), progress=False).final.curve
        print(f"  {name:<34}" + "".join(f"{cell(start, kind, reference):<16}" for kind in kinds), flush=True)


if __name__ == "__main__":
    main()
