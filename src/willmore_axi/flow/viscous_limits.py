"""The ways in which a flow in a fluid ends, beyond those of any adaptive flow."""

import math

from willmore_axi.elements.faults import last_fault
from willmore_axi.elements.layout import NODE_R, NODE_Z
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.flow.engine import Ending
from willmore_axi.fluid.gaps import Gaps
from willmore_axi.reasons import Reason

MOST_PANELS = 200  # the dense matrices then take about a gigabyte

# The least width of a film, over its length. The single layer's eigenvalue for squeezing it is about the cube of that,
# and must stay well above the quadrature's error. For a red cell this is a gap of 4 nm, the membrane's own thickness.
NARROWEST_FILM = 5e-4

# In lengths of the cylinder with the vesicle's area and volume. Past the first, the vesicle is bulbs on a tether, whose
# drag grows at least as fast with its length as its pull does. A run with an end time may go on to the second, unless
# the tether breaks up into so many pearls that the mesh will not last.
DRAWN_OUT, TOO_LONG, _PEARLED = 1.5, 5.0, 1.2
_GROWN = 1.1  # times the start's extent
_STRAINED = 0.3  # a tether's radius times the spontaneous curvature. A wider one may still stiffen, and hold.


def near_contact(shape: Shape, gaps: Gaps, time: float, unit: float) -> Ending | None:
    """Return the ending of a flow in which a film has become too thin. unit is the solver's length."""
    if gaps.aspects[e := int(gaps.aspects.argmin())] >= NARROWEST_FILM:
        return None
    r, z = shape.rows[e : e + 2, NODE_R : NODE_Z + 1].mean(axis=0) * unit
    message = (
        f"The flow stopped at t = {time:.6g}: near (r, z) = ({r:.3g}, {z:.4g}), two parts of the surface are only "
        f"{gaps.widths[e] * unit:.3g} apart. The fluid's integrals cannot resolve a film that is thinner than "
        f"{NARROWEST_FILM:g} of its length. Choose an earlier t_end, or a vesicle with more volume."
    )
    return Ending(None, message, Reason.NEAR_CONTACT)


def drawn_out(shape: Shape, first_extent: float, curvature: float, time: float, lengths: float) -> Ending | None:
    """Return the ending of a vesicle that has grown past so many lengths. curvature is the largest spontaneous one."""
    size, lengths = shape.size, _PEARLED if 2 * shape.elements > MOST_PANELS else lengths
    is_long = size.extent > max(lengths * size.area**2 / (4 * math.pi * size.volume), _GROWN * first_extent)
    if not is_long or size.neck * curvature > _STRAINED:
        return None
    message = (
        f"The flow stopped at t = {time:.6g}: the extension draws the vesicle out without end. It is "
        f"{size.extent / first_extent:.3g} times as long as it was. Lower the extension, or choose an earlier t_end."
    )
    return Ending(None, message, Reason.UNBOUNDED)


def stalled(problem: Problem, time: float) -> Ending:
    """Return the ending of a flow that can take no step."""
    opening = f"The flow gave out at t = {time:.6g}: no time step is short enough."
    if fault := last_fault(problem):
        return Ending(None, f"{opening} {fault}", Reason.NOT_FINITE)
    return Ending(None, f"{opening} Look at the last state, and stop sooner or raise pinch_off.", Reason.NOT_CONVERGED)


def too_many_panels(shape: Shape, time: float) -> Ending | None:
    """Return the ending of a flow whose mesh has outgrown the dense matrices."""
    if shape.elements <= MOST_PANELS:
        return None
    message = (
        f"The flow stopped at t = {time:.6g}: the surface needs {shape.elements} elements, and a fluid allows "
        f"{MOST_PANELS}. Raise the tolerance or pinch_off, or choose an earlier t_end."
    )
    return Ending(None, message, Reason.CRUMPLED)
