"""What the benchmarks share."""

import time
from collections.abc import Callable


def best_times(*tasks: Callable[[], object], rounds: int, in_a_row: int = 1) -> list[float]:
    """Return each task's least time in seconds. They take turns, so that a busy moment slows them alike.

    A task of a millisecond should run a few times in a row, or it is timed refilling the caches that another emptied.
    """
    best = [float("inf")] * len(tasks)
    for _ in range(rounds):
        for k, task in (each for each in enumerate(tasks) for _ in range(in_a_row)):
            began = time.perf_counter()
            task()
            best[k] = min(best[k], time.perf_counter() - began)
    return best


def verdict(ratio: float, target: float) -> str:
    """Return a speed-up beside its target."""
    return f"{ratio:7.3g}x  (target {target:g}x: {'met' if ratio >= target else 'MISSED'})"
