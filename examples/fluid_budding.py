"""A raft buds from a vesicle in water, at three viscosities of the membrane. In µm, pN and s."""

import math

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa

RIGIDITY, WATER, LINE_TENSION = 0.082, 1e-3, 1.0  # 20 kT in pN µm, pN s/µm², and pN
MEMBRANES = (0.01, 0.1, 1.0)  # pN s/µm, which is 1e-8 to 1e-6 Pa s m
START = wa.shapes.spheroid(2.0, 7.0, edges=256)
RAFT = wa.Energy(bending_rigidity=RIGIDITY, domains={"raft": wa.Domain(0.15 * START.area, line_tension=LINE_TENSION)})


def budding(membrane: float, pinch_off: float, save_at: np.ndarray | None = None) -> wa.Run:
    scheme, fluid = wa.Adaptive(pinch_off=pinch_off), wa.Fluid(WATER, membrane=membrane)
    return wa.evolve(START, RAFT, t_end=math.inf, scheme=scheme, fluid=fluid, save_at=save_at)


def main(example: Example) -> None:
    pinch_off = 2e-2 if example.quick else 1e-3
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained", width_ratios=(3, 2))
    for membrane, dashes in zip(MEMBRANES, ("-", "--", "-."), strict=True):
        run = budding(membrane, pinch_off)
        report(f"η = {membrane:g} pN s/µm: the neck closes at / s", run.final.time)
        left.loglog(run.history["time"], run.history["neck"], dashes, label=f"η = {membrane:g} pN s/µm")
    left.set(xlabel="time / s", ylabel="radius of the neck / µm")
    left.legend(frameon=False)
    wa.plot.profile(run.final, right, mirror=True).set(xlabel="r / µm", ylabel="z / µm")
    example.save(figure)
    example.animate(
        budding(membrane, pinch_off, np.linspace(0, run.final.time, 3 if example.quick else 30)[:-1]), "profile"
    )


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
