"""Figure 9: a hinged dumbbell narrows as its spontaneous curvature falls, until it pinches off."""

from _common import Example, least_radius, panels, report

import willmore_axi as wa


def main(example: Example) -> None:
    runs = {}
    for curvature, claim in ((-1, ""), (-2, "nearly pinches off"), (-3, "pinches off")):
        title, energy = f"ϰ̄ = {curvature}", wa.Energy(spontaneous_curvature=curvature)
        runs[title] = run = wa.evolve(wa.shapes.dumbbell(edges=64), energy, t_end=1.0, scheme=wa.Kappa(1e-4))
        report(f"{title}: least radius", least_radius(run), claim)
        report(f"{title}: ending", run.status.value)
        report(f"{title}: time", run.final.time)
    example.save(panels(runs, mirror=True))


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
