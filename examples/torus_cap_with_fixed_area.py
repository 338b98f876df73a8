"""Figure 13: half a torus with its area kept, hinged on its inner rim and free on its outer one."""

from _common import Example, panels, report

import willmore_axi as wa


def main(example: Example) -> None:
    start, runs = wa.shapes.torus_cap(edges=64, ends=(wa.Navier(), wa.Free())), {}
    for curvature, times, claim in ((1, [1, 5], "pinch-off just after t = 5"), (-1, [5], "runs to t = 10")):
        title, energy = f"ϰ̄ = {curvature}", wa.Energy(spontaneous_curvature=curvature)
        runs[title] = run = wa.evolve(
            start, energy, t_end=10.0, scheme=wa.Kappa(1e-4), conserve=("area",), save_at=times
        )
        report(f"{title}: ending", run.status.value, claim)
        report(f"{title}: time", run.final.time)
        report(f"{title}: energy", run.final.energy)
        report(f"{title}: relative change in area", run.final.curve.area / start.area - 1, "kept")
    example.save(panels(runs, cutaway=True))


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
