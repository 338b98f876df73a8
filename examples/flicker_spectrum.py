"""The flicker spectrum of a prolate vesicle, beside that of a sphere.

Flicker spectroscopy films a vesicle's outline and fits the variance of each wave along it with a sphere's formula.
Here the outline is the equator, lengths are in µm, and the rigidity is 25 kT.
"""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report
from scipy.special import sph_harm_y

import willmore_axi as wa

RADIUS, RIGIDITY = 10.0, 25.0


def at_the_equator(shape: wa.Equilibrium, orders: np.ndarray) -> np.ndarray:
    """Return the variance of each wave at the widest point, with kT = 1."""
    return np.array([shape.fluctuations(1.0, m)[shape.curve.points[:, 0].argmax()] for m in orders])


def exact_for_a_sphere(m: int) -> float:
    """Return the sum over the spherical harmonics of this order, with no tension."""
    n = np.arange(m, 640)
    squares = 2 * sph_harm_y(n, m, np.pi / 2, 0.0).real ** 2
    return RADIUS**2 / RIGIDITY * np.sum(squares / ((n - 1) * n * (n + 1) * (n + 2)))


def main(example: Example) -> None:
    energy = wa.Energy(bending_rigidity=RIGIDITY)
    sphere = wa.find_equilibrium(wa.shapes.sphere(RADIUS), energy, volume=4 / 3 * np.pi * RADIUS**3)
    prolate = wa.find_equilibrium(wa.shapes.spheroid(), energy, area=4 * np.pi * RADIUS**2, reduced_volume=0.9)
    orders = np.array([2, 5, 30]) if example.quick else np.arange(2, 31)
    round_, long_ = at_the_equator(sphere, orders), at_the_equator(prolate, orders)
    exact = np.array([exact_for_a_sphere(m) for m in orders])
    report("sphere: largest relative error", np.abs(round_ / exact - 1).max())
    report("prolate over sphere at m = 2", long_[0] / round_[0])
    widest = prolate.curve.points[:, 0].max() / RADIUS
    report("prolate over sphere at m = 30", long_[-1] / round_[-1], f"{widest**2:.5g}", source="for short waves")

    figure = plt.figure(figsize=(10, 4.5), layout="constrained")
    ax = figure.add_subplot(1, 2, 1)
    ax.loglog(orders, exact, color="0.55", label="sphere, exact")
    ax.loglog(orders, round_, "o", color="#0072B2", markersize=4, label="sphere")
    ax.loglog(orders, long_, "s", color="#E69F00", markersize=4, label="prolate of the same area, v = 0.9")
    ax.set(xlabel="waves round the equator, m", ylabel="variance of the amplitude / µm²")
    ax.set_xticks([2, 3, 5, 10, 20, 30], ["2", "3", "5", "10", "20", "30"])
    ax.set_xticks([], minor=True)
    ax.legend(frameon=False)
    wa.plot.mode(prolate, 5, figure.add_subplot(1, 2, 2, projection="3d"), amplitude=0.03).set_title("m = 5")
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
