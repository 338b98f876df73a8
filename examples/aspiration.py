"""A vesicle of radius 10 µm is drawn into a micropipette, and its tension tends to Laplace's. In µm, pN and Pa."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa

RIGIDITY, RADIUS, BORE = 0.082, 10.0, 2.5  # 20 kT in pN µm, and µm. A pN/µm² is a Pa, and a pN/µm is a µN/m
REDUCED_VOLUME = 0.95


def laplace(suction: float, curve: wa.Curve) -> float:
    """Return the tension of a hemisphere in the pipette that is joined to a sphere outside."""
    return suction / (2 / BORE - 2 / curve.points[:, 0].max())


def main(example: Example) -> None:
    membrane = wa.Energy(bending_rigidity=RIGIDITY, extras={"pipette": wa.Pipette(BORE, z=RADIUS, suction=0.1)})
    held = wa.find_equilibrium(
        wa.shapes.sphere(RADIUS), membrane, area=4 * np.pi * RADIUS**2, reduced_volume=REDUCED_VOLUME
    )
    branch = wa.follow_branch(held, "pipette.suction", to=1000.0)
    expected = np.array([laplace(*each) for each in zip(branch.parameter, branch.curves, strict=True)])
    tongue = [curve.points[0, 1] - RADIUS for curve in branch.curves]
    for k in (0, -1):
        suction = f"{branch.parameter[k]:g} Pa"
        report(f"tension at {suction} / (µN/m)", branch.tension[k], f"{expected[k]:.5g}", source="Laplace")
        report(f"length in the pipette at {suction} / µm", tongue[k])

    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(11, 4), layout="constrained")
    left.semilogx(branch.parameter, branch.tension / expected)
    left.axhline(1, color="0.55", linestyle=":")
    left.set(xlabel="suction / Pa", ylabel="tension over Laplace's")
    middle.semilogx(branch.parameter, tongue)
    middle.set(xlabel="suction / Pa", ylabel="length in the pipette / µm")
    wa.plot.profile(held, right, mirror=True, label="0.1 Pa")
    wa.plot.profile(branch.curves[-1], right, mirror=True, label="1000 Pa")
    right.set(xlabel="r / µm", ylabel="z / µm")
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
