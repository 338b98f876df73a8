"""Figure 11: rims that slide on two planes keep the dumbbell from losing its energy, for one sign only."""

import numpy as np
from _common import Example, panels, report

import willmore_axi as wa


def flow(end: wa.Semifree | wa.Free, curvature: float) -> wa.Run:
    """Return the dumbbell's run with this condition at both rims."""
    start, energy = wa.shapes.dumbbell(edges=64, ends=(end, end)), wa.Energy(spontaneous_curvature=curvature)
    return wa.evolve(start, energy, t_end=10.0, scheme=wa.Kappa(1e-4), save_at=[1])


def main(example: Example) -> None:
    positive, negative = flow(wa.Semifree(along="r"), 1), flow(wa.Semifree(along="r"), -1)
    report("ϰ̄ = 1: energy", positive.final.energy, "above 25")
    report("ϰ̄ = -1: energy", negative.final.energy, "about 0")
    apart = np.linalg.norm(negative.final.curve.points - flow(wa.Free(), -1).final.curve.points, axis=1)
    report("ϰ̄ = -1: distance from the run with free rims", apart.max(), "too small to see")
    example.save(panels({"ϰ̄ = 1": positive, "ϰ̄ = -1": negative}, mirror=True))


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
