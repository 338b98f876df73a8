"""An AFM tip of radius 10 nm indents a vesicle of radius 100 nm that adheres to glass. In nm and pN."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa

RIGIDITY, RADIUS, TIP = 82.0, 100.0, 10.0  # 20 kT in pN nm, and nm
ADHESION, DEPTH = 0.1, 60.0  # in mJ/m², and nm


def main(example: Example) -> None:
    glass = wa.Wall(z=0.0, adhesion=ADHESION)
    start = wa.Curve(wa.shapes.sphere(RADIUS).points + np.array([0, RADIUS]))
    holding = {"area": 4 * np.pi * RADIUS**2, "reduced_volume": 0.85}
    alone = wa.find_equilibrium(start, wa.Energy(bending_rigidity=RIGIDITY, extras={"glass": glass}), **holding)
    top = alone.curve.points[0, 1]
    membrane = wa.Energy(bending_rigidity=RIGIDITY, extras={"glass": glass, "tip": wa.Rod(TIP, z=top + 1)})
    branch = wa.follow_branch(wa.find_equilibrium(alone.curve, membrane, **holding), "tip.z", to=top - DEPTH)

    depths = np.linspace(0, DEPTH, 7 if example.quick else 25)
    shapes = [branch.at(top - depth)[0] for depth in depths]
    forces = np.array([-shape.derivative("tip.z") for shape in shapes])
    report("height of the vesicle / nm", top)
    report(f"force at a depth of {DEPTH:g} nm / pN", forces[-1])
    work = np.diff(depths) @ (forces[1:] + forces[:-1]) / 2
    report("work of the tip / (pN nm)", work)
    report("rise in energy / (pN nm)", shapes[-1].energy - alone.energy)
    for contact in shapes[-1].contacts:
        report(f"area on the {contact.obstacle} there / nm²", contact.area)

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    left.plot(depths, forces, ".-")
    left.set(xlabel="depth of the tip / nm", ylabel="force / pN")
    wa.plot.profile(alone.curve, right, mirror=True, label="before")
    wa.plot.profile(shapes[-1], right, mirror=True, label=f"{DEPTH:g} nm deep")
    right.set(xlabel="r / nm", ylabel="z / nm")
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
