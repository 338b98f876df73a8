"""The error that every solver raises when it gives out."""

from typing import Any

from willmore_axi.reasons import Reason


class SolverError(RuntimeError):
    """A solver gave out. The message gives the cause, where one is known, and the remedy.

    Attributes
    ----------
    reason : Reason
    run : Run or None
        A flow up to its last good state.
    branch : Branch or None
        A branch up to its last good point.
    fit : Fit or None
        The best state of a fit.

    Examples
    --------
    >>> try:
    ...     wa.evolve(wa.shapes.sphere(), wa.Energy(spontaneous_curvature=1.0), t_end=1.0)
    ... except wa.SolverError as error:  # this sphere shrinks to a point
    ...     print(round(error.run.final.time, 2))
    0.12
    """

    _is_runaway = False  # whether a load that nothing balances is the cause, so that no other way would do better

    def __init__(
        self,
        message: str,
        *,
        run: Any = None,
        branch: Any = None,
        fit: Any = None,
        reason: Reason = Reason.NOT_CONVERGED,
    ) -> None:
        super().__init__(message)
        self.reason = reason
        self.run = run
        self.branch = branch
        self.fit = fit
