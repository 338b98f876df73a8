"""A sphere and a deflated vesicle settle in water, and a vesicle rides a Poiseuille flow. In µm, pN and s."""

import math

import matplotlib.pyplot as plt
from _common import Example, report

import willmore_axi as wa

RIGIDITY, WATER, RADIUS = 0.082, 1e-3, 10.0  # 20 kT in pN µm, pN s/µm², and µm
WEIGHT = 2e-4  # pN/µm³: sucrose inside and glucose outside, which differ by 20 kg/m³


def main(example: Example) -> None:
    heavy = wa.Energy(bending_rigidity=RIGIDITY, extras={"earth": wa.Gravity(WEIGHT)})
    cases = {
        "sphere": (wa.shapes.sphere(RADIUS), heavy, wa.Fluid(WATER)),
        "deflated": (wa.shapes.spheroid(8, 15), heavy, wa.Fluid(WATER)),
        "Poiseuille flow": (
            wa.shapes.spheroid(8, 15),
            wa.Energy(bending_rigidity=RIGIDITY),
            wa.Fluid(WATER, poiseuille=0.1),
        ),
    }
    figure, axes = plt.subplots(1, 3, figsize=(12, 4.2), layout="constrained")
    for ax, (name, (start, energy, fluid)) in zip(axes, cases.items(), strict=True):
        run = wa.evolve(start, energy, t_end=math.inf, fluid=fluid)
        speed, stokes = run.history["speed"][-1], -2 * WEIGHT * RADIUS**2 / (9 * WATER)
        report(f"{name}: speed / (µm/s)", speed, f"{stokes:.5g}" if name == "sphere" else "", source="Stokes")
        # It has travelled far by now, so the picture is of the same shape at the origin.
        steady = wa.Curve(run.final.curve.points - (0, run.history["centre"][-1]))
        state = wa.evolve(steady, energy, t_end=1.0, fluid=fluid).final
        wa.plot.streamlines(state, ax).set(xlabel="r / µm", ylabel="z / µm", title=f"{name}: {speed:.2f} µm/s")
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
