"""Figure 6: a cap on a hinged rim turns concave or convex, as the sign of its spontaneous curvature says."""

from _common import Example, panels, report

import willmore_axi as wa


def main(example: Example) -> None:
    runs = {}
    for curvature, times, claim in ((1, [0.1, 0.4], "concave"), (-1, [1, 5, 10], "convex")):
        energy = wa.Energy(spontaneous_curvature=curvature)
        run = wa.evolve(wa.shapes.cap(end=wa.Navier()), energy, t_end=times[-1], scheme=wa.Kappa(1e-4), save_at=times)
        title, z = f"ϰ̄ = {curvature}", run.final.curve.points[:, 1]
        runs[title] = run
        report(f"{title}: shape", "convex" if z[0] > z[-1] else "concave", claim)
        report(f"{title}: energy", run.final.energy)
    example.save(panels(runs, mirror=True))


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
