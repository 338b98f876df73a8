"""Telling, from its energy, when one of the paper's schemes has given out.

A sound run may rise and fall by several per cent in its first dozens of steps, so at first only rises that keep
growing count. Later a single jump does.
"""

from typing import NamedTuple

import numpy as np

from willmore_axi.surface.geometry import Array

MEMORY = 8  # energies that the tests look back on

JUMP = 1e-3  # of |E| + α
JUMP_AT_A_NECK = 1e-5
_RESPONSE = 3  # steps in which a new start or a new dt shows in (6.1)
_SETTLING = 60  # steps after which a jump counts if it is the largest of the recent ones
_SETTLED = 300  # and after which every jump counts
_GROWING_RISES = 4  # before that, so many must each exceed the last
_ROUNDING = 1e-12  # of |E| + α: a smaller rise is none
_SPHERE = 8 * np.pi  # the bending energy of a sphere, over α


class Watch(NamedTuple):
    """What is known of a run before some new steps."""

    recent: Array  # the last MEMORY energies
    ceiling: float  # the highest energy of the first steps
    steps: int
    even_steps: int  # since dt last changed by much

    def after(self, energies: Array) -> "Watch":
        """Return the watch once these steps are accepted."""
        first = energies[: max(0, _RESPONSE - self.steps)]
        return Watch(
            np.concatenate([self.recent, energies[-MEMORY:]])[-MEMORY:],
            max([self.ceiling, *first]),
            self.steps + len(energies),
            self.even_steps + len(energies),
        )


def first_breakdown(watch: Watch, energies: Array, rigidity: float, jump: float) -> int | None:
    """Return the index of the first new step that shows a breakdown, if any does.

    With an infinite jump, as for the paper's clamp, which chatters, only a runaway counts.
    """
    series = np.concatenate([watch.recent, energies])
    rises = np.diff(series)
    ceiling = watch.after(energies).ceiling
    runaway = energies > ceiling + abs(ceiling) + _SPHERE * rigidity
    jumps = (rises > jump * (np.abs(series[:-1]) + rigidity))[MEMORY - 1 :]
    for index in np.flatnonzero(jumps | runaway).tolist():
        exempt = watch.even_steps + index < _RESPONSE
        if runaway[index] or (not exempt and _grows(rises[index : index + MEMORY], watch.steps + index)):
            return int(index)
    return None


def good_steps(watch: Watch, energies: Array, rigidity: float) -> int:
    """Return how many of the steps before a breakdown came before the rises that led up to it."""
    series = np.concatenate([watch.recent[-2:], energies])
    rose = np.diff(series) > _ROUNDING * (np.abs(series[1:]) + rigidity)
    good = len(energies)
    while good and (rose[good] or rose[good - 1]):
        good -= 1
    return good


def _grows(rises: Array, steps_before: int) -> bool:
    """Return whether the last of these changes in energy, which is a jump, shows a breakdown."""
    if steps_before >= _SETTLED:
        return True
    if steps_before >= _SETTLING:
        return bool(rises[-1] > rises[:-1].max())
    ups = rises[rises > 0]
    return len(ups) >= _GROWING_RISES and bool(np.all(np.diff(ups[-_GROWING_RISES:]) > 0))
