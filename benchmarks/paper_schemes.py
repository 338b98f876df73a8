"""A whole compiled step inside evolve, against SciPy's sparse LU alone on that step's matrix."""

import os
import subprocess
import sys
import tempfile
import time

from scipy.sparse.linalg import splu
from timing import best_times, peak_megabytes, verdict

import willmore_axi as wa

ENERGY = wa.Energy(spontaneous_curvature=-1)
BOTH = ("area", "volume")


def compare(name: str, curve: wa.Curve, kind: type, conserve: tuple[str, ...], target: float) -> None:
    scheme, steps = kind(min(1e-5, 1e5 / curve.edges**4)), 5_000_000 // curve.edges

    def flow() -> wa.Run:
        return wa.evolve(curve, ENERGY, t_end=steps * scheme.dt, scheme=scheme, conserve=conserve, progress=False)

    system = scheme.assemble(flow().final.fields, ENERGY)
    matrix, right, solves = system.matrix, system.right_sides[:, 0].copy(), 100_000 // curve.edges

    def baseline() -> None:
        for _ in range(solves):
            splu(matrix).solve(right)

    ours, theirs = best_times(flow, baseline, rounds=5)
    ours, theirs = 1e9 * ours / steps / curve.edges, 1e9 * theirs / solves / curve.edges
    print(f"  {name:<24} J = {curve.edges:<5} {ours:5.0f} ns  splu {theirs:5.0f} ns {verdict(theirs / ours, target)}")


def against_kappa(name: str, curve: wa.Curve, conserve: tuple[str, ...] = ()) -> None:
    dt, steps = min(1e-5, 1e5 / curve.edges**4), 2_000_000 // curve.edges

    def flow(kind: type) -> None:
        wa.evolve(curve, ENERGY, t_end=steps * dt, scheme=kind(dt), conserve=conserve, progress=False)

    seconds = best_times(lambda: flow(wa.EnergyStable), lambda: flow(wa.Kappa), rounds=7)
    stable, kappa = (1e9 * each / steps / curve.edges for each in seconds)
    outcome = f"{stable / kappa:.2f} steps of Kappa (target under 4: {'met' if stable < 4 * kappa else 'MISSED'})"
    print(f"  {name:<24} J = {curve.edges:<5} {stable:5.0f} ns  Kappa {kappa:3.0f} ns  {outcome}")


def scaling(kind: type, edges: int, steps: int) -> None:
    curve, dt = wa.shapes.sphere(edges=edges), 1e5 / edges**4

    def flow() -> None:
        wa.evolve(curve, ENERGY, t_end=steps * dt, scheme=kind(dt), progress=False)

    (seconds,) = best_times(flow, rounds=2)
    peak = peak_megabytes(flow)
    nanoseconds = 1e9 * seconds / steps / edges
    print(f"  {kind.__name__:<12} J = {edges:<7} {steps:>7} steps  {nanoseconds:4.0f} ns  peak {peak:5.1f} MB")


def start_up(scheme: str) -> None:
    code = f"import willmore_axi as wa; wa.Stepper(wa.shapes.disc(), wa.Energy(), scheme=wa.{scheme}).step()"
    seconds = []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(2):
            began = time.perf_counter()
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, "-c", code], env=environment, check=True, capture_output=True)
            seconds.append(time.perf_counter() - began)
    print(f"  {scheme:<18} compiling {seconds[0]:4.1f} s  afterwards {seconds[1]:.2f} s")


def main() -> None:
    print("The paper's schemes, in ns a node and step")
    for edges, target in ((128, 70), (512, 90), (4096, 90)):
        compare("Kappa", wa.shapes.spheroid(edges=edges), wa.Kappa, (), target)
    compare("Kappa, area and volume", wa.shapes.spheroid(edges=512), wa.Kappa, BOTH, 50)
    compare("Kappa, torus", wa.shapes.torus(2, 1, 512), wa.Kappa, (), 55)
    compare("KappaS", wa.shapes.spheroid(edges=512), wa.KappaS, (), 45)
    for edges in (128, 512, 4096):
        against_kappa("EnergyStable", wa.shapes.spheroid(edges=edges))
    against_kappa("  with area and volume", wa.shapes.spheroid(edges=512), BOTH)
    against_kappa("  on a torus", wa.shapes.torus(2, 1, 512))
    print("Growth with the edges and the steps")
    for edges, steps in ((640, 20_000), (640, 100_000), (4096, 3000), (10_240, 1200), (40_960, 300)):
        scaling(wa.Kappa, edges, steps)
    for edges in (10_240, 40_960, 163_840):
        scaling(wa.EnergyStable, edges, 40)
    print("A new process, to its first step")
    for scheme in ("Kappa(1e-4)", "EnergyStable(1e-4)", "Adaptive()"):
        start_up(scheme)


if __name__ == "__main__":
    main()
