"""Solve seeded random problems, and check each answer. The exit status is 1 if there is any fault.

    python benchmarks/random_problems.py --seeds 0:200 --jobs 2
    python benchmarks/random_problems.py --families ball pipette --checks points branch --seeds 7 12

The problems are in random_families.py, and the checks in random_checks.py. To look at one, from this folder:

    from random_problems import problem, run_trial
    p = problem("pipette", 7)  # .curve .energy .held, and the branch's .parameter and .to
    shape, branch = p.solve(), p.follow()
    run_trial("pipette", 7).faults
"""

import argparse
import sys
import warnings
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial

from random_checks import CHECKS, CHECKS_OF_AN_ERROR
from random_families import FAMILIES, problem
from random_trial import Hung, Trial

import willmore_axi as wa

ALL_CHECKS = (*CHECKS, *CHECKS_OF_AN_ERROR)
WARM_UP = (
    ("plain", 0),
    ("domains", 0),
    ("gravity", 0),
)  # these load the kernels of the search, of branches and of flows


def run_trial(family: str, seed: int, checks: Collection[str] = ALL_CHECKS, timed: bool = True) -> Trial:
    """Solve one problem, and run these checks on it. If it is not timed, a slow call is no fault and is not cut off."""
    trial = Trial(family, seed, timed)
    with _checking(trial, "solve"):
        drawn = problem(family, seed)
        try:
            result, applicable = trial.call(drawn.solve), CHECKS
            trial.note("equilibrium")
        except wa.SolverError as error:
            result, applicable = error, CHECKS_OF_AN_ERROR
            trial.ended(error.reason, str(error))
        for name, check in applicable.items():
            if name in checks:
                with _checking(trial, name):
                    check(trial, drawn, result)
    return trial


@contextmanager
def _checking(trial: Trial, check: str) -> Iterator[None]:
    """Make a fault of whatever a check raises, and of any overflow or NaN that NumPy warns of."""
    trial.check = check
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            yield
        except wa.SolverError as error:
            trial.note(error.reason.name)
            trial.fault(f"{error.reason.name}: {error}")
        except (Exception, Hung) as error:
            trial.fault(f"{type(error).__name__}: {error}")


def warm_up() -> None:
    """Compile or load the kernels, so that no timed call pays for that."""
    for family, seed in WARM_UP:
        run_trial(family, seed, timed=False)


def run_trials(families: Sequence[str], seeds: Sequence[int], checks: Sequence[str], jobs: int) -> Iterator[Trial]:
    arguments = [family for _ in seeds for family in families], [seed for seed in seeds for _ in families]
    warm_up()
    if jobs == 1:
        yield from map(partial(run_trial, checks=checks), *arguments)
        return
    with ProcessPoolExecutor(jobs, initializer=warm_up) as pool:
        yield from pool.map(partial(run_trial, checks=checks), *arguments)


def print_tally(trials: Sequence[Trial], checks: Sequence[str]) -> None:
    """Print how many problems have a fault, by family and check; how the calls ended; and the longest call."""
    columns = ["problems", "solved", "faulty", "solve", *checks, "time"]
    rows: dict[str, Counter[str]] = {name: Counter() for name in (*(trial.family for trial in trials), "all")}
    for trial in trials:
        counts = Counter({fault.check for fault in trial.faults})
        counts.update(problems=1, solved=int("solve: equilibrium" in trial.outcomes), faulty=int(bool(trial.faults)))
        rows[trial.family] += counts
        rows["all"] += counts
    width = max(map(len, rows))
    print(f"\n{'':{width}}", *columns, sep="  ")
    for name, row in rows.items():
        print(f"{name:{width}}", *(f"{row[column] or '.':>{len(column)}}" for column in columns), sep="  ")
    print()
    for outcome, times in sorted(Counter(outcome for trial in trials for outcome in trial.outcomes).items()):
        print(f"{times:>7}  {outcome}")
    slowest = max(trials, key=lambda trial: trial.longest)
    seconds, call = slowest.longest
    print(f"\nThe longest call took {seconds:.2f} s of CPU: {call}, on {slowest.family} {slowest.seed}.")


def seed_range(word: str) -> range:
    """Read one seed, or FIRST:STOP."""
    first, _, stop = word.partition(":")
    if not (seeds := range(int(first), int(stop) if stop else int(first) + 1)) or seeds.start < 0:
        raise argparse.ArgumentTypeError(f"{word} must be a seed from 0 up, or FIRST:STOP with STOP above FIRST")
    return seeds


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES), metavar="NAME", help="of: %(choices)s")
    add("--checks", nargs="*", choices=ALL_CHECKS, default=ALL_CHECKS, metavar="NAME", help="of: %(choices)s")
    add("--seeds", nargs="+", type=seed_range, default=[range(20)], help="each one seed, or FIRST:STOP (default 0:20)")
    add("--jobs", type=int, default=1, help="the number of processes")
    add("--verbose", action="store_true", help="also print how each problem's calls ended")
    options = parser.parse_args(arguments)
    seeds, trials = [seed for each in options.seeds for seed in each], []
    for trial in run_trials(options.families, seeds, options.checks, options.jobs):
        if options.verbose:
            print(f"{trial.family} {trial.seed}:", "; ".join(trial.outcomes), flush=True)
        for check, text in trial.faults:
            print(f"{trial.family} {trial.seed} [{check}]", *text.split(), flush=True)
        trials.append(trial)
    print_tally(trials, options.checks)
    return int(any(trial.faults for trial in trials))


if __name__ == "__main__":
    sys.exit(main())
