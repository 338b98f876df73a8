"""Figure 10: with free rims, a dumbbell loses all its energy, for either sign of spontaneous curvature."""

from _common import Example, panels, report

import willmore_axi as wa


def main(example: Example) -> None:
    start, runs = wa.shapes.dumbbell(edges=64, ends=(wa.Free(), wa.Free())), {}
    for curvature in (1, -1):
        title, energy = f"ϰ̄ = {curvature}", wa.Energy(spontaneous_curvature=curvature)
        runs[title] = wa.evolve(start, energy, t_end=1.0, scheme=wa.Kappa(1e-4), save_at=[0.1, 0.5])
        report(f"{title}: energy", runs[title].final.energy, "about 0")
    example.save(panels(runs, mirror=True))


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
