"""Starting a branch again where it stalls in a continuum of shapes."""

import math
from collections.abc import Callable

from willmore_axi.branches.points import Course, End, row_of
from willmore_axi.branches.setting_out import set_out, solver_shape_at
from willmore_axi.branches.tracing import Tracer
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.termination import Stopped
from willmore_axi.flow.results import SolverError
from willmore_axi.reasons import Reason

_RESTARTS = 6
_RECENT = 12  # rows, which show the way that a branch was going before it stalled
_SETTLED_AT_FIRST = " Its start was free to drift, and settled in the first step."
_NUDGE = 0.01  # of the span: a step in the parameter that picks one shape out of a continuum


def traced(tracer: Tracer, begin: Callable[[], End], sign: float) -> Course:
    """Return the course that `begin` traces, on which the parameter first moves this way.

    Continuation assumes that the shapes at one value are isolated. Where they form a continuum it may stall or be lost,
    and then a search a little further on picks the next.
    """
    family, rows, note = tracer.family, tracer.rows, ""
    restart: Shape | None = None
    for restarts_left in range(_RESTARTS, -1, -1):
        try:
            end = tracer.trace(set_out(tracer, restart, sign)) if restart else begin()
            if not (end.reason is Reason.DEGENERATE and restarts_left and _is_in_a_continuum(tracer)):
                break
        except SolverError:
            if not (restarts_left and _is_in_a_continuum(tracer)):
                raise
        if is_start := _is_at_start(tracer):
            del rows[1:], tracer.specials[:]
        else:
            sign = math.copysign(1, rows[-1].parameter - rows[-_RECENT:][0].parameter)
        value = rows[-1].parameter
        beyond = value + sign * _NUDGE * family.span * family.unit
        beyond = tracer.to if min(value, beyond) <= tracer.to <= max(value, beyond) and tracer.to != value else beyond
        try:
            rows.append(row_of(tracer.solved_at(rows[-1].curve, beyond, nearest=rows[-1].unstable_modes > 0), beyond))
        except Stopped as stopped:
            if not stopped.stop.has_cause:
                raise tracer.failure("it starts at a singular point") from None
            where = f"{'where it starts, ' * is_start}at {family.name} = {value:.6g}"
            return tracer.course(
                End(stopped.stop.reason, f"The branch ends {where}: just beyond, {stopped.stop.cause}.")
            )
        note = _SETTLED_AT_FIRST if is_start else f" It was free to drift, and settled anew after {value:.6g}."
        if beyond == tracer.to:
            end = tracer.reached
            break
        family.forget_zero_modes()
        restart = solver_shape_at(family, rows[-1].curve, beyond)
    return tracer.course(end._replace(message=end.message + note))


def _is_in_a_continuum(tracer: Tracer) -> bool:
    return tracer.family.is_regularised or _is_at_start(tracer)


def _is_at_start(tracer: Tracer) -> bool:
    near = _NUDGE * tracer.family.span * tracer.family.unit
    return all(abs(row.parameter - tracer.rows[0].parameter) < near / 2 for row in tracer.rows)
