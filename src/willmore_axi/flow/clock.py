"""The clock of a scheme with a fixed time step, and the test for a steady state that such schemes share."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from willmore_axi.flow.engine import NO_ROWS, Ending, Stride
from willmore_axi.surface import geometry
from willmore_axi.surface.geometry import Array

STEADY_SPEED = 1e-6  # normal speed, in α / radius³
_COUNTLESS = 2.0**62  # steps to an infinite time
_CLOCK_ROUNDING = 1e-15  # of a count of steps
_WHOLE_STEP = 1e-8  # a time within this fraction of dt from a step's end is that end


class Clock(NamedTuple):
    """A time that is origin + whole_steps dt, and so gathers no rounding."""

    time: float
    origin: float
    whole_steps: int
    last_dt: float


def clock_from(saved: Array) -> Clock:
    """Return the clock whose four numbers these are."""
    time, origin, whole_steps, last_dt = saved.tolist()
    return Clock(time, origin, int(whole_steps), last_dt)


class Plan(NamedTuple):
    """Steps of one size that are about to be taken."""

    dt: float
    times: Array  # after each
    origin: float
    whole_steps: int  # before the first

    def clock_after(self, steps: int) -> Clock:
        """Return the clock after so many of them, at least one."""
        return Clock(float(self.times[steps - 1]), self.origin, self.whole_steps + steps, self.dt)


def odd_step(dt: float, until: float) -> Plan:
    """Return the plan of one step that is not of the scheme's size. Whole steps are then counted from its end."""
    return Plan(dt, np.array([until]), until, -1)


class WholeSteps(ABC):
    """The part of an Engine that cuts time into steps of dt. Its positions have a `clock`."""

    dt: float
    chunk: int  # the most steps in a stride

    @abstractmethod
    def take(self, position: Any, plan: Plan) -> Stride:
        """Take the planned steps, as far as they are good."""

    def advance(self, position: Any, until: float, most: int) -> Stride:
        time, origin, count, _ = clock = position.clock
        left = min((until - origin) / self.dt - count, _COUNTLESS)
        slack = _WHOLE_STEP + _CLOCK_ROUNDING * (count + left if until < math.inf else 0)
        steps = min(math.floor(left + slack), most, self.chunk)
        if steps == 0 and left <= slack and time > 0:  # there already, but for rounding
            return Stride(position._replace(clock=clock._replace(time=until)), NO_ROWS)
        if steps == 0:
            return self.take(position, odd_step(until - time, until))
        times = origin + self.dt * np.arange(count + 1, count + steps + 1)
        if left - steps <= slack:
            times[-1] = until
        return self.take(position, Plan(self.dt, times, origin, count))

    def step(self, position: Any, dt: float) -> Stride:
        if dt == self.dt:
            return self.advance(position, math.inf, 1)
        return self.take(position, odd_step(dt, position.clock.time + dt))

    def runaway(self, position: Any) -> Ending | None:
        return None  # the built-in ones take no loads, and nothing is known of a user's


def is_steady(before: Array, after: Array, periodic: bool, rigidity: float, elapsed: float) -> bool:
    """Return whether a polygon's points have all moved along their normals at under STEADY_SPEED."""
    mesh = geometry.make_mesh(after, periodic)
    move = np.abs(geometry.dot(after - before, mesh.v)).max()
    return bool(move * (geometry.extent(after) / 2) ** 3 < STEADY_SPEED * rigidity * elapsed)
