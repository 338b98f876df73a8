"""Figure B1: a circle with an inner loop, on either side, becomes the Clifford torus covered twice."""

from _common import Example, centre_and_radius, panels, report

import willmore_axi as wa


def main(example: Example) -> None:
    edges, t_end = (256, 6.0) if example.quick else (512, 100.0)
    runs = {}
    for side in ("right", "left"):
        start = wa.shapes.looped_circle(edges=edges, loop=0.1, side=side)
        run = wa.evolve(start, wa.Energy(), t_end=t_end, scheme=wa.Kappa(1e-4), save_at=[1, 5])
        runs[f"loop on the {side}"] = run
        centre, radius = centre_and_radius(run)
        report(f"{side}: energy", run.final.energy, "78.96, near 8π²")
        report(f"{side}: centre over radius", centre / radius, "√2")
        report(f"{side}: turning number", run.final.curve.turning_number, "±2")
        report(f"{side}: largest rise in energy", run.largest_energy_rise)  # in step 1: dt is large for the loop
    example.save(panels(runs, cutaway=True))


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
