"""The Navier dumbbell with ϰ̄ = −3, followed past the point where the paper's schemes give out.

The paper reports a pinch-off. Its necks become as narrow as an edge of its mesh; a graded mesh shows what follows.
"""

import math

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, least_radius, report

import willmore_axi as wa


def main(example: Example) -> None:
    dumbbell, energy = wa.shapes.dumbbell(), wa.Energy(spontaneous_curvature=-3)
    fixed = wa.evolve(dumbbell, energy, t_end=1, scheme=wa.Kappa(1e-4))
    report("Kappa, 64 edges: ending", fixed.status.value, "pinch-off")
    report("Kappa, 64 edges: time", fixed.final.time)

    states: list[wa.State] = []
    scheme = wa.Adaptive(tolerance=1e-3 if example.quick else 1e-5)
    run = wa.evolve(dumbbell, energy, t_end=math.inf, scheme=scheme, stop_when=states.append)
    times, necks = np.array([(state.time, state.curve.points[:, 0].min()) for state in states]).T
    report("Adaptive: ending", run.status.value)
    report("Adaptive: narrowest that a neck gets", necks.min())
    report("Adaptive: radius of the necks at rest", least_radius(run))
    report("Adaptive: energy at rest", run.final.energy)
    rest = wa.find_equilibrium(run.final.curve, energy)
    report("find_equilibrium: energy", rest.energy)
    report("find_equilibrium: unstable axisymmetric modes", rest.unstable_modes)

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained", width_ratios=(2, 3))
    wa.plot.profile(dumbbell, left, mirror=True, color="grey", label="start")
    wa.plot.profile(run.final, left, mirror=True, label="at rest")
    right.loglog(times[1:], necks[1:], label="Adaptive")
    right.plot(fixed.final.time, least_radius(fixed), "kx", label="Kappa gives out")
    right.set(xlabel="time", ylabel="least radius", xlim=(1e-3, 1e2))
    right.legend()
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
