"""A red cell's dimple is drawn into a pipette against its skeleton. In µm and pN."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa

RIGIDITY, SHEAR, BORE = 0.2, 6.0, 0.6  # pN µm, pN/µm (which is µN/m), and µm
CELL = wa.shapes.red_blood_cell(3.9)


def classical(length: np.ndarray) -> np.ndarray:
    """Return suction × bore / shear for an endless sheet with no bending (Evans, 1973)."""
    return 2 * length / BORE - 1 + np.log(2 * length / BORE)


def main(example: Example) -> None:
    r, z = CELL.points[: len(CELL.points) // 2].T
    mouth = float(np.interp(1.2 * BORE, r, z))
    extras = {"spectrin": wa.Skeleton(SHEAR, CELL), "pipette": wa.Pipette(BORE, z=mouth)}
    energy = wa.Energy(bending_rigidity=RIGIDITY, extras=extras)
    suctions = np.linspace(40, 100, 3 if example.quick else 13)  # Pa
    held = {"area": CELL.area, "volume": CELL.volume}
    shapes = [wa.find_equilibrium(CELL, energy.replace({"pipette.suction": each}), **held) for each in suctions]
    lengths = np.array([shape.curve.points[0, 1] - mouth for shape in shapes])
    shear = np.polyfit(classical(lengths), suctions * BORE, 1)[0]
    report("the tongue at 100 Pa / µm", lengths[-1])
    report("shear modulus by the classical slope / (µN/m)", shear, f"{SHEAR:g}", source="put in")

    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained", width_ratios=(3, 4, 3))
    left.plot(lengths, suctions, "o", label="the cell")
    left.plot(lengths, SHEAR / BORE * classical(lengths), color="0.55", label="an endless sheet")
    left.set(xlabel="length of the tongue / µm", ylabel="suction / Pa")
    left.legend(frameon=False)
    wa.plot.profile(shapes[-1], middle, mirror=True).set(xlabel="r / µm", ylabel="z / µm", title="100 Pa")
    for shape in (shapes[0], shapes[-1]):
        wa.plot.along(shape, "stretch", right, label=f"{shape.model.extras['pipette'].suction:.0f} Pa")
    right.set(xlabel="arc length / µm", ylabel="stretch round the axis")
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
