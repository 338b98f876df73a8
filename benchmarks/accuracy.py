"""Adaptive's true error over its tolerance, measured against a run with tolerance 2e-6."""

import sys
from pathlib import Path

import numpy as np

import willmore_axi as wa
from willmore_axi import shapes

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from distances import shape_error

BOTH, N = ("area", "volume"), 2048
FREE, ALONG_R, ALONG_Z = wa.Free(), wa.Semifree(along="r"), wa.Semifree(along="z")


def spont(value: float, **others: float) -> wa.Energy:
    return wa.Energy(spontaneous_curvature=value, **others)


CASES = {
    "growing sphere": (shapes.sphere(edges=N), spont(-1), 1, ()),
    "sphere at 97% of its life": (shapes.sphere(edges=N), spont(1), 0.118, ()),
    "Helfrich disc": (shapes.disc(edges=N), spont(0), 0.2, BOTH),
    "cigar torus": (shapes.cigar(edges=N), spont(0), 2, ()),
    "Navier dumbbell, narrow necks": (shapes.dumbbell(edges=N), spont(-3), 0.15, ()),
    "clamped cap": (shapes.cap(edges=N, end=wa.Clamped(7 * np.pi / 6)), spont(1), 0.5, ()),
    "semifree along r": (shapes.dumbbell(edges=N, ends=(ALONG_R, ALONG_R)), spont(1, line_tension=0.2), 1, ()),
    "semifree along z": (shapes.cap(edges=N, end=ALONG_Z), spont(-1), 0.5, ()),
    "free rims, no pull": (shapes.dumbbell(edges=N, ends=(FREE, FREE)), spont(1), 0.3, ()),
    "free rim, area kept": (shapes.torus_cap(edges=N, ends=(wa.Navier(), FREE)), spont(-1), 10, ("area",)),
    "can with corners": (wa.Curve([(0, 1), (1, 1), (1, -1), (0, -1)]), spont(0), 0.01, ()),
    "budding, as the neck forms": (shapes.spheroid(1, 3, N), spont(-3), 1, BOTH),
    "loose rim, Gaussian rigidity": (shapes.cap(edges=N, end=FREE), spont(-1, gaussian_rigidity=-0.5), 0.1, ()),
    "loose rim, tangent to its track": (shapes.cylinder(ends=(ALONG_Z, ALONG_Z)), spont(0), 0.05, ()),
}


def main() -> None:
    tolerances = (1e-2, 1e-3, 1e-4, 1e-5)
    print("| Flow |", " | ".join(f"{tolerance:.0e}" for tolerance in tolerances), "| Edges, steps at 1e-03 |")
    for name, (curve, energy, t_end, conserve) in CASES.items():
        fine, *runs = (
            wa.evolve(curve, energy, t_end=t_end, conserve=conserve, scheme=wa.Adaptive(tolerance=tolerance))
            for tolerance in (2e-6, *tolerances)
        )
        ratios = [shape_error(run.final.curve, fine.final.curve) / run.scheme.tolerance for run in runs]
        cells = [f"{ratio:.2f}" if ratio < 10 else f"{ratio:.0f}" for ratio in ratios]
        print(f"| {name} |", " | ".join(cells), f"| {runs[1].final.curve.edges}, {runs[1].steps} |", flush=True)


if __name__ == "__main__":
    main()
