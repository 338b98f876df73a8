"""A giant vesicle is aspirated: its ripples flatten, and then it stretches. Both moduli are read back. In µm and pN."""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa

KT = 4.11e-3  # pN µm
RIGIDITY, MODULUS, OSMOTIC = 20 * KT, 240e3, 740e3  # 240 mN/m in pN/µm, and 0.3 mol/l in Pa, which is pN/µm²
RADIUS, BORE, LIP = 10.0, 3.0, 0.3
AREA, VOLUME = 4 * np.pi * RADIUS**2, 0.97 * 4 / 3 * np.pi * RADIUS**3
ENTROPIC, ELASTIC = (5.0, 100.0), 2000.0  # the tensions that are fitted for each modulus, in pN/µm


def aspirated(suctions: np.ndarray) -> list[wa.Equilibrium]:
    """Return the vesicle at each suction, in Pa."""
    extras = {
        "bilayer": wa.Stretch(MODULUS, AREA, KT),
        "sugar": wa.Solute(OSMOTIC, VOLUME),
        "pipette": wa.Pipette(BORE, z=RADIUS, lip=LIP),
    }
    energy = wa.Energy(bending_rigidity=RIGIDITY, extras=extras)
    start = wa.shapes.sphere(RADIUS)
    return [wa.find_equilibrium(start, energy.replace({"pipette.suction": each})) for each in suctions]


def as_measured(shape: wa.Equilibrium) -> tuple[float, float]:
    """Return the tension and the area that a micrograph gives: from the sphere's radius, and the tongue's length."""
    (r, z), suction = shape.curve.points.T, shape.model.extras["pipette"].suction
    radius, length = r.max(), z[0] - RADIUS
    sphere = 2 * np.pi * radius * (radius + np.sqrt(radius**2 - BORE**2))
    return suction * BORE / (2 * (1 - BORE / radius)), sphere + 2 * np.pi * BORE * length


def main(example: Example) -> None:
    shapes = aspirated(np.array([3, 10, 40, 1000, 2500]) if example.quick else np.geomspace(1, 3000, 20))
    tension, area = np.transpose([as_measured(shape) for shape in shapes])
    strain, low, high = area / area[0] - 1, (tension > ENTROPIC[0]) & (tension < ENTROPIC[1]), tension > ELASTIC
    rigidity, modulus = np.inf, np.inf
    for _ in range(10):  # each fit is of the strain less the other regime's part
        slope = np.polyfit(np.log(tension[low]), (strain - tension / modulus)[low], 1)[0]
        rigidity = KT / (8 * np.pi * slope)
        modulus = 1 / np.polyfit(tension[high], (strain - slope * np.log(tension))[high], 1)[0]
    report("bending rigidity / kT", rigidity / KT, f"{RIGIDITY / KT:g}", source="put in")
    report("stretching modulus / (mN/m)", modulus / 1e3, f"{MODULUS / 1e3:g}", source="put in")
    report("that, if the ripples are ignored", 1e-3 / np.polyfit(tension[high], strain[high], 1)[0])

    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(11, 3.8), layout="constrained")
    for ax, used, title in ((left, low, "entropic: the rigidity"), (middle, high, "elastic: the modulus")):
        ax.plot(100 * strain, tension / 1e3, "o-", markerfacecolor="white")
        ax.plot(100 * strain[used], tension[used] / 1e3, "o", color="C1", label="fitted")
        ax.set(xlabel="gain in apparent area / %", ylabel="tension / (mN/m)", title=title)
    left.set_yscale("log")
    left.legend(frameon=False)
    for shape in (shapes[0], shapes[-1]):
        wa.plot.profile(shape, right, mirror=True, label=f"{shape.model.extras['pipette'].suction:.0f} Pa")
    right.set(xlabel="r / µm", ylabel="z / µm")
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
