"""A whole compiled step inside evolve, against SciPy's sparse LU alone on that step's matrix."""

import os
import subprocess
import sys
import tempfile
import time

from scipy.sparse.linalg import splu
from timing import best_times, peak_megabytes, verdict

import willmore_axi as wa
from willmore_axi.schemes import reference
from willmore_axi.schemes.initial import initial_fields
from willmore_axi.schemes.kappa import sparse as kappa
from willmore_axi.schemes.kappa_s import sparse as kappa_s
from willmore_axi.schemes.problem import Coefficients, Problem, boundary
from willmore_axi.surface.geometry import make_mesh

ENERGY = wa.Energy(spontaneous_curvature=-1)
BOTH = ("area", "volume")


def step_system(curve: wa.Curve, scheme: wa.Kappa | wa.KappaS) -> reference.LinearSystem:
    """Return the sparse backend's system for a step from this curve."""
    is_kappa_s = isinstance(scheme, wa.KappaS)
    ends = tuple(map(boundary, curve.ends or (None, None)))
    energy = Coefficients(*(getattr(ENERGY, name) for name in Coefficients._fields))
    problem = Problem(energy, ends, curve.periodic, is_kappa_s, not is_kappa_s, normal_clamp=True, area=0, volume=0)
    mesh = make_mesh(curve.points, curve.periodic)
    equations = (kappa_s if is_kappa_s else kappa).equations(mesh, initial_fields(curve.points, problem), problem)
    return reference.linear_system(mesh, equations, problem, scheme.dt)


def compare(name: str, curve: wa.Curve, kind: type, conserve: tuple[str, ...], target: float) -> None:
    scheme, steps = kind(min(1e-5, 1e5 / curve.edges**4)), 5_000_000 // curve.edges

    def flow() -> wa.Run:
        return wa.evolve(curve, ENERGY, t_end=steps * scheme.dt, scheme=scheme, conserve=conserve, progress=False)

    system = step_system(flow().final.curve, scheme)
    matrix, right, solves = system.matrix, system.right_sides[:, 0].copy(), 100_000 // curve.edges

    def baseline() -> None:
        for _ in range(solves):
            splu(matrix).solve(right)

    ours, theirs = best_times(flow, baseline, rounds=5)
    ours, theirs = 1e9 * ours / steps / curve.edges, 1e9 * theirs / solves / curve.edges
    print(f"  {name:<24} J = {curve.edges:<5} {ours:5.0f} ns  splu {theirs:5.0f} ns {verdict(theirs / ours, target)}")


def scaling(edges: int, steps: int) -> None:
    curve, dt = wa.shapes.sphere(edges=edges), 1e5 / edges**4

    def flow() -> None:
        wa.evolve(curve, ENERGY, t_end=steps * dt, scheme=wa.Kappa(dt), progress=False)

    (seconds,) = best_times(flow, rounds=2)
    peak = peak_megabytes(flow)
    print(f"  J = {edges:<6} {steps:>7} steps  {1e9 * seconds / steps / edges:4.0f} ns  peak {peak:5.1f} MB")


def start_up(scheme: str) -> None:
    code = f"import willmore_axi as wa; wa.Stepper(wa.shapes.disc(), wa.Energy(), scheme=wa.{scheme}).step()"
    seconds = []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(2):
            began = time.perf_counter()
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, "-c", code], env=environment, check=True, capture_output=True)
            seconds.append(time.perf_counter() - began)
    print(f"  {scheme:<12} compiling {seconds[0]:4.1f} s  afterwards {seconds[1]:.2f} s")


def main() -> None:
    print("The paper's schemes, in ns a node and step")
    for edges, target in ((128, 70), (512, 90), (4096, 90)):
        compare("Kappa", wa.shapes.spheroid(edges=edges), wa.Kappa, (), target)
    compare("Kappa, area and volume", wa.shapes.spheroid(edges=512), wa.Kappa, BOTH, 50)
    compare("Kappa, torus", wa.shapes.torus(2, 1, 512), wa.Kappa, (), 55)
    compare("KappaS", wa.shapes.spheroid(edges=512), wa.KappaS, (), 45)
    print("Growth with the edges and the steps")
    for edges, steps in ((640, 20_000), (640, 100_000), (4096, 3000), (10_240, 1200), (40_960, 300)):
        scaling(edges, steps)
    print("A new process, to its first step")
    for scheme in ("Kappa(1e-4)", "Adaptive()"):
        start_up(scheme)


if __name__ == "__main__":
    main()
