"""Line tension: an open cup of fixed area flattens if its rim costs little, and closes if it costs much.

The paper defines this term but shows no run with it.
"""

import numpy as np
from _common import Example, panels, report

import willmore_axi as wa


def flow(line_tension: float, t_end: float, save_at: list[float]) -> wa.Run:
    """Return the run of a unit hemisphere with a free rim."""
    cup, energy = (
        wa.shapes.cap(angle=np.pi / 2, edges=128, end=wa.Free()),
        wa.Energy(line_tension=line_tension),
    )
    return wa.evolve(cup, energy, t_end=t_end, scheme=wa.Kappa(1e-5), conserve=("area",), save_at=save_at)


def main(example: Example) -> None:
    weak, strong = flow(2.0, 0.5, [0.05, 0.1]), flow(5.0, 0.5, [0.03, 0.05, 0.06])
    report("ς = 2: radius of the rim", weak.final.curve.points[-1, 0], "√2 = 1.4142", source="flat disc")
    report("ς = 2: energy", weak.final.energy, "4√2 π = 17.772", source="flat disc")
    report("ς = 5: ending", strong.status.value)
    report("ς = 5: time", strong.final.time)
    report("ς = 5: radius of the rim", strong.final.curve.points[-1, 0])
    report("ς = 5: energy", strong.final.energy, "8π = 25.133", source="closed sphere")
    example.save(panels({"ς = 2": weak, "ς = 5": strong}, mirror=True))


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
