"""The record of a run, which stays small however long the run is."""

from typing import NamedTuple

import numpy as np

from willmore_axi.flow.engine import ENERGY_COLUMN, FROM_FIRST_STEP
from willmore_axi.surface.geometry import Array

MOST_ROWS = 20_000


class History(NamedTuple):
    """The rows of every stride-th step, and of the last. Extending it leaves it valid."""

    buffer: Array  # shared with later histories, which write only past this one's rows
    stride: int
    steps: int
    last: Array
    largest_energy_rise: float

    def extended(self, rows: Array) -> "History":
        """Return the history after these further steps."""
        if not len(rows):
            return self
        buffer, stride, steps = self.buffer, self.stride, self.steps + len(rows)
        while -(-steps // stride) >= MOST_ROWS:
            buffer, stride = np.concatenate([buffer[::2], buffer[1::2]]), 2 * stride
        kept, new = self.steps // stride + 1, rows[-(self.steps + 1) % stride :: stride]
        buffer[kept : kept + len(new)] = new
        if not self.steps:
            buffer[0, FROM_FIRST_STEP] = rows[0, FROM_FIRST_STEP]
        energies = rows[:, ENERGY_COLUMN]
        rise = max(energies[0] - self.last[ENERGY_COLUMN], np.diff(energies).max() if len(rows) > 1 else 0.0)
        return History(buffer, stride, steps, rows[-1], max(self.largest_energy_rise, float(rise)))

    def table(self) -> Array:
        """Return a copy of the rows."""
        even = self.buffer[: self.steps // self.stride + 1]
        return np.vstack([even, self.last]) if self.steps % self.stride else even.copy()


def history_from(table: Array, stride: int = 1, steps: int = 0, largest_energy_rise: float = 0.0) -> History:
    """Return the history whose table this is."""
    buffer = np.empty((MOST_ROWS, table.shape[1]))
    buffer[: len(table)] = table
    return History(buffer, stride, steps, table[-1], largest_energy_rise)
