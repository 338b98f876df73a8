"""From a noisy outline to a domain's line tension, and to a coat's curvature and area.

The outlines are computed shapes with noise added, so the truth is known. Each guess is wrong by a factor of four.
"""

import numpy as np
from _common import Example, report

import willmore_axi as wa


def traced(shape: wa.Equilibrium, noise: float) -> wa.Curve:
    """Return 150 points on a shape, each off by about this much."""
    curve = shape.curve.resample(149)
    points = curve.points + np.random.default_rng(0).normal(0, noise, curve.points.shape)
    return wa.Curve(np.column_stack([np.abs(points[:, 0]) * (curve.points[:, 0] > 0), points[:, 1]]), curve.ends)


def main(example: Example) -> None:
    # In µm and pN: a vesicle of radius 10 µm, with a rigidity of 0.1 pN µm.
    phases = wa.Energy(bending_rigidity=0.1, domains={"raft": wa.Domain(450.0, line_tension=0.03)})
    vesicle = wa.find_equilibrium(wa.shapes.spheroid(), phases, area=400 * np.pi, reduced_volume=0.8)
    guess = {"raft.line_tension": 0.12, "raft.area": 110.0}
    result = wa.fit(traced(vesicle, 0.1), phases.replace(guess), free=list(guess))
    report("line tension in pN", result.parameters["raft.line_tension"], 0.03, source="truth")
    report("its standard error", result.errors["raft.line_tension"])
    example.save(wa.plot.fit(result))

    # In nm and pN: a coated pit.
    coat = wa.Energy(bending_rigidity=160, tension=0.02, domains={"coat": wa.Domain.helfrich(16_000.0, c0=0.04)})
    pit = wa.find_equilibrium(wa.shapes.patch(200.0), coat)
    guess = {"coat.spontaneous_curvature": -0.01, "coat.area": 64_000.0}
    result = wa.fit(traced(pit, 1.5), coat.replace(guess), free=list(guess))
    report("the coat's c0 in 1/nm", -result.parameters["coat.spontaneous_curvature"], 0.04, source="truth")
    report("the coat's area in nm²", result.parameters["coat.area"], 16_000, source="truth")
    example.save(wa.plot.fit(result), "_pit")


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
