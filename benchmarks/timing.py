"""What the benchmarks share."""

import time
import tracemalloc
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


def peak_megabytes(task: Callable[[], object]) -> float:
    """Return the most that a task has allocated at one time. Tracing slows it, so time it apart."""
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def verdict(ratio: float, target: float) -> str:
    """Return a speed-up beside its target."""
    return f"{ratio:7.3g}x  (target {target:g}x: {'met' if ratio >= target else 'MISSED'})"
