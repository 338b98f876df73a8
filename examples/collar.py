"""A protein collar constricts a membrane tube, from a radius of 20 nm to 3 nm. In nm and pN."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa

RIGIDITY, RADIUS, THICKNESS = 82.0, 20.0, 4.0  # 20 kT in pN nm, and nm
TENSION = RIGIDITY / (2 * RADIUS**2)  # at which a tube has this radius, in pN/nm


def main(example: Example) -> None:
    tube = wa.shapes.cylinder(RADIUS, 20 * RADIUS, ends=(wa.Clamped(), wa.Clamped()))
    collar = wa.Ring(1.1 * RADIUS, THICKNESS)
    loose = wa.find_equilibrium(tube, wa.Energy(bending_rigidity=RIGIDITY, tension=TENSION, extras={"collar": collar}))
    branch = wa.follow_branch(loose, "collar.radius", to=3.0)

    radii = np.linspace(collar.radius, 3.0, 6 if example.quick else 20)
    shapes = [branch.at(radius)[0] for radius in radii]
    forces = [-shape.derivative("collar.radius") / (2 * np.pi) for shape in shapes]  # the collar's hoop tension
    (half,) = branch.at(RADIUS / 2)
    report("energy at half the radius / α", half.energy / RIGIDITY)
    report("tension in the collar there / pN", -half.derivative("collar.radius") / (2 * np.pi))
    report("work to constrict to 3 nm / kT", (shapes[-1].energy - loose.energy) / (RIGIDITY / 20))

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    left.plot(radii, forces, ".-")
    left.set(xlabel="radius of the collar's hole / nm", ylabel="tension in the collar / pN")
    wa.plot.profile(half, right, mirror=True, label="10 nm")
    wa.plot.profile(shapes[-1].curve, right, mirror=True, label="3 nm")
    right.set(xlabel="r / nm", ylabel="z / nm", ylim=(-3 * RADIUS, 3 * RADIUS))
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
