"""A `Trial`: one problem's calls to the library, with their cost, how they ended and what they did wrong."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import willmore_axi as wa

SLOW = 3.0  # seconds of CPU that no call may take, even one that fails
HUNG = 10.0  # seconds of CPU after which a call is cut off
FAILURES = (wa.Reason.NOT_CONVERGED, wa.Reason.WORK_LIMIT)  # every other reason says something about the problem


class Hung(BaseException):
    """A call was cut off. It is no Exception, so that the library cannot catch it."""


class Fault(NamedTuple):
    check: str
    text: str


@dataclass
class Trial:
    family: str
    seed: int
    timed: bool = True
    check: str = "solve"  # the one that is running
    faults: list[Fault] = field(default_factory=list)
    outcomes: list[str] = field(default_factory=list)
    longest: tuple[float, str] = (0.0, "")  # seconds of CPU, and the call

    def fault(self, text: str) -> None:
        self.faults.append(Fault(self.check, text))

    def note(self, outcome: str) -> None:
        """Count something that is no fault."""
        self.outcomes.append(f"{self.check}: {outcome}")

    def ended(self, reason: wa.Reason, message: str) -> None:
        """Count why a solver stopped. It is a fault if the solver does not know."""
        self.note(reason.name)
        if reason in FAILURES:
            self.fault(f"{reason.name}: {message}")

    def call(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        began = time.process_time()
        try:
            with _cut_off_after(HUNG if self.timed else 0.0):
                return function(*arguments, **options)
        finally:
            spent = time.process_time() - began
            self.longest = max(self.longest, (spent, f"{function.__name__} in the check {self.check!r}"))
            if self.timed and spent > SLOW:
                self.faults.append(Fault("time", f"{function.__name__} took {spent:.1f} s in the check {self.check!r}"))


@contextmanager
def _cut_off_after(seconds: float) -> Iterator[None]:
    """Raise Hung after so much CPU time. Windows has no such timer, so a call there is only timed once it returns."""
    if not (seconds and hasattr(signal, "setitimer")):
        yield
        return

    def cut_off(*_: object) -> None:
        raise Hung(f"cut off after {seconds:g} s")

    before = signal.signal(signal.SIGPROF, cut_off)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
