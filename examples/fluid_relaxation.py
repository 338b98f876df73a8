"""A vesicle is stretched by an extensional flow, and relaxes in water when the flow stops. In µm, pN and s."""

import math

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa

RIGIDITY, WATER, RADIUS = 0.082, 1e-3, 10.0  # 20 kT in pN µm, pN s/µm², and µm
MEMBRANE = wa.Energy(bending_rigidity=RIGIDITY)


def formula(mode: int, ratio: float | np.ndarray) -> float | np.ndarray:
    """Return the rate of a mode near a sphere. A slightly deflated prolate has the tension −6α/R²."""
    n = mode
    drag = 2 * n**3 + 3 * n**2 + 4 + ratio * (2 * n**3 + 3 * n**2 - 5)
    return RIGIDITY / (WATER * RADIUS**3) * (n - 1) * n * (n + 1) * (n + 2) * (n * (n + 1) - 6) / drag


def at_rest(reduced_volume: float) -> wa.Equilibrium:
    area = 4 * math.pi * RADIUS**2
    return wa.find_equilibrium(wa.shapes.spheroid(), MEMBRANE, area=area, reduced_volume=reduced_volume)


def released(shape: wa.Equilibrium, tolerance: float) -> wa.Run:
    """Return the flow after the shape has been stretched at a rate of 1/s."""
    scheme = wa.Adaptive(tolerance=tolerance)
    stretched = wa.evolve(shape.curve, MEMBRANE, t_end=5, scheme=scheme, fluid=wa.Fluid(WATER, extension=1.0))
    return wa.evolve(stretched.final.curve, MEMBRANE, t_end=3, scheme=scheme, fluid=wa.Fluid(WATER), save_at=[0.5])


def main(example: Example) -> None:
    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(11, 4), layout="constrained")
    wa.plot.profile(released(at_rest(0.8), 1e-3), left, mirror=True).set(xlabel="r / µm", ylabel="z / µm")
    left.set_title("Reduced volume 0.8, in seconds")

    # The stretch is even in z, so the slowest mode in it is l = 4. The dissipation falls at twice its rate.
    nearly_round = at_rest(0.9999)
    history = released(nearly_round, 1e-5 if example.quick else 1e-7).history
    time, amplitude = history["time"], np.sqrt(history["dissipation"] / history["dissipation"][0])
    late = (time > 1.5) & (time < 3)
    slope, offset = np.polyfit(time[late], np.log(amplitude[late]), 1)
    report("rate of relaxation / (1/s)", -slope, f"{formula(4, 1.0):.5g}", source="formula")
    report("viscosity from that rate / (mPa s)", 1e3 * WATER * formula(4, 1.0) / -slope, "1", source="given")
    middle.semilogy(time, amplitude, label="flow")
    middle.semilogy(time, np.exp(offset - formula(4, 1.0) * time), "k:", label="formula, l = 4")
    middle.set(xlabel="time / s", ylabel="√(dissipation / its first value)", title="Reduced volume 0.9999")
    middle.legend(frameon=False)

    ratios, dense = np.logspace(-2, 2, 5), np.logspace(-2, 2, 100)
    rates = np.array([nearly_round.relaxation_rates(wa.Fluid(WATER, inside=ratio * WATER)) for ratio in ratios])
    for mode, own, marker in zip((3, 4, 5), rates.T, "os^", strict=True):
        right.loglog(dense, formula(mode, dense), "k:")
        right.loglog(ratios, own, marker, label=f"l = {mode}")
    right.set(xlabel="viscosity inside / outside", ylabel="rate / (1/s)", title="relaxation_rates and the formula")
    right.legend(frameon=False)
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
