"""Figures 8 and 14: a cylinder between hinged rims, without and with Gaussian rigidity."""

from _common import Example, panels, report

import willmore_axi as wa


def main(example: Example) -> None:
    start = wa.shapes.cylinder(radius=1.0, height=2.0, edges=64)
    for gaussian, suffix, claim in ((0, "", "stays at 1"), (-1, "_gaussian", "moves")):
        runs = {}
        for curvature in (1, -1):
            energy = wa.Energy(spontaneous_curvature=curvature, gaussian_rigidity=gaussian)
            title = f"ϰ̄ = {curvature}, α_G = {gaussian}"
            runs[title] = run = wa.evolve(start, energy, t_end=0.5, scheme=wa.Kappa(1e-4))
            report(f"{title}: waist", run.final.curve.points[start.edges // 2, 0], claim if curvature < 0 else "")
            report(f"{title}: energy", run.final.energy)
        example.save(panels(runs, mirror=True), suffix)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
