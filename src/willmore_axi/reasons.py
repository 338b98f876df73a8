"""The reasons for which a search, a flow or a branch stops."""

from enum import Enum


class Reason(Enum):
    """Why a solver stopped: the ``reason`` of a `Run`, a `Branch` or a `SolverError`.

    Test this in a program, and show the message to a person.

    Examples
    --------
    >>> wa.Reason.NECK_CLOSED
    <Reason.NECK_CLOSED: 'neck closed'>
    """

    REACHED = "reached"  # the end time, the branch's target, or a steady state
    STOPPED = "stopped"  # by stop_when or an interrupt; also the reason of a checkpoint
    NECK_CLOSED = "neck closed"  # or a rim: the topology would change
    UNBOUNDED = "unbounded"  # the surface grows, or travels, without end
    COLLAPSED = "collapsed"  # the surface, or a part of it, shrinks to a point or a ring
    CRUMPLED = "crumpled"  # it wrinkles more finely than a mesh can follow
    INFEASIBLE = "infeasible"  # no surface meets what is held and stays clear of the obstacles
    NOT_FINITE = "not finite"  # a Term, or a user's scheme, gave NaN or infinity
    UNSTABLE_STEP = "unstable step"  # a scheme with a fixed time step broke down
    NEAR_CONTACT = "near contact"  # two parts of a surface are closer than the fluid's integrals can resolve
    SNAPPED = "snapped"  # beyond the end of a branch, the surface jumps into contact or out of it
    PARAMETER_LIMIT = "parameter limit"  # a branch came to the least or the greatest value that its parameter can have
    CLOSED_LOOP = "closed loop"  # a branch came back to its start
    DEGENERATE = "degenerate"  # a branch goes on only along a zero mode, with its parameter fixed
    WORK_LIMIT = "work limit"  # the call used up its budget of Newton steps
    NOT_CONVERGED = "not converged"  # no cause is known
