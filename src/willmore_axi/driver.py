"""evolve and resume: a flow driven to its end, with progress and checkpoints."""

import math
import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from willmore_axi import checks
from willmore_axi.files.checkpoints import Checkpoint
from willmore_axi.files.saved import load
from willmore_axi.files.saving.models import Functions
from willmore_axi.flow.engine import Ending
from willmore_axi.flow.integration import Integration
from willmore_axi.flow.options import Adaptive, SavedScheme, Scheme, check_scheme, is_built_in
from willmore_axi.flow.results import Run, SolverError, State, Status
from willmore_axi.fluid.description import Fluid
from willmore_axi.model.energy import Energy
from willmore_axi.progress import progress_bar
from willmore_axi.surface.curve import Curve

StopWhen = Callable[[State], Any]


def evolve(
    curve: Curve,
    energy: Energy,
    *,
    t_end: float,
    scheme: Scheme | None = None,
    conserve: Iterable[str] = (),
    save_at: Iterable[float] | None = None,
    stop_when: StopWhen | None = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    fluid: Fluid | None = None,
) -> Run:
    """Compute the L² gradient flow of a surface's energy, or its motion in a fluid.

    Parameters
    ----------
    curve : Curve
        The start.
    energy : Energy
    t_end : float
        The end time. Its natural unit is length⁴ / bending rigidity. ``math.inf`` runs to a steady state.
    scheme : Adaptive, Kappa, KappaS, EnergyStable or your own, optional
        The default is ``Adaptive()``. Your own is any object with ``.dt``, ``.initial(curve, energy)`` and
        ``.step(fields, energy, dt, conserve)``. Both return fields: any object with a ``.curve`` and an ``.energy``.
    conserve : tuple of str
        Any of "area", "volume" and "height". They keep the start polygon's values. An open surface's volume is its
        ``capped_volume``.
    save_at : iterable of float, optional
        Times to reach exactly and keep as snapshots, besides the start and the end.
    stop_when : callable, optional
        Called with the `State` at the start and after every step. A true result ends the run.
    progress : bool, optional
        Whether to show a bar. By default it shows on a terminal or in a notebook.
    checkpoint : path, optional
        A file for `resume`, overwritten at the start, about once a minute, and however the run ends.
        If it cannot be written at the start, that is an error; later, it is a warning and the run goes on.
    fluid : Fluid, optional
        Lets a vesicle move in Stokes flow, in physical time. Its area and volume are then kept, whatever ``conserve``
        says, and with ``t_end=math.inf`` a shape that only translates is steady.

    Returns
    -------
    Run

    Raises
    ------
    SolverError
        If the scheme breaks down, except at a closing neck. Its ``run`` goes up to the last good state.

    Examples
    --------
    >>> run = wa.evolve(wa.shapes.disc(), wa.Energy(), t_end=0.2, conserve=("area", "volume"))
    >>> round(run.final.energy)
    51
    """
    t_end = checks.positive("t_end", t_end, infinite=True)
    times = _checked_times(save_at, t_end)
    _check_options(stop_when, progress)
    file = Checkpoint(checkpoint)
    flow = Integration(curve, energy, scheme, conserve, fluid)
    return _drive(flow, [flow.state], t_end, times, stop_when, progress, file)


def resume(
    path: str | os.PathLike[str],
    *,
    t_end: float | None = None,
    stop_when: StopWhen | None = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    functions: Functions | None = None,
    scheme: Scheme | None = None,
) -> Run:
    """Continue a run from a checkpoint or from `save`, and return the whole run from its first start.

    A run that has pinched off is returned unchanged. So is a steady one, unless it is given a finite t_end.

    Parameters
    ----------
    path : path
        The saved run. It is only read.
    t_end : float, optional
        The default is the end time first asked for.
    stop_when, progress, checkpoint
        As for `evolve`; none of them is saved. Pass ``checkpoint=path`` to keep the file up to date.
    functions : dict, optional
        As for `load`.
    scheme : optional
        Your own scheme, if the run had one, since a file holds no code. Its ``initial`` gets the last curve.

    Examples
    --------
    >>> _ = wa.evolve(wa.shapes.disc(), wa.Energy(), t_end=0.01, checkpoint="run.npz")
    >>> wa.resume("run.npz", t_end=0.02).final.time
    0.02
    """
    run = load(path, functions)
    if not isinstance(run, Run):
        raise ValueError(f"{path} holds a saved {type(run).__name__}, and only a Run can be resumed.")
    t_end = run.t_end if t_end is None else checks.positive("t_end", t_end, infinite=True)
    if t_end < run.final.time:
        raise ValueError(f"t_end must not be before the saved run's time, {run.final.time}, but is {t_end}.")
    _check_options(stop_when, progress)
    file = Checkpoint(checkpoint)
    if run.status is Status.PINCH_OFF or (run.status is Status.STEADY and math.isinf(t_end)):
        file.write(run)
        return run
    flow = Integration(
        run.snapshots[0].curve,
        run.model,
        _scheme_to_resume(run, scheme),
        run.conserve,
        run.fluid,
        _unbroken(run, t_end),
    )
    kept = [state for state in run.snapshots if state.time == 0 or state.time in run.save_at]
    return _drive(flow, kept, t_end, run.save_at, stop_when, progress, file)


def _scheme_to_resume(run: Run, given: Any) -> Any:
    """Return the saved scheme, or the user's own, of which the file holds only the name and dt."""
    saved = run.scheme
    if not isinstance(saved, SavedScheme):
        if given is not None and given != saved:
            raise ValueError(f"This run goes on with its own scheme, {saved}. For another, evolve run.final.curve.")
        return saved
    if given is None or is_built_in(given):
        raise ValueError(f"This run had your own scheme, {saved.name}, and a file holds no code. Pass it as scheme=.")
    check_scheme(given)
    if given.dt != saved.dt:
        raise ValueError(f"The scheme's dt must be the saved run's, {saved.dt}, but is {given.dt}.")
    return given


def _unbroken(run: Run, t_end: float) -> Run:
    """Give the last fixed step the time that it has in a longer run, which can differ from t_end by rounding."""
    clock, times = run._restart["clock"].copy(), run.history["time"].copy()
    if isinstance(run.scheme, Adaptive) or times[-1] in (*run.save_at, t_end):
        return run
    clock[0] = times[-1] = min(clock[1] + run.scheme.dt * clock[2], t_end)
    return replace(run, history=run.history | {"time": times}, _restart=run._restart | {"clock": clock})


def _drive(
    flow: Integration,
    kept: list[State],
    t_end: float,
    save_at: tuple[float, ...],
    stop_when: StopWhen | None,
    progress: bool | None,
    checkpoint: Checkpoint,
) -> Run:
    def record(ending: Ending | None = None) -> Run:
        ending = ending or flow.ending or Ending(Status.STOPPED, f"The run was broken off at t = {flow.time:.6g}.")
        run = flow.run(ending, kept, t_end, save_at)
        checkpoint.write(run)
        return run

    stops = sorted({t for t in (*save_at, t_end) if flow.time < t <= t_end}, reverse=True)
    try:
        with _bar(progress, flow.time, t_end) as bar:
            while not (ending := _ending(flow, t_end, stop_when)):
                if checkpoint.due:
                    record()
                to_rest = math.isinf(t_end) and len(stops) == 1
                flow.advance(stops[-1], 1 if stop_when is not None else 20_000, to_rest=to_rest)
                if flow.time == stops[-1]:
                    kept.append(flow.state)
                    stops.pop()
                bar.update(flow.time - bar.n)
        run = record(ending)
    except BaseException:  # Ctrl-C, which may also fall in a write, or an error in stop_when
        record()
        raise
    if ending.status is None:
        raise SolverError(run.message, run=run, reason=run.reason) from ending.cause
    return run


def _ending(flow: Integration, t_end: float, stop_when: StopWhen | None) -> Ending | None:
    if flow.ending:
        return flow.ending
    if stop_when is not None and stop_when(flow.state):
        return Ending(Status.STOPPED, f"stop_when ended the run at t = {flow.time:.6g}.")
    if flow.time >= t_end:
        return Ending(Status.FINISHED, f"The flow reached t = {t_end:.6g} in {flow.steps:,} steps.")
    return None


def _bar(progress: bool | None, start: float, t_end: float) -> Any:
    if math.isinf(t_end):
        return progress_bar(progress, initial=start, bar_format="t = {n:.4g} [{elapsed}]")
    layout = "{percentage:3.0f}%|{bar}| t = {n:.4g} of {total:.4g} [{elapsed}<{remaining}]"
    return progress_bar(progress, initial=start, total=t_end * (1 + 1e-12), bar_format=layout)


def _checked_times(save_at: Any, t_end: float) -> tuple[float, ...]:
    if save_at is None:
        return ()
    if isinstance(save_at, str) or not isinstance(save_at, Iterable):
        raise TypeError(f"save_at must be a list of times, not {save_at!r}.")
    times = {checks.number("Each time in save_at", t) for t in save_at}
    times = {t_end if math.isclose(t, t_end, rel_tol=1e-14) else t for t in times}
    if outside := [t for t in times if not 0 <= t <= t_end]:
        raise ValueError(f"save_at must hold times from 0 to t_end = {t_end}, not {outside[0]}.")
    return tuple(sorted(times))


def _check_options(stop_when: Any, progress: Any) -> None:
    if stop_when is not None and not callable(stop_when):
        raise TypeError(f"stop_when must be a function of a State, not {stop_when!r}.")
    if progress is not None:
        checks.flag("progress", progress)
