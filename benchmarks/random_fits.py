"""Random fits with every kind of term, from guesses that are wrong by up to a factor of four.

It counts how often the truth lies within the interval, and lists each fit that is five errors off with no warning.
Usage: python benchmarks/random_fits.py [COUNT [FIRST_SEED]]
"""

import math
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from fits import AREA, noisy

import willmore_axi as wa
from willmore_axi.model.energy import parameters_of

FITS = 500
WRONGEST = 4.0  # the factor by which a guess may be wrong
FAR_OFF = 5.0  # errors

Uniform = Callable[[float, float], float]


class Case(NamedTuple):
    """A problem, and the names of the numbers to fit."""

    start: wa.Curve
    energy: wa.Energy
    held: dict[str, float]
    free: list[str]


def vesicle(aspect: float) -> wa.Curve:
    curve = wa.shapes.spheroid(1, aspect)
    return wa.Curve(curve.points * math.sqrt(AREA / curve.area))


def deflated(u: Uniform, free: list[str], **energy: Any) -> Case:
    start = vesicle(math.exp(math.copysign(u(0.6, 1.1), u(-1, 2))))
    return Case(start, wa.Energy(**energy), {"area": AREA, "reduced_volume": u(0.68, 0.9)}, free)


def touching(u: Uniform, free: list[str], body: Callable[[float], Any], **extras: Any) -> Case:
    """Return a vesicle on a body, which is made for the height of its lowest point."""
    start = vesicle(math.exp(u(-0.6, 0.6)))
    energy = wa.Energy(extras={"body": body(start.points[-1, 1]), **extras})
    return Case(start, energy, {"area": AREA, "reduced_volume": u(0.75, 0.95)}, free)


def raft(u: Uniform, free: list[str], **more: float) -> Case:
    return deflated(u, free, domains={"raft": wa.Domain(u(0.15, 0.45) * AREA, line_tension=u(0.5, 2), **more)})


def coat(u: Uniform) -> Case:
    energy = wa.Energy(tension=u(0.02, 0.1), domains={"coat": wa.Domain.helfrich(u(15, 50), c0=u(0.4, 0.8))})
    return Case(wa.shapes.patch(15.0), energy, {}, ["coat.spontaneous_curvature", "coat.area"])


def patch(radius: float, free: list[str], **energy: float) -> Case:
    return Case(wa.shapes.patch(radius), wa.Energy(**energy), {}, free)


def bead(u: Uniform) -> Case:
    energy = wa.Energy(tension=u(0.7, 1.5), extras={"body": wa.Ball(1.0, z=-1.0, adhesion=u(2.3, 3.4))})
    return Case(wa.shapes.patch(6.0, end=wa.Semifree()), energy, {}, ["body.adhesion", "body.radius"])


def aspirated(u: Uniform) -> Case:
    energy = wa.Energy(extras={"body": wa.Pipette(u(0.3, 0.4), z=1.0, suction=u(100, 400), lip=0.05)})
    return Case(wa.shapes.sphere(), energy, {"area": AREA, "reduced_volume": u(0.8, 0.88)}, ["body.suction"])


def capillary(u: Uniform) -> Case:
    energy = wa.Energy(spontaneous_curvature=-u(0.5, 1.5), extras={"body": wa.Tube(u(0.53, 0.56))})
    return Case(wa.shapes.spheroid(0.5, 2), energy, {"area": AREA, "reduced_volume": 0.72}, ["spontaneous_curvature"])


def cup(u: Uniform) -> Case:
    energy = wa.Energy(spontaneous_curvature=-u(1, 2), gaussian_rigidity=-u(0.3, 0.8), line_tension=u(0.1, 0.4))
    return Case(wa.shapes.cap(end=wa.Free()), energy, {"area": 3.0}, ["spontaneous_curvature", "area"])


def quartic(x: Any, k: float) -> Any:
    return k * x.mean_curvature**4


KINDS: dict[str, Callable[[Uniform], Case]] = {
    "spontaneous curvature": lambda u: deflated(u, ["spontaneous_curvature"], spontaneous_curvature=u(-2, 1)),
    "area difference": lambda u: deflated(u, ["ade_reference"], ade_rigidity=u(0.05, 0.3), ade_reference=-u(20, 40)),
    "a term of one's own": lambda u: deflated(u, ["mine.k"], extras={"mine": wa.Term(quartic, k=u(0.01, 0.08))}),
    "a raft's line tension": lambda u: raft(u, ["raft.line_tension", "raft.area"]),
    "a raft's rigidity": lambda u: raft(u, ["raft.bending_rigidity", "raft.line_tension"], bending_rigidity=u(1.5, 4)),
    "a raft's Gaussian rigidity": lambda u: raft(u, ["raft.gaussian_rigidity"], gaussian_rigidity=u(-0.8, 0.8)),
    "a coat": coat,
    "tension and force": lambda u: patch(10.0, ["tension", "force"], tension=(x := u(0.3, 1)), force=u(3, 7) * x**0.5),
    "tension and pressure": lambda u: patch(
        1.0, ["tension", "pressure"], tension=(x := u(5, 20)), pressure=u(1, 2) * x
    ),
    "a free rim": cup,
    "a wall": lambda u: touching(u, ["body.adhesion"], lambda z: wa.Wall(z, adhesion=math.exp(u(-0.5, 3)))),
    "a wall with a reach": lambda u: touching(
        u, ["body.adhesion"], lambda z: wa.Wall(z, adhesion=u(2, 15), reach=u(0.02, 0.06))
    ),
    "gravity": lambda u: touching(u, ["earth.weight"], wa.Wall, earth=wa.Gravity(u(2, 20))),
    "a bead on a vesicle": lambda u: touching(
        u, ["body.adhesion"], lambda z: wa.Ball(r := u(0.3, 0.8), z - r, adhesion=u(1, 5) / r**2)
    ),
    "a bead on a patch": bead,
    "a pipette": aspirated,
    "a capillary": capillary,
}


class Outcome(NamedTuple):
    """How one fit did."""

    kind: str
    within: list[bool]  # whether each true number is in its interval
    errors_off: float  # the most, over those numbers
    doubts: tuple[str, ...]  # its warnings, or its error
    raised: bool
    seconds: float


def drawn(seed: int) -> tuple[str, wa.Curve, wa.Energy, dict[str, float]]:
    """Return a kind, a noisy outline, a guess and the true numbers. A problem with no equilibrium is drawn again."""
    kind, rng = list(KINDS)[seed % len(KINDS)], np.random.default_rng(seed)
    for _ in count():
        case = KINDS[kind](rng.uniform)
        try:
            shape = wa.find_equilibrium(case.start, case.energy, **case.held)
            break
        except wa.SolverError:
            continue
    curve = shape.curve.resample(int(rng.integers(100, 300)))
    outline = noisy(curve, np.ptp(curve.points, axis=0).max() * 10 ** rng.uniform(-3.3, -2.5), rng)
    truth = {name: case.held.get(name) or parameters_of(case.energy)[name] for name in case.free}
    wrong = {name: x * WRONGEST ** rng.uniform(-1, 1) for name, x in truth.items() if name not in case.held}
    return kind, outline, case.energy.replace(wrong), truth


def tried(seed: int) -> Outcome:
    kind, outline, guess, truth = drawn(seed)
    began = time.process_time()
    try:
        result = wa.fit(outline, guess, list(truth))
    except wa.SolverError as error:
        return Outcome(kind, [], math.nan, (str(error),), True, time.process_time() - began)
    within = [result.intervals[name][0] <= x <= result.intervals[name][1] for name, x in truth.items()]
    off = max(abs(result.parameters[name] - x) / result.errors[name] for name, x in truth.items())
    return Outcome(kind, within, off, result.warnings, False, time.process_time() - began)


def summary(name: str, outcomes: list[Outcome]) -> str:
    within = [x for each in outcomes for x in each.within]
    silent = sum(each.errors_off > FAR_OFF and not each.doubts for each in outcomes)
    warned, raised = (sum(bool(each.doubts) and each.raised == x for each in outcomes) for x in (False, True))
    seconds = np.median([each.seconds for each in outcomes])
    return f"  {name:<28}{len(outcomes):5}{np.mean(within):8.0%}{silent:8}{warned:8}{raised:8}{1e3 * seconds:11.0f}"


def main(fits: int = FITS, first: int = 0) -> None:
    print("Random fits (targets: the truth within the interval in 60 to 76%, and none far off in silence)")
    outcomes = defaultdict(list)
    for seed in range(first, first + fits):
        with warnings.catch_warnings(action="ignore"):
            each = tried(seed)
        outcomes[each.kind].append(each)
        if each.raised or each.errors_off > FAR_OFF:
            said = each.doubts[0][:60] if each.doubts else "NO WARNING"
            print(f"  seed {seed}, {each.kind}: {each.errors_off:.1f} errors off. {said}", flush=True)
    print(f"  {'':<28} fits  within  silent  warned  raised  median ms")
    for kind, own in (*outcomes.items(), ("all", [each for group in outcomes.values() for each in group])):
        print(summary(kind, own))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
