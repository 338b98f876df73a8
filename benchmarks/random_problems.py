"""Seeded random problems: closed surfaces, tori and every rim, with every term and with domains, in any units.

Each is solved, and its branch is followed in a random parameter. The rules are in `check`. Run alone, this takes
the number of problems of each family, the first seed and any families' names. It prints every rule that is broken.
"""

import dataclasses
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import willmore_axi as wa

LONGEST_CALL = 3.0  # seconds of CPU
RIMS = [wa.Clamped(), wa.Navier(), wa.Semifree(along="z"), wa.Semifree(along="r"), wa.Free()]
# Each coefficient's chance to be present, its range, and the powers of length and energy in its unit.
COEFFICIENTS = {
    "spontaneous_curvature": (0.7, -3.0, 1.5, -1, 0),
    "tension": (0.4, -0.3, 2.0, -2, 1),
    "ade_rigidity": (0.3, 0.0, 0.5, -2, 1),
    "ade_reference": (1.0, -35.0, 5.0, 1, 0),
    "gaussian_rigidity": (0.4, -1.5, 0.0, 0, 1),
    "line_tension": (0.4, -0.2, 1.5, -1, 1),
}
# Likewise for a domain. Its width is in units of its own area.
DOMAIN = {
    "bending_rigidity": (0.5, 0.5, 3.0, 0, 1),
    "spontaneous_curvature": (0.6, -3.5, 1.5, -1, 0),
    "gaussian_rigidity": (0.3, -0.8, 0.2, 0, 1),
    "line_tension": (0.5, 0.0, 2.0, -1, 1),
    "width": (0.4, 0.01, 0.3, 0, 0),
}
CAUSES = ("closes", "grows without bound", "to a point", "to a ring", "crumples", "shrinks away")


class Case(NamedTuple):
    curve: wa.Curve
    energy: wa.Energy
    conserve: tuple[str, ...]
    parameter: str
    to: float


def random_curve(rng: np.random.Generator, length: float) -> wa.Curve:
    kind, (a, b), aspect = rng.integers(6), rng.uniform(-0.15, 0.15, 2), np.exp(rng.uniform(-0.9, 0.9))
    if kind == 0:
        t, centre = np.linspace(0, 2 * np.pi, 128, endpoint=False), rng.uniform(1.4, 3)
        radius = 1 + a * np.cos(2 * t) + b * np.sin(3 * t) / 2
        points = np.column_stack([centre + radius * np.sin(t), aspect**0.5 * radius * np.cos(t)])
        return wa.Curve(0.5 * length * points, periodic=True)
    first, last = (RIMS[rng.integers(5)] if kind >= least else wa.Axis() for least in (5, 3))
    t = np.linspace(rng.uniform(0.4, 1.1) * (kind >= 5), rng.uniform(1.5, 2.6) if kind >= 3 else np.pi, 129)
    radius = 1 + a * np.cos(2 * t) + b * np.cos(3 * t) * rng.integers(2)
    points = np.column_stack([radius * np.sin(t), aspect * radius * np.cos(t)])
    return wa.Curve(length * aspect ** (-1 / 3) * points, (first, last))


def random_case(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    length, rigidity = (10.0 ** rng.uniform(low, high) if rng.integers(2) else 1.0 for low, high in ((-8, 4), (-20, 3)))
    curve = random_curve(rng, length)

    def value(name: str) -> float:
        _, low, high, lengths, energies = COEFFICIENTS[name]
        return float(rng.uniform(low, high) * length**lengths * rigidity**energies)

    values = {name: value(name) for name, (chance, *_) in COEFFICIENTS.items() if rng.uniform() < chance}
    choices = [("area", "volume")] * 3 + [("area",), ("volume",), ()] if curve.closed else [("area",), ("area",), ()]
    conserve = choices[rng.integers(len(choices))]
    names = [*COEFFICIENTS, *conserve, *["reduced_volume"] * (3 * (len(conserve) == 2))]
    name = names[rng.integers(len(names))]
    if name in conserve:
        to = getattr(curve, name) * (rng.uniform(1, 2) if name == "area" else rng.uniform(0.5, 1))
    else:
        to = value(name) if name in COEFFICIENTS else rng.uniform(0.4, 1)
    return Case(curve, wa.Energy(bending_rigidity=rigidity, **values), conserve, name, to)


def domain_case(seed: int) -> Case:
    """Return a random problem with one to four domains. Most branches are in a number of one of those."""
    rng = np.random.default_rng([seed, 1])
    while (case := random_case(int(rng.integers(2**31)))).curve.periodic:
        pass
    length, rigidity, count = np.sqrt(case.curve.area / (4 * np.pi)), case.energy.bending_rigidity, rng.integers(1, 5)
    *areas, rest = (case.curve.area * rng.dirichlet(np.full(count + 1, 2.0))).tolist()

    def value(name: str, area: float) -> float:
        _, low, high, lengths, energies = DOMAIN[name]
        return float(rng.uniform(low, high) * length**lengths * rigidity**energies * (area if name == "width" else 1))

    domains = {
        f"domain{k}": wa.Domain(area, **{key: value(key, area) for key in DOMAIN if rng.uniform() < DOMAIN[key][0]})
        for k, area in enumerate(areas)
    }
    case = case._replace(energy=dataclasses.replace(case.energy, domains=domains))
    if rng.uniform() < 0.3:
        return case
    k, name = rng.integers(count), ["area", "area", *DOMAIN][rng.integers(2 + len(DOMAIN))]
    to = rng.uniform(0, areas[k] + rest) if name == "area" else value(name, areas[k])
    return case._replace(parameter=f"domain{k}.{name}", to=to)


FAMILIES = {"plain": random_case, "domains": domain_case}


class Trial:
    """One problem's calls, with what they did wrong and how they ended."""

    def __init__(self) -> None:
        self.faults: list[str] = []
        self.outcomes: list[str] = []
        self.longest = 0.0

    def timed(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Return a call's result, or its SolverError."""
        began = time.process_time()
        try:
            return function(*arguments, **options)
        except wa.SolverError as error:
            return error
        finally:
            self.longest = max(self.longest, time.process_time() - began)

    def check(self, case: Case) -> None:
        """Try the rules.

        find_equilibrium fails only where the flow finds no rest either, and then names a cause, and no rims on a closed
        surface. Its error estimate covers the distance to a far tighter solve. No branch is lost, and `at` works on it.
        """
        held = {name: getattr(case.curve, name) for name in case.conserve}
        shape = self.timed(wa.find_equilibrium, case.curve, case.energy, **held)
        if isinstance(shape, wa.SolverError):
            return self.check_failure(case, str(shape))
        self.outcomes.append("at rest")
        self.check_estimate(shape)
        try:
            branch = self.timed(wa.follow_branch, shape, case.parameter, to=case.to)
        except ValueError as error:
            return None if "no size of its own" in str(error) else self.faults.append(str(error))
        if self.check_branch(branch):
            crossings = [point for point in branch.special_points if point.kind == "branch_point"]
            if crossings:
                self.check_branch(self.timed(wa.switch_branch, crossings[0], to=case.to))
        return None

    def check_failure(self, case: Case, message: str) -> None:
        cause = next((cause for cause in CAUSES if cause in message), None)
        self.outcomes.append(f"no rest: {cause}")
        if cause is None or (case.curve.closed and "rim" in message):
            self.faults.append(f"no true cause: {message}")
        try:
            scheme = wa.Adaptive(pinch_off=1e-5)
            run = wa.evolve(
                case.curve, case.energy, t_end=np.inf, conserve=case.conserve, scheme=scheme, progress=False
            )
        except wa.SolverError as error:
            run = error.run
        if run.status is wa.Status.STEADY:
            self.faults.append(f"the flow rests, but: {message}")
        ending = "closes" if run.status is wa.Status.PINCH_OFF else run.message
        if cause and cause not in ending:
            self.outcomes.append("no rest, and the flow ends otherwise")

    def check_estimate(self, shape: wa.Equilibrium) -> None:
        tight = self.timed(wa.find_equilibrium, shape.curve, shape.model, **shape.held, tolerance=1e-10, nearest=True)
        if isinstance(tight, wa.SolverError):
            self.faults.append(f"a tighter solve fails: {tight}")
        elif abs(shape.energy - tight.energy) > shape.error_estimate + tight.error_estimate:
            self.faults.append(f"{shape} is {shape.energy - tight.energy:.1e} off")

    def check_branch(self, branch: Any) -> bool:
        if isinstance(branch, wa.SolverError) or "cut off" in branch.message:
            self.faults.append(str(getattr(branch, "message", branch)))
            return False
        ending = branch.message.rpartition(": ")[2] if ": " in branch.message else " ".join(branch.message.split()[2:5])
        self.outcomes.append(
            "branch " + ("reached its end" if "reached" in ending else "closes" if "closes" in ending else ending)
        )
        for k in {len(branch.parameter) // 2, len(branch.parameter) - 1} - {0}:
            found = self.timed(branch.at, branch.parameter[k - 1 : k + 1].mean())
            if isinstance(found, wa.SolverError) or not found:
                self.faults.append(f"at fails: {found}")
            elif k < len(branch.parameter) - 1:
                self.check_estimate(found[0])
        return True


def trial(seed: int, family: str = "plain") -> Trial:
    """Return what one seed's problem does."""
    result = Trial()
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        result.check(FAMILIES[family](seed))
    return result


def main(count: int = 2000, first: int = 0, family: str = "plain") -> int:
    trial(first, family)  # compiles
    outcomes: Counter[str] = Counter()
    broken, longest = 0, 0.0
    for seed in range(first, first + count):
        result = trial(seed, family)
        faults = result.faults + [f"a call took {result.longest:.1f} s"] * (result.longest > LONGEST_CALL)
        for fault in faults:
            print(f"{family}, seed {seed}: {fault}", flush=True)
        outcomes.update(result.outcomes)
        broken, longest = broken + bool(faults), max(longest, result.longest)
    for outcome, times in sorted(outcomes.items()):
        print(f"{times:>6}  {outcome}")
    print(f"{broken} of {count} problems ({family}) broke a rule. The longest call took {longest:.2f} s.")
    return broken


if __name__ == "__main__":
    numbers = [int(word) for word in sys.argv[1:3]]
    sys.exit(bool(sum(main(*numbers, family=family) for family in sys.argv[3:] or FAMILIES)))
